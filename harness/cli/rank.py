"""sigmalab rank"""

import argparse
import functools
import shlex
import sys
import warnings
from pathlib import Path

from sigmalab.harness.cli import words
from sigmalab.harness.cli.plot import draw, usual_folder
from sigmalab.harness.cli.table import FORMATS
from sigmalab.harness.files import make_folder, user_path
from sigmalab.harness.ownership import write_ours
from sigmalab.harness.publish.tables.table import table
from sigmalab.harness.store.results import is_shipped
from sigmalab.harness.summary.loading import one_by_one, subset
from sigmalab.harness.summary.ordering import SCORE
from sigmalab.harness.summary.ranking import rank

_KINDS = ["standings", "map"]


def _page(arguments: argparse.Namespace, standings: str, figures: list[Path]) -> str:
    conditions = [word for condition in arguments.where for word in ("--where", condition)]
    order = [] if arguments.by == SCORE else ["--by", arguments.by]
    order += ["--columns", arguments.columns] if arguments.columns else []
    command = shlex.join(["sigmalab", "rank", *arguments.words, *conditions, *order])
    pictures = [f"![{path.stem}]({path.name})" for path in figures if path.suffix == ".png"]
    return "\n\n".join([f"# Standings\n\nMade by `{command}`.", standings.rstrip(), *pictures]) + "\n"


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise ValueError("give results' folders, as in `sigmalab rank results/mine benchmark`.")
    results = one_by_one(arguments.words)
    chosen = subset(results, words.where(arguments.where))
    out = user_path(arguments.out or "")
    options = words.table_options(arguments)
    written = functools.partial(table, rank(chosen, by=arguments.by, columns=arguments.columns), **options)
    if (out.suffix.lower() in FORMATS or out.suffix == ".txt") and not out.is_dir():
        make_folder(out.parent, "--out")
        print(write_ours(out, written(format=arguments.format or FORMATS.get(out.suffix.lower(), "text")).encode()))
        return 0
    print(written(format=arguments.format or "text"), end="", flush=True)
    if not arguments.out and all(map(is_shipped, results)):
        return 0
    folder = out if arguments.out else usual_folder(results)
    figures = []
    try:
        figures = draw(chosen, _KINDS, folder, ["pdf", "png"], ranked_by=arguments.by)
    except (ValueError, OSError) as error:
        warnings.warn(f"no figures were drawn: {error}", stacklevel=2)
    if arguments.out:
        make_folder(folder, "--out")
        write_ours(folder / "README.md", _page(arguments, written(format="markdown"), figures).encode())
        for suffix in (".csv", ".tex"):
            write_ours(folder / f"standings{suffix}", written(format=FORMATS[suffix]).encode())
    if figures or arguments.out:
        print(f"The {'report is' if arguments.out else 'figures are'} in {folder}", file=sys.stderr)
    return 0
