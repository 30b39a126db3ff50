"""sigmalab plot"""

import argparse
import functools
from pathlib import Path
from typing import Any

import xarray as xr

from sigmalab.harness import forks
from sigmalab.harness.cli import words
from sigmalab.harness.publish.figures.plot import KINDS, figure_files
from sigmalab.harness.publish.figures.saving import write_files
from sigmalab.harness.publish.report.outputs import usual_kinds
from sigmalab.harness.running.pool import local_workers
from sigmalab.harness.store.results import STANDINGS
from sigmalab.harness.summary.loading import load
from sigmalab.harness.summary.selection import whole


def usual_folder(results: list[xr.Dataset]) -> Path:
    """Beside the first result that is the user's own."""
    homes = [Path(result.encoding["folder"]) for result in results]
    return Path(next((home for home in homes if home != STANDINGS), ""), "figures", "joined" if len(homes) > 1 else "")


def draw(result: xr.Dataset, kinds: list[str], folder: Path, formats: list[str], **options: Any) -> list[Path]:
    """Write the figures, once all of them have been drawn."""
    calls = [functools.partial(figure_files, result, kind, formats, **options) for kind in kinds]
    with forks.started(calls, local_workers(None)) as drawings:
        figures = {kind: drawing() for kind, drawing in zip(kinds, drawings, strict=True)}
    return [path for kind, files in figures.items() for path in write_files(files, folder, kind)]


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise ValueError("give a result's folder, as in `sigmalab plot results/mine coverage`.")
    first, *rest = arguments.words
    sources = [
        first,
        *(
            word
            for word in rest
            if word not in KINDS and (Path(word).exists() or "/" in word or word == STANDINGS.name)
        ),
    ]
    results, formats = [load(source) for source in sources], words.formats(arguments)
    options = {
        key: getattr(arguments, key)
        for key in ("x", "y", "panels", "lines", "measure", "adjusted", "log", "dodge", "style")
    }
    options |= {"where": words.where(arguments.where), "baseline": arguments.relative_to}
    options |= {flag: words.value(f"--{flag}", getattr(arguments, flag)) for flag in ("width", "ylim")}
    result = whole(results)
    kinds = [word for word in rest if word not in sources] or usual_kinds(result)
    folder = Path(arguments.out) if arguments.out else usual_folder(results)
    print(*draw(result, kinds, folder, formats, **options), sep="\n")
    return 0
