"""A dry run: the resolved grid, and the time that it would take."""

import dataclasses
import time

import numpy as np

from sigmalab.harness.compute.blocks import Block
from sigmalab.harness.compute.exact import (
    dense_size,
    has_eigenvalues,
    has_variance_by_traces,
    is_quadratic,
    takes_products,
)
from sigmalab.harness.publish import exhibits
from sigmalab.harness.running.pool import local_workers
from sigmalab.harness.running.progress import duration
from sigmalab.harness.running.runner import disk_warning
from sigmalab.harness.running.schedule import Schedule
from sigmalab.harness.store.replication_file import size_on_disk
from sigmalab.harness.study.study import Cell, Settings, Study

#: Longer runs are timed at this length and scaled up; larger grids are timed on this many processes.
PILOT_N, PILOT_PROCESSES = 200_000, 8
#: A pilot grows fourfold until it takes this long, which is enough to time it by.
PILOT_SECONDS = 0.05
#: Rough costs, which are not timed: the imports, the start of plotting, and one panel in each of the usual figures.
START_UP_SECONDS = 3
PLOTTING_SECONDS = 2
PANEL_SECONDS = 1
#: And for each observation, those of an exact mean, of an exact variance by traces, and of coverage by products.
EXACT_MEAN_SECONDS = 1e-7
EXACT_VARIANCE_SECONDS = 1e-6
EXACT_COVERAGE_SECONDS = 4e-5
#: A figure has no more panels than this.
MOST_PANELS = 48
#: The eigenvalues are timed on a matrix of this size.
PILOT_MATRIX = 800
#: A dry run lists this many of the reasons why cells cannot exist.
MOST_REASONS = 10


def _shortened(cell: Cell, n: int) -> Cell:
    """Return the cell at a shorter run length, or as it is if its estimator needs more."""
    try:
        cell.estimator.require(n)
    except ValueError:
        return cell
    return cell._replace(n=n)


def _seconds(block: Block) -> float:
    """Return the time that a block would take, from a short pilot."""
    shrink = max(max(cell.n for cell in block.cells) / PILOT_N, 1)
    pilot = dataclasses.replace(block, cells=[_shortened(cell, int(cell.n / shrink)) for cell in block.cells], stop=1)
    pilot()  # compiles
    while (outcome := pilot()).seconds < PILOT_SECONDS and pilot.stop < block.stop:
        pilot = dataclasses.replace(pilot, stop=min(4 * pilot.stop, block.stop))
    scale = sum(cell.n for cell in block.cells) / sum(cell.n for cell in pilot.cells)
    return outcome.seconds / outcome.count * block.stop * scale


def _exact_seconds(study: Study) -> float:
    """Return the time for the exact values. Most goes on eigenvalues, whose cost grows as the cube of the size."""
    began = time.monotonic()
    np.linalg.eigvalsh(np.random.default_rng(0).random((PILOT_MATRIX, PILOT_MATRIX)))
    decompositions = len(study.level) + 2  # one for each level, and two that the levels share
    unit = (time.monotonic() - began) / PILOT_MATRIX**3 * decompositions
    cells = [cell for cell in study.cells if cell.levels and is_quadratic(cell)]
    dense = [cell for cell in cells if has_eigenvalues(cell) and not takes_products(cell, study.exact_at_any_n)]
    products = sum(EXACT_COVERAGE_SECONDS * cell.n for cell in cells if takes_products(cell, study.exact_at_any_n))
    means = sum(EXACT_MEAN_SECONDS * cell.n for cell in cells)
    variances = sum(EXACT_VARIANCE_SECONDS * cell.n for cell in cells if has_variance_by_traces(cell))
    return means + variances + products + sum(unit * dense_size(cell) ** 3 for cell in dense)


def _total_seconds(study: Study, settings: Settings) -> float:
    blocks = Schedule(study, study.reps).missing()
    work = 0.0
    if blocks:
        timed = blocks[:: max(len(blocks) // PILOT_PROCESSES, 1)]
        work = sum(map(_seconds, timed)) * len(blocks) / len(timed)
    if study.exact:
        work += _exact_seconds(study)
    busy_workers = min(local_workers(settings.jobs), local_workers(None))
    seconds = START_UP_SECONDS + work / busy_workers
    if settings.figures:
        seconds += PLOTTING_SECONDS + PANEL_SECONDS * min(len(study.processes) * len(study.level), MOST_PANELS)
    return seconds


def dry_run(study: Study, settings: Settings) -> str:
    """Return a description of the study's grid, and of the time and the disk that it needs."""
    assert settings.out
    exhibits.rehearse(study, list(exhibits.listed_in(settings).values()))
    seconds = _total_seconds(study, settings)
    workers = local_workers(settings.jobs)
    impossible = dict.fromkeys(cell.reason for cell in study.cells if cell.reason)
    lines = [
        f"study: {study.name}",
        *("process:", *(f"  {label}" for label in study.processes)),
        *("estimator:", *(f"  {label}" for label in study.estimators)),
        f"n: {', '.join(map(str, study.n))}",
        f"level: {', '.join(map(str, study.level))}",
        f"reps: {'up to ' if study.target_mcse else ''}{study.reps}",
        f"seed: {study.seed}",
        f"out: {settings.out}",
        f"cells: {len(study.cells):,}",
        *(f"no result: {reason}" for reason in list(impossible)[:MOST_REASONS]),
        f"disk: {size_on_disk(study.shape, len(study.level), study.reps) / 1e6:,.1f} MB of replications",
        f"estimated time: about {duration(seconds)} on {workers} local worker{'s' if workers > 1 else ''} from scratch",
    ]
    if warning := disk_warning(study, settings.out):
        lines.append(f"warning: {warning}")
    return "\n".join(lines)
