"""How often each warning is given for sound data. Running this file prints the table of docs/warnings.md."""

import sys
from collections import Counter

import numpy as np

from sigmalab.estimators import estimate
from sigmalab.estimators.result.notes import Flag, Remark, kind_of
from sigmalab.harness.analysis.reading.data_table import Column, DataTable
from sigmalab.harness.analysis.table_warnings import TableWarnings
from sigmalab.processes import AR1, MM1

#: A title; how to draw n values; σ²; n; and whether the values are independent.
SOUND = {
    "normal, 200": (lambda n, rng: rng.normal(size=n), 1, 200, True),
    "normal, 2,000": (lambda n, rng: rng.normal(size=n), 1, 2000, True),
    "lognormal, 2,000": (lambda n, rng: rng.lognormal(size=n), np.e**2 - np.e, 2000, True),
    "Bernoulli(0.1), 1,000": (lambda n, rng: rng.random(n) < 0.1, 0.09, 1000, True),
    "AR(1), φ = −0.5, 1,000": (AR1(-0.5).sample, AR1(-0.5).sigma2, 1000, False),
    "AR(1), φ = 0.9, 5,000": (AR1(0.9).sample, AR1(0.9).sigma2, 5000, False),
    "M/M/1, ρ = 0.5, 20,000": (MM1(0.5).sample, MM1(0.5).sigma2, 20_000, False),
}
WARNINGS = {
    "correlated": {Remark.CORRELATED},
    "too short": {Flag.TOO_SHORT},
    "start": {Remark.TRANSIENT, Remark.TREND},
    "R̂": {Remark.UNMIXED_RUNS},
    "distant": {Remark.DISTANT_RUNS},
    "close, of 2": {Remark.CLOSE_RUNS},
    "close, of 4": {Remark.CLOSE_RUNS},
    "others": {Remark.STUCK, Remark.INTERLEAVED, Remark.IDENTICAL_RUNS, Remark.COUNTER},
}


def alarms(title, rng):
    """Return the names of the warnings that one sound sample gets falsely."""
    draw, sigma2, n, independent = SOUND[title]
    runs = np.array([draw(n, rng) for _ in range(4)], float)
    alone, pooled = (set(map(kind_of, e.notes)) for e in (estimate(runs[0], "bm"), estimate(runs, "bm", chains=4)))
    found = {name for name in ("too short", "start", "others") if alone & WARNINGS[name]}
    found |= {name for name in ("R̂", "distant", "others") if pooled & WARNINGS[name]}
    if independent and Remark.CORRELATED in map(kind_of, estimate(runs[0], "iid").notes):
        found.add("correlated")
    for k in (2, 4):
        e = estimate(runs[:k], "replications")
        # The warning is true of an error that is under half the real one.
        if e.standard_error >= np.sqrt(sigma2 / (k * n)) / 2 and Remark.CLOSE_RUNS in map(kind_of, e.notes):
            found.add(f"close, of {k}")
    return found


def table_alarms(title, rng):
    """Return the same for one run beside an uneven clock, a label for each half, and a setting that has no effect."""
    draw, _, n, _ = SOUND[title]
    output = Column("y", np.array(draw(n, rng), float))
    others = [
        Column("time", rng.exponential(size=n).cumsum()),
        Column("half", None, cells=np.repeat(["early", "late"], n // 2).astype(object)),
        Column("q", rng.permutation(np.arange(n) % 4.0)),
    ]
    signs = TableWarnings(DataTable("sound", [output, *others], np.arange(n), ""), None, None)
    return {"table"} if signs.warnings(output) else set()


def counts(title, samples, of=alarms):
    rng = np.random.default_rng([25, list(SOUND).index(title)])
    return Counter(name for _ in range(samples) for name in of(title, rng))


if __name__ == "__main__":
    samples, names = int(sys.argv[1]), [*WARNINGS, "table"]
    print("| Data, and n |", " | ".join(names), "|\n|---|" + "--:|" * len(names))
    for title, (*_, independent) in SOUND.items():
        found = counts(title, samples) + counts(title, samples, table_alarms)
        cells = [f"{100 * found[name] / samples:.1f}" if independent or name != "correlated" else "" for name in names]
        print(f"| {title} |", " | ".join(cells), "|", flush=True)
