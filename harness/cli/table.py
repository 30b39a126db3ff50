"""sigmalab table"""

import argparse

from sigmalab.harness.cli import words
from sigmalab.harness.publish.tables import table


def main(arguments: argparse.Namespace) -> int:
    if len(arguments.words) != 1:
        raise ValueError("give one result's folder, as in `sigmalab table results/mine --measure coverage`.")
    measures = arguments.measure.split(",") if arguments.measure else None
    options = {"format": arguments.format, "relative_to": arguments.relative_to, "exact": not arguments.no_exact}
    print(table(arguments.words[0], measures, where=words.where(arguments.where), **options), end="")
    return 0
