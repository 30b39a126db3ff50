"""sigmalab table"""

import argparse

from sigmalab.harness.cli import words
from sigmalab.harness.files import make_folder, user_path
from sigmalab.harness.ownership import write_ours
from sigmalab.harness.publish.tables.table import Format, table

FORMATS: dict[str, Format] = {".tex": "latex", ".md": "markdown", ".csv": "csv"}


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise ValueError("give a result's folder, as in `sigmalab table results/mine --measure coverage`.")
    file = user_path(arguments.out) if arguments.out else None
    if file and file.is_dir():
        raise ValueError(f"--out {file} is a folder: name a file, such as {file / 'table.tex'}.")
    by_ending = FORMATS.get(file.suffix.lower()) if file else None
    text = table(
        arguments.words,
        arguments.measure,
        format=arguments.format or by_ending or "text",
        relative_to=arguments.relative_to,
        where=words.where(arguments.where),
        exact=not arguments.no_exact,
        rows=arguments.rows,
        columns=arguments.columns,
        best=arguments.best,
        by=arguments.by,
        **words.table_options(arguments),
    )
    if file:
        make_folder(file.parent, "--out")
        print(write_ours(file, text.encode()))
    else:
        print(text, end="")
    return 0
