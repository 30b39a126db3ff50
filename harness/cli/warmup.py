"""sigmalab warmup"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sigmalab.conf.common.number_formats import digits
from sigmalab.conf.common.parameters import unknown
from sigmalab.estimators import schruben_test
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import NOTES, Flag
from sigmalab.estimators.steps.warmup import cut_of
from sigmalab.harness.cli import words
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.figures.drawing.page import styled
from sigmalab.harness.publish.figures.saving import save
from sigmalab.harness.publish.figures.warmup_plots import (
    MOST_STARTS,
    MOST_VALUES,
    Start,
    draw_starts,
    ensemble_of,
    interval_of,
)
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.hydra_keys import translated
from sigmalab.harness.study.overrides import REMOVE
from sigmalab.processes import Process

KEYS = ("process", "n", "reps", "seed", "level", "plugins", "config_dir", "out")
_DEFAULTS = {"name": "warmup", "process": {"mm1": {"start": "empty"}}, "estimator": "iid", "n": 2000, "reps": 200}
#: Shorter runs are not given Schruben's test.
_SHORTEST_TESTED = 20
#: Processes that differ only in these options are one model.
_STARTS = ("start", "initial_customers", "transient")


def findings(ensemble: Array, interval: float | None) -> list[str]:
    """Say where the ensemble average should be cut, and whether its start is biased."""
    cut, flags = cut_of("mser5", ensemble)
    length = f"{digits(cut * interval)[0]} units of time, which is {cut:,} intervals" if interval else f"{cut:,}"
    remark = f" ({NOTES[Flag.CUT_AT_BOUND]})" if flags & Flag.CUT_AT_BOUND else ""
    found = [f"MSER-5 on the ensemble average cuts {length}{remark}"]
    if ensemble.size >= _SHORTEST_TESTED:
        found.append(f"Schruben's test for initialization bias: p = {schruben_test(ensemble).p_value:.2g}")
    return found


def _settling(process: Process, n: int) -> list[str]:
    """Say when the exact mean curve settles, if it is known."""
    gap = np.abs(process.expected_path(n) - process.mean)
    if not gap.max() > 0:  # it is NaN where the curve is unknown
        return []
    # A start at the mean has no gap at first, and a queue's curve may then leave the mean before it returns.
    last_unsettled = int(np.flatnonzero(gap >= 0.01 * (gap[0] or gap.max()))[-1]) + 1
    unit = " intervals" if interval_of(process) else ""
    when = f"after {last_unsettled:,}{unit}" if last_unsettled < n else "only after the run ends"
    return [f"the exact mean curve closes 99% of its gap {when}"]


def _models(processes: Iterable[Process]) -> list[list[Process]]:
    """Return each model that is there with several starts, as long as one figure can hold those."""
    models: dict[str, list[Process]] = {}
    for process in processes:
        models.setdefault(Method.of(process.label, process).all_but(*_STARTS), []).append(process)
    return [starts for starts in models.values() if 1 < len(starts) <= MOST_STARTS]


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

    def write(starts: list[Start], name: str, number: int, count: int) -> list[Path]:
        with styled(arguments.style):
            figure = draw_starts(starts, window=window, level=study.level[0], scale=arguments.scale, width=width)
        return save(figure, folder, name if count == 1 else f"{name}_{number}", formats)

    for number, (label, process) in enumerate(study.processes.items(), 1):
        runs = ensemble_of(process, n, study.reps, study.seed)
        paths = write([Start(runs, process)], "warmup", number, len(study.processes))
        heading = f"{label}: {study.reps:,} runs of {n:,}; steady-state mean {process.mean:.6g}"
        print(heading, *findings(runs.mean(axis=0), interval_of(process)), *_settling(process, n), *paths, sep="\n  ")
    models = _models(study.processes.values())
    for number, processes in enumerate(models, 1):
        reps = min(study.reps, max(MOST_VALUES // (n * len(processes)), 1))  # they are all in memory at once
        starts = [Start(ensemble_of(process, n, reps, study.seed), process) for process in processes]
        print(f"{len(starts)} starts together:", *write(starts, "starts", number, len(models)), sep="\n  ")
    return 0
