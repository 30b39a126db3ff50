"""sigmalab table"""

import argparse
from pathlib import Path

from sigmalab.harness.cli import words
from sigmalab.harness.files import make_folder
from sigmalab.harness.ownership import write_ours
from sigmalab.harness.publish.tables.table import Format, table

FORMATS: dict[str, Format] = {".tex": "latex", ".md": "markdown", ".csv": "csv"}


def main(arguments: argparse.Namespace) -> int:
    if not arguments.words:
        raise ValueError("give a result's folder, as in `sigmalab table results/mine --measure coverage`.")
    file = Path(arguments.out).expanduser() if arguments.out else None
    if file and file.is_dir():
        raise ValueError(f"--out {file} is a folder: name a file, such as {file / 'table.tex'}.")
    options = {
        key: getattr(arguments, key) for key in ("relative_to", "rows", "columns", "percent", "caption", "label")
    }
    options |= {"exact": not arguments.no_exact, "mcse": not arguments.no_mcse, "where": words.where(arguments.where)}
    options["format"] = arguments.format or FORMATS.get(file.suffix.lower() if file else "", "text")
    text = table(arguments.words, arguments.measure, digits=words.value("--digits", arguments.digits), **options)
    if file:
        make_folder(file.parent, "--out")
        print(write_ours(file, text.encode()))
    else:
        print(text, end="")
    return 0
