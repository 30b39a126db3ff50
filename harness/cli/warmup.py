"""sigmalab warmup"""

import argparse

import numpy as np

from sigmalab.conf.common.parameters import unknown
from sigmalab.estimators import schruben_test
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import NOTES, Flag
from sigmalab.estimators.steps.warmup import cut_of
from sigmalab.harness.cli import words
from sigmalab.harness.publish.figures.drawing.page import styled
from sigmalab.harness.publish.figures.saving import save
from sigmalab.harness.publish.figures.warmup_plots import draw_warmup, ensemble_of
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.hydra_keys import translated
from sigmalab.harness.study.overrides import REMOVE
from sigmalab.processes import Process

KEYS = ("process", "n", "reps", "seed", "level", "plugins", "config_dir", "out")
_DEFAULTS = {"name": "warmup", "process": {"mm1": {"start": "empty"}}, "estimator": "iid", "n": 2000, "reps": 200}
#: Shorter runs are not given Schruben's test.
_SHORTEST_TESTED = 20


def _findings(process: Process, ensemble: Array) -> list[str]:
    """Say where the ensemble average should be cut, whether it is biased, and when its exact mean settles."""
    cut, flags = cut_of("mser5", ensemble)
    remark = f" ({NOTES[Flag.CUT_AT_BOUND]})" if flags & Flag.CUT_AT_BOUND else ""
    findings = [f"MSER-5 on the ensemble average cuts {cut:,}{remark}"]
    if ensemble.size >= _SHORTEST_TESTED:
        findings.append(f"Schruben's test for initialization bias: p = {schruben_test(ensemble).p_value:.2g}")
    gap = np.abs(process.expected_path(ensemble.size) - process.mean)
    if gap.max() > 0:  # it is NaN where the curve is unknown
        # A start at the mean has no gap at first, and a queue's curve may then leave the mean before it returns.
        last_unsettled = int(np.flatnonzero(gap >= 0.01 * (gap[0] or gap.max()))[-1]) + 1
        when = f"after {last_unsettled:,}" if last_unsettled < ensemble.size else "only after the run ends"
        findings.append(f"the exact mean curve closes 99% of its gap {when}")
    return findings


def main(arguments: argparse.Namespace) -> int:
    bare_words, overrides = words.with_keys(arguments)
    overrides = translated(overrides)
    if refused := bare_words or [key for key in overrides if key.lstrip(REMOVE).partition(".")[0] not in KEYS]:
        raise unknown("key", refused[0], KEYS)
    has_own_start = any(key.endswith(".initial_customers") for key in overrides)
    defaults = _DEFAULTS | {"process": "mm1"} if has_own_start else _DEFAULTS
    study, settings = compose(None, defaults, overrides, {"out": arguments.out} if arguments.out else {})
    folder, formats, n = settings.out or study.default_folder, words.formats(arguments), max(study.n)
    window, width = words.value("--window", arguments.window), words.value("--width", arguments.width)
    for number, (label, process) in enumerate(study.processes.items(), 1):
        runs = ensemble_of(process, n, study.reps, study.seed)
        with styled(arguments.style):
            figure = draw_warmup(runs, process, window=window, level=study.level[0], scale=arguments.scale, width=width)
        print(f"{label}: {study.reps:,} runs of {n:,}; steady-state mean {process.mean:.6g}")
        for finding in _findings(process, runs.mean(axis=0)):
            print(f"  {finding}")
        name = "warmup" if len(study.processes) == 1 else f"warmup_{number}"
        for path in save(figure, folder, name, formats):
            print(f"  {path}")
    return 0
