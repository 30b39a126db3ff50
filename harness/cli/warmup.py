"""sigmalab warmup"""

import argparse

import numpy as np

from sigmalab.conf.parameters import unknown
from sigmalab.estimators import schruben_test
from sigmalab.estimators.result import NOTES, Flag
from sigmalab.estimators.steps.warmup import cut_of
from sigmalab.harness.cli import words
from sigmalab.harness.publish.figures.drawing.canvas import styled
from sigmalab.harness.publish.figures.saving import save
from sigmalab.harness.publish.figures.warmup import draw_warmup, ensemble_of
from sigmalab.harness.study.config import compose

_KEYS = ("process", "n", "reps", "seed", "level", "plugins", "out")


def main(arguments: argparse.Namespace) -> int:
    names, overrides = words.split(arguments.words)
    for key in [*names, *overrides]:
        if key in names or key.split(".")[0] not in _KEYS:
            raise unknown("key", key, _KEYS)
    start = {"name": "warmup", "process": {"mm1": {"start": "empty"}}, "estimator": "iid", "n": 2000, "reps": 200}
    study, settings = compose(None, start, overrides, {"out": arguments.out} if arguments.out else {})
    folder, formats, n = settings.out or study.default_folder, words.formats(arguments), study.n[-1]
    options = {"window": words.value("--window", arguments.window), "width": words.value("--width", arguments.width)}
    options |= {"level": study.level[0], "scale": arguments.scale}
    for index, (label, process) in enumerate(study.processes.items(), 1):
        runs = ensemble_of(process, n, study.reps, study.seed)
        with styled(arguments.style):
            figure = draw_warmup(runs, process, **options)
        ensemble = runs.mean(axis=0)
        cut, flags = cut_of("mser5", ensemble)
        print(f"{label}: {study.reps:,} runs of {n:,}; steady-state mean {process.mean:.6g}")
        remark = f" ({NOTES[Flag.CUT_AT_BOUND]})" if flags & Flag.CUT_AT_BOUND else ""
        print(f"  MSER-5 on the ensemble average cuts {cut:,}{remark}")
        if n >= 20:
            print(f"  Schruben's test for initialization bias: p = {schruben_test(ensemble).p_value:.2g}")
        if not process.stationary:
            gap = np.abs(process.expected_path(n) - process.mean)
            last = int(np.flatnonzero(gap >= 0.01 * gap[0])[-1]) + 1
            when = f"after {last:,}" if last < n else "only after the run ends"
            print(f"  the exact mean curve closes 99% of its gap {when}")
        name = "warmup" if len(study.processes) == 1 else f"warmup_{index}"
        print(*(f"  {path}" for path in save(figure, folder, name, formats)), sep="\n")
    return 0
