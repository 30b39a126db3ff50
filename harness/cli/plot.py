"""sigmalab plot"""

import argparse
import functools
from pathlib import Path

from sigmalab.harness import forks
from sigmalab.harness.cli import words
from sigmalab.harness.publish.figures.canvas import write_files
from sigmalab.harness.publish.figures.kinds import KINDS, figure_files
from sigmalab.harness.publish.outputs import usual_kinds
from sigmalab.harness.running.pool import local_workers
from sigmalab.harness.summary.loading import load
from sigmalab.harness.summary.selection import whole


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise ValueError("give a result's folder, as in `sigmalab plot results/mine coverage`.")
    first, *rest = arguments.words
    sources = [first, *(word for word in rest if word not in KINDS and (Path(word).exists() or "/" in word))]
    results, formats = [load(source) for source in sources], words.formats(arguments)
    options = {
        key: getattr(arguments, key) for key in ("x", "y", "panels", "lines", "measure", "adjusted", "log", "style")
    }
    options |= {"where": words.where(arguments.where), "baseline": arguments.relative_to}
    options |= {flag: words.value(f"--{flag}", getattr(arguments, flag)) for flag in ("width", "ylim")}
    result = whole(results)
    kinds = [word for word in rest if word not in sources] or usual_kinds(result)
    calls = [functools.partial(figure_files, result, kind, formats, **options) for kind in kinds]
    with forks.started(calls, local_workers(None) if len(calls) > 1 else 1) as drawings:
        figures = {kind: drawing() for kind, drawing in zip(kinds, drawings, strict=True)}
    usual = Path(results[0].encoding["folder"], "figures", "joined" if len(results) > 1 else "")
    folder = Path(arguments.out) if arguments.out else usual
    for kind, files in figures.items():
        print(*write_files(files, folder, kind), sep="\n")
    return 0
