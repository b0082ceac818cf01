"""Times phistep as the threads, the grid and the processes grow, and against peers with the same method.

Usage: scaling.py [threads] [sizes] [arkode] [fftw] [memory] [ranks]     The last needs MPI, and builds with that feature.
"""
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from ours import PROBLEMS, PROGRAM, SCRATCH, build, report, run
from peers import PEERS

ROUNDS = 5


def least(*runs):
    """The least seconds of each run, in turns."""
    return [min(times) for times in zip(*([run() for run in runs] for _ in range(ROUNDS)))]


def solve(words, threads=1, launcher=()):
    return report("solve", *words.split(), "--threads", threads, launcher=launcher)


def megabytes(words):
    # A child's peak starts at its parent's size, so a bare interpreter stands between.
    waiter = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
    printed = subprocess.check_output([sys.executable, "-S", "-c", waiter, PROGRAM, "solve", *words.split()], cwd=SCRATCH.name)
    return int(printed.split()[-1]) / 1024


def side_by_side(words):
    """The seconds for each of two separate runs at once, which bounds what two threads can gain."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: solve(words)["seconds"], range(2))) / 2


def threads():
    for words in ("gray-scott --grid 512 --end 20 --rtol 1e-4", "swift-hohenberg --end 5 --rtol 1e-4", "allen-cahn --grid 512 --end 1 --rtol 1e-4",
                  "advection-reaction --grid 600 --end 0.002", "nonlinear-diffusion --grid 400 --end 0.001 --rtol 1e-4"):
        one, two, apart = least(*(lambda count=count: solve(words, count)["seconds"] for count in (1, 2)), lambda: side_by_side(words))
        print(f"{words}: {one:.2f} s, and {one / two:.2f} times as fast on two threads; two separate runs gain {one / apart:.2f}")


def sizes():
    for words, grids in (("gray-scott --method krogstad --steps 8 --end 4", (256, 810)), ("gray-scott --method krogstad --steps 8 --end 4", (512, 1620)),
                         ("swift-hohenberg --method krogstad --steps 5 --end 2", (45, 96)),
                         ("advection-reaction --method tsitouras-54 --steps 20 --end 1e-5", (400, 1265)),
                         ("advection-reaction --method tsitouras-54 --steps 20 --end 1e-6", (800, 2530)),
                         ("parabolic --method rodas4 --steps 20", (30_000, 300_000))):
        small, large = (f"{words} --grid {grid}" for grid in grids)
        times, base = least(lambda: solve(small)["seconds"], lambda: solve(large)["seconds"]), megabytes("robertson")
        print(f"{words} on {grids}: {times[1] / times[0]:.1f} times the time, {(megabytes(large) - base) / (megabytes(small) - base):.1f} times the memory")


def arkode():
    for name, steps, solver, ours in (("brusselator", 94, "fft", "transform"), ("allen-cahn", 45, "fft", "transform"), ("parabolic", 100, "direct", "banded-lu")):
        p, config = PROBLEMS[name], {"method": "imex", "order": 4, "solver": solver, "steps": steps}
        args = ["--method", "ark436l2sa", "--steps", steps, "--linear-solver", ours]
        theirs, own = least(lambda: PEERS["arkode"](p, config, 0.2, 100)[1], lambda: run(p, args, 0.2)[1])
        errors = p.error(PEERS["arkode"](p, config, 0, 100)[0]), run(p, args)[0]
        print(f"{name}, {steps} steps, {ours}: {theirs / own:.2f} times as fast; errors {errors[0]:.2e} and {errors[1]:.2e}")


def fftw():
    for name, steps in (("kuramoto-sivashinsky", 127), ("kdv", 1440), ("nls", 630), ("gray-scott", 350), ("swift-hohenberg", 22)):
        p, args = PROBLEMS[name], ["--method", "krogstad", "--steps", steps]
        theirs, own = least(lambda: PEERS["fftw-etdrk4"](p, {"steps": steps}, 0.3, 100)[1], lambda: run(p, args, 0.3)[1])
        print(f"{name}, {steps} steps: {1e3 * own:.1f} ms against {1e3 * theirs:.1f} ms, {own / theirs:.2f} times as long")


def memory():
    for method in ("exp-adams", "bdf"):
        print(f"allen-cahn-3d on 128³ by {method}: {megabytes(f'allen-cahn-3d --grid 128 --end 1 --rtol 1e-4 --method {method}'):.0f} MB")


def ranks():
    build("--features", "mpi")
    private = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else []), "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    launcher = [*private, *"mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader -n 2".split()]
    for words in ("allen-cahn-3d --grid 96 --end 0.5 --method tsitouras-54 --steps 40", "allen-cahn-3d --grid 96 --end 0.5 --method exprk4s6 --backend chebyshev --steps 2",
                  "allen-cahn-3d --grid 64 --end 0.3 --method bdf --rtol 1e-4", "swift-hohenberg --grid 96 --end 2 --method krogstad --steps 8", "swift-hohenberg --end 5 --rtol 1e-4"):
        one, two = least(lambda: solve(words)["seconds"], lambda: solve(words, 1, launcher)["seconds"])
        done = solve(words, 1, launcher)
        print(f"{words}: {one:.2f} s, {one / two:.2f} times as fast on two; a step has {done['evaluations'] / done['steps']:.1f} evaluations,",
              f"{done['products'] / done['steps']:.1f} products, {done['reductions'] / done['steps']:.1f} reductions, {done['bytes_sent'] / done['steps']:.0f} bytes")


build()
for part in sys.argv[1:] or ("threads", "sizes", "arkode", "fftw", "memory"):
    {"threads": threads, "sizes": sizes, "arkode": arkode, "fftw": fftw, "memory": memory, "ranks": ranks}[part]()
