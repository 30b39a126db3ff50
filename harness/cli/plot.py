"""sigmalab plot"""

import argparse
import functools
from pathlib import Path
from typing import Any

import xarray as xr

from sigmalab.harness import forks
from sigmalab.harness.cli import words
from sigmalab.harness.files import user_path
from sigmalab.harness.publish.figures.plot import KINDS, figure_files
from sigmalab.harness.publish.figures.saving import write_files
from sigmalab.harness.publish.report.outputs import usual_kinds
from sigmalab.harness.publish.variables import measure_named
from sigmalab.harness.running.pool import local_workers
from sigmalab.harness.store.folder import FIGURES
from sigmalab.harness.store.results import STANDINGS
from sigmalab.harness.store.view import View
from sigmalab.harness.summary.loading import one_by_one, whole


def usual_folder(results: list[xr.Dataset]) -> Path:
    """Return the folder for figures beside the first result that is the user's own, or else one in this directory."""
    homes = [View(result).origin.folder or Path() for result in results]
    figures = next((home for home in homes if home != STANDINGS), Path()) / FIGURES
    return figures / "joined" if len(homes) > 1 else figures


def draw(result: xr.Dataset, kinds: list[str], folder: Path, formats: list[str], **options: Any) -> list[Path]:
    """Write the figures, once all of them have been drawn. The options are keywords of `plot`."""
    calls = [functools.partial(figure_files, result, kind, formats, **options) for kind in kinds]
    with forks.started(calls, local_workers(None)) as drawings:
        figures = {kind: drawing() for kind, drawing in zip(kinds, drawings, strict=True)}
    prefix = "best_" if options.get("best") else ""
    names = {kind: prefix + kind.replace(",", "_") for kind in kinds}
    return [path for kind, files in figures.items() for path in write_files(files, folder, names[kind])]


def _names_a_result(word: str) -> bool:
    return word not in KINDS and (Path(word).exists() or "/" in word or word == STANDINGS.name)


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise ValueError("give a result's folder, as in `sigmalab plot results/mine coverage`.")
    first, *rest = arguments.words
    sources = [first, *filter(_names_a_result, rest)]
    results, formats = one_by_one(sources), words.formats(arguments)
    result = whole(results)
    folder = user_path(first) / FIGURES if len(sources) == 1 < len(results) else usual_folder(results)
    usual = [measure_named(arguments.by or "mse", result)] if arguments.best else usual_kinds(result)
    paths = draw(
        result,
        [word for word in rest if word not in sources] or ([arguments.measure] if arguments.measure else usual),
        Path(arguments.out) if arguments.out else folder,
        formats,
        x=arguments.x,
        y=arguments.y,
        panels=arguments.panels,
        lines=arguments.lines,
        where=words.where(arguments.where),
        measure=arguments.measure,
        relative_to=arguments.relative_to,
        adjusted=arguments.adjusted,
        log=arguments.log,
        ylim=words.value("--ylim", arguments.ylim),
        dodge=arguments.dodge,
        width=words.value("--width", arguments.width),
        style=arguments.style,
        best=arguments.best,
        by=arguments.by,
        notes=not arguments.no_notes,
        sharey=words.value("--sharey", arguments.sharey),
    )
    print(*paths, sep="\n")
    return 0
