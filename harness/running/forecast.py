"""A dry run: the resolved grid, and the time that it would take."""

import dataclasses
import time

import numpy as np

from sigmalab.harness.compute.blocks import Block
from sigmalab.harness.compute.exact import dense_size, is_quadratic, limitation
from sigmalab.harness.running.pool import local_workers
from sigmalab.harness.running.progress import duration
from sigmalab.harness.running.runner import disk_warning
from sigmalab.harness.running.schedule import Schedule
from sigmalab.harness.store.replication_file import size_on_disk
from sigmalab.harness.study.study import Cell, Settings, Study

#: Longer runs are timed at this length and scaled up; larger grids are timed on this many processes.
PILOT_N, PILOT_PROCESSES = 200_000, 8
START_UP_SECONDS = 3


def _shortened(cell: Cell, n: int) -> Cell:
    try:
        cell.estimator.require(n)
    except ValueError:
        return cell
    return cell._replace(n=n)


def _seconds(block: Block) -> float:
    shrink = max(max(cell.n for cell in block.cells) / PILOT_N, 1)
    pilot = dataclasses.replace(block, cells=[_shortened(cell, int(cell.n / shrink)) for cell in block.cells], stop=1)
    pilot()  # compiles
    while (outcome := pilot()).seconds < 0.05 and pilot.stop < block.stop:
        pilot = dataclasses.replace(pilot, stop=min(4 * pilot.stop, block.stop))
    scale = sum(cell.n for cell in block.cells) / sum(cell.n for cell in pilot.cells)
    return outcome.seconds / outcome.count * block.stop * scale


def _exact_seconds(study: Study) -> float:
    """Mostly eigenvalues, whose cost grows as the cube of the size."""
    began = time.monotonic()
    np.linalg.eigvalsh(np.random.default_rng(0).random((800, 800)))
    unit = (time.monotonic() - began) / 800**3 * (len(study.level) + 2)
    cells = [cell for cell in study.cells if cell.levels and is_quadratic(cell)]
    dense = [dense_size(cell) for cell in cells if not limitation(cell)]
    return sum(1e-7 * cell.n for cell in cells) + sum(unit * size**3 for size in dense)


def dry_run(study: Study, settings: Settings) -> str:
    assert settings.out
    blocks = Schedule(study, study.reps).missing()
    timed = blocks[:: max(len(blocks) // PILOT_PROCESSES, 1)]
    seconds = sum(map(_seconds, timed)) * len(blocks) / max(len(timed), 1)
    seconds += _exact_seconds(study) if study.exact else 0
    workers = local_workers(settings.jobs)
    busy = min(workers, local_workers(None))
    figures = 2 + min(len(study.processes) * len(study.level), 48) if settings.figures else 0
    seconds = START_UP_SECONDS + seconds / busy + figures
    warning = disk_warning(study, settings.out)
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
        *(f"no result: {reason}" for reason in list(impossible)[:10]),
        f"disk: {size_on_disk(study.shape, len(study.level), study.reps) / 1e6:,.1f} MB of replications",
        f"estimated time: about {duration(seconds)} on {workers} local worker{'s' if workers > 1 else ''} from scratch",
        warning and f"warning: {warning}",
    ]
    return "\n".join(filter(None, lines))
