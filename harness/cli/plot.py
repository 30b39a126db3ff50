"""sigmalab plot"""

import argparse
from pathlib import Path

from sigmalab.harness.cli import words
from sigmalab.harness.publish.figures.canvas import save
from sigmalab.harness.publish.figures.kinds import plot, usual_kinds
from sigmalab.harness.summary.loading import load


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise ValueError("give a result's folder, as in `sigmalab plot results/mine coverage`.")
    result, formats = load(arguments.words[0]), words.formats(arguments)
    options = {key: getattr(arguments, key) for key in ("x", "y", "panels", "measure", "style")}
    options |= {"where": words.where(arguments.where), "baseline": arguments.relative_to}
    options["width"] = words.value("--width", arguments.width)
    figures = {kind: plot(result, kind, **options) for kind in arguments.words[1:] or usual_kinds(result)}
    folder = Path(arguments.out) if arguments.out else Path(result.encoding["folder"], "figures")
    for kind, figure in figures.items():
        print(*save(figure, folder, kind, formats), sep="\n")
    return 0
