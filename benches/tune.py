"""Searches for phistep's cheapest flags that meet each target, as peers/tune.py does for the peers.

Usage: tune.py [PROBLEM...]     It rewrites those problems' entries in tuned.json. The trials go to standard error.

`args` are the best flags. `default` names no method, and only sets the tolerance that just meets the target.
"""
import json
import math
import sys

from ours import PROBLEMS, TUNED, Linear, run, targets
from suite import Small

# First guesses for an Adams method of order 6, at 1e-4 and 1e-7.
STEPS = {"kuramoto-sivashinsky": (100, 300), "kdv": (750, 2100), "nls": (280, 750), "gray-scott": (190, 500),
         "swift-hohenberg": (20, 70), "brusselator": (120, 380), "allen-cahn": (35, 110)}


def candidates(p, target):
    """Flags, the likeliest first. Each is a method's flags, its order, and a first guess of the steps or of rtol."""
    method = lambda name, *more: ["--method", name, *more]
    if isinstance(p, Linear):
        return [(["--backend", backend], 0, target) for backend in ("chebyshev", "leja", "krylov")]
    if isinstance(p, Small):
        return [(method(name), 0, target) for name in ("radau", "rodas5p", "radau-iia-5", "radau-iia-3", "radau-iia-7", "rodas4")]
    if p.name == "parabolic":
        return [(method(name), 0, guess) for name in ("rodas5p", "radau-iia-5", "radau-iia-3", "bdf") for guess in (1, target)]
    steps = STEPS.get(p.name, (0, 0))[target < 1e-5]
    if steps:
        adaptive = [(method(name), 0, target) for name in ("exp-adams", "exp-adams-pec", *(("exp-adams-4", "exp-adams-pec-4", "exp-adams-pec-3") if target > 1e-5 else ()))]
        fixed = [(method("exp-adams-6"), 6, steps), (method("exprk5s8"), 5, steps // 3), (method("exp-adams-5"), 5, steps),
                 (method("exp-adams-8"), 8, steps), (method("exp-adams-pec-5"), 5, 3 * steps // 2), (method("exp-adams-4"), 4, 2 * steps),
                 (method("krogstad"), 4, steps)]
        stabilised = [(method("rock4"), 0, target)] if p.name in ("brusselator", "allen-cahn") else []
        return fixed[:2] + adaptive + stabilised + fixed[2:]
    if p.name == "advection-reaction":
        return [(method("tsitouras-54"), 0, target / 10), (method("tsitouras-54"), 5, 100 if target > 1e-5 else 220),
                (method("verner-87"), 0, target / 10), (method("verner-87"), 8, 60)]
    return [(method("rock4"), 0, target), (method("bdf", "--linear-solver", "cg"), 0, target)]


def flags(p, fixed, setting):
    if isinstance(setting, int):
        return [*fixed, "--steps", str(setting)]
    if isinstance(p, Linear):
        return [*fixed, "--tol", f"{setting:.2g}"]
    return [*fixed, "--rtol", f"{setting:.2g}", *(["--atol", f"{setting * p.atol_factor:.2g}"] if isinstance(p, Small) else [])]


def trial(p, args, best):
    error, seconds = run(p, args, 0.03, limit=5 + 4 * min(best, 10))
    print(p.name, *args, f"{error:.2e} {seconds:.3g} s", file=sys.stderr, flush=True)
    return error, seconds


def ladder(p, fixed, order, guess, target, best):
    """From loose to tight. Three in a row must pass, so that a lucky one does not count."""
    passed = []
    for setting in range(1, 30) if isinstance(guess, int) else (10 ** (-k / 4) for k in range(4, 56)):
        error, seconds = trial(p, flags(p, fixed, setting), best)
        if not passed and 2 * best < seconds < math.inf:
            return None
        passed = passed + [(seconds, flags(p, fixed, setting))] if error <= target else []
        if len(passed) == 3:
            return passed[0]


def search(p, fixed, order, setting, target, best):
    """Aims the steps or the tolerance at an error just under the target."""
    found, tried = [], []
    while len(tried) < 6 and setting not in tried:
        error, seconds = trial(p, flags(p, fixed, setting), best)
        tried.append(setting)
        if error <= 0.97 * target:
            found.append((seconds, flags(p, fixed, setting)))
        miss = min(max(error / target, 1e-3), 1e3)
        if 0.6 < miss <= 0.97 or seconds * miss ** (1 / (order or 7)) > 1.15 * best:
            break
        setting = math.ceil(setting * min(2, (miss / 0.85) ** (1 / order))) if order else float(f"{min(0.03, setting * 0.8 / miss):.2g}")
    return min(found, default=None)


def tune(p, target):
    seek = ladder if isinstance(p, Small) or p.name == "parabolic" else search
    default = seek(p, [], 0, target, target, math.inf)
    found = [default]
    for fixed, order, guess in candidates(p, target):
        found += filter(None, [seek(p, fixed, order, guess, target, min(found)[0])])
    # The closest rivals are timed again, in turns.
    rivals = [args for seconds, args in sorted(found)[:3] if seconds < 1.3 * min(found)[0]]
    times = [min(times) for times in zip(*([run(p, args, 0.1)[1] for args in rivals] for _ in range(2)))] if rivals[1:] else [0]
    return {"problem": p.name, "target": target, "args": min(zip(times, rivals))[1], "default": default[1]}


for name in sys.argv[1:] or PROBLEMS:
    fresh = [tune(PROBLEMS[name], target) for target in targets(PROBLEMS[name])]
    entries = [entry for entry in json.loads(TUNED.read_text()) if entry["problem"] != name] + fresh
    entries.sort(key=lambda entry: list(PROBLEMS).index(entry["problem"]))
    TUNED.write_text("[\n" + ",\n".join("  " + json.dumps(entry) for entry in entries) + "\n]\n")
