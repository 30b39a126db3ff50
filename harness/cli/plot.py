"""sigmalab plot"""

import argparse
from pathlib import Path

from sigmalab.harness.cli import words
from sigmalab.harness.publish.figures.canvas import save
from sigmalab.harness.publish.figures.kinds import KINDS, plot
from sigmalab.harness.publish.outputs import usual_kinds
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
    figures = {kind: plot(result, kind, **options) for kind in kinds}
    usual = Path(results[0].encoding["folder"], "figures", "joined" if len(results) > 1 else "")
    folder = Path(arguments.out) if arguments.out else usual
    for kind, figure in figures.items():
        print(*save(figure, folder, kind, formats), sep="\n")
    return 0
