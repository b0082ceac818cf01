"""Runs the release build of phistep on the problems of the suite."""
import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.dont_write_bytecode = True
sys.path.insert(0, str(HERE / "peers"))

import peers  # noqa: E402, F401  (it sets the threads of numpy, so it comes first)
import numpy as np  # noqa: E402
import scipy.io  # noqa: E402
from suite import PROBLEMS, Linear  # noqa: E402

PROGRAM = HERE.parent / "target/release/phistep"
TUNED = HERE / "tuned.json"
SCRATCH = tempfile.TemporaryDirectory()


def build(*flags):
    subprocess.run(["cargo", "build", "--release", "--quiet", *flags], cwd=HERE.parent, check=True)


def targets(p):
    return (1e-8,) if isinstance(p, Linear) else (1e-4, 1e-7)


@cache
def subject(name):
    p = PROBLEMS[name]
    if not isinstance(p, Linear):
        return ["solve", name]
    matrix, vector = (Path(SCRATCH.name) / f"{name}.{kind}" for kind in ("mtx", "npy"))
    scipy.io.mmwrite(matrix, p.matrix, symmetry="general")
    np.save(vector, p.start.ravel())
    return ["expmv", matrix, "--vector", vector, "--time", p.end]


def report(*words, launcher=(), limit=None):
    """The program's JSON, or None if it fails or takes over `limit` seconds."""
    command = [*launcher, PROGRAM, *map(str, words), "--json"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=SCRATCH.name, timeout=limit)
    except subprocess.TimeoutExpired:
        return None
    return None if done.returncode else json.loads(done.stdout)


def run(p, args, budget=0.0, limit=None):
    """The error, and the least seconds of as many solves as fill the `budget`. Both are infinite if the run fails."""
    output = Path(SCRATCH.name) / "result.npy"
    words = [*subject(p.name), *args, "--threads", 1, "--output", output]
    first = report(*words, limit=limit)
    if first is None:
        return np.inf, np.inf
    repeats = min(int(budget / first["seconds"]), 2000)
    seconds = report(*words, "--repeat", repeats)["seconds"] if repeats else np.inf
    return float(p.error(np.load(output))), min(seconds, first["seconds"])
