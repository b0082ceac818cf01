"""Runs phistep and the fastest peer side by side, and rewrites the table and the plots of docs/performance.md.

Usage: compare.py [ROUNDS]     Each time is the least over the rounds, in which the programs take turns. The default is 3.
"""
import json
import re
import statistics
import sys

from ours import HERE, PROBLEMS, TUNED, Linear, build, run
from peers import PEERS
from suite import Differences, Fourier, Small

import matplotlib

matplotlib.use("agg")
import matplotlib.pyplot as plt  # noqa: E402

DOCS = HERE.parent / "docs"
KINDS = {Small: "small", Fourier: "Fourier", Differences: "finite differences", Linear: "linear"}
BUDGET = 0.25
ROUNDS = int(sys.argv[1]) if sys.argv[1:] else 3
RECORDS = [json.loads(line) for line in (HERE / "peers/best.jsonl").read_text().splitlines()]


def rival(p, peer, config):
    u, seconds, _ = PEERS[peer](p, config, BUDGET, 300)
    return float(p.error(u)), seconds


def compare(entry):
    """The fastest peer's name, and the (error, seconds) of the peer, the tuned flags and the default."""
    p = PROBLEMS[entry["problem"]]
    record = min((r for r in RECORDS if (r["problem"], r["target"]) == (p.name, entry["target"])), key=lambda r: r["seconds"])
    rounds = []
    # Runs of many seconds even out the noise by themselves.
    while len(rounds) < ROUNDS and sum(seconds for points in rounds for _, seconds in points) < 3 * ROUNDS:
        ours = {json.dumps(args): args for args in (entry["args"], entry["default"])}
        ours = {key: run(p, args, BUDGET) for key, args in ours.items()}
        rounds.append([rival(p, record["peer"], record["config"]), *(ours[json.dumps(entry[key])] for key in ("args", "default"))])
    points = [min(points, key=lambda point: point[1]) for points in zip(*rounds)]
    print(p.name, entry["target"], points, file=sys.stderr, flush=True)
    return {**entry, "p": p, "peer": record["peer"], "points": points}


def milliseconds(seconds):
    return f"{float(f'{1e3 * seconds:.3g}'):g}"


def leads(row):
    """How many times as fast as the peer the tuned flags and the default are."""
    (_, theirs), *ours = row["points"]
    return [theirs / seconds for _, seconds in ours]


def lead_cell(lead, error, target):
    cell = f"{lead:.2f}" + ("" if error <= target else " (misses the error)")
    return f"**{cell}**" if lead < 1 else cell


def tables(rows):
    lines = ["| Problems | Error | Default: times as fast, geometric mean | Least | Tuned: the same | Least |", "|---" * 6 + "|"]
    for kind, target in dict.fromkeys((type(row["p"]), row["target"]) for row in rows):
        tuned, default = zip(*(leads(row) for row in rows if (type(row["p"]), row["target"]) == (kind, target)))
        cells = [f"{summary(ratios):.2f}" for ratios in (default, tuned) for summary in (statistics.geometric_mean, min)]
        lines.append(f"| {len(tuned)} {KINDS[kind]} | {target:.0e} | " + " | ".join(cells) + " |")
    lines += ["", "| Problem | Error | Fastest peer | Its ms | Default, ms | Times as fast | Tuned | ms | Times as fast |", "|---" * 9 + "|"]
    for row in rows:
        (_, theirs), (tuned_error, tuned), (default_error, default) = row["points"]
        tuned_lead, default_lead = leads(row)
        method = f"`{row['args'][1]}`" if row["args"][0] in ("--method", "--backend") else "the default"
        method += f", steps: {row['args'][-1]}" if "--steps" in row["args"] else ""
        cells = [f"`{row['problem']}`", f"{row['target']:.0e}", row["peer"], milliseconds(theirs),
                 milliseconds(default), lead_cell(default_lead, default_error, row["target"]),
                 method, milliseconds(tuned), lead_cell(tuned_lead, tuned_error, row["target"])]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines).replace("e-0", "e-")


def plot(rows):
    names = list(dict.fromkeys(row["problem"] for row in rows if not isinstance(row["p"], Linear)))
    figure, panels = plt.subplots(4, 4, figsize=(12, 10), layout="constrained")
    for name, panel in zip(names, panels.flat):
        own = [row for row in rows if row["problem"] == name]
        styles = [("fastest peer", "s-", "0.45"), ("phistep, tuned", "o-", "C3"), ("phistep, default", "^--", "C0")]
        for place, (label, style, colour) in enumerate(styles):
            errors, seconds = zip(*(row["points"][place] for row in own))
            panel.loglog([1e3 * s for s in seconds], errors, style, color=colour, label=label)
        panel.set(title=name, xlabel="milliseconds", ylabel="error")
        panel.xaxis.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set(major_formatter="{x:g}", minor_formatter=matplotlib.ticker.NullFormatter())
    for panel in panels.flat[len(names):]:
        panel.axis("off")
    panels.flat[-1].legend(*panels.flat[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.savefig(DOCS / "work-precision.png", dpi=80)


build()
rows = [compare(entry) for entry in json.loads(TUNED.read_text())]
page = DOCS / "performance.md"
page.write_text(re.sub(r"(?s)(<!-- compare.py -->\n).*(\n<!-- end -->)", lambda found: found[1] + tables(rows) + found[2], page.read_text()))
plot(rows)
print(tables(rows))
