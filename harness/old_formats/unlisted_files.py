"""The first release kept no list of the files that it wrote, so a file is ours only if its result gives it again."""

import csv
import itertools
from pathlib import Path

from sigmalab.harness import ownership
from sigmalab.harness.store.folder import CONFIG, SUMMARY


def is_unlisted(folder: Path) -> bool:
    return not ownership.ever_written(folder / SUMMARY)


def adopt(folder: Path, config: str, summary: str) -> None:
    """List a folder's config and summary as ours, if they hold these texts, which its stored result gives."""
    if _text(folder / CONFIG) == config:
        ownership.record(folder / CONFIG, (folder / CONFIG).read_bytes())
    if _columns(_text(folder / SUMMARY)) == _columns(summary):
        ownership.record(folder / SUMMARY, (folder / SUMMARY).read_bytes())


def _text(path: Path) -> str:
    return path.read_bytes().decode(errors="replace") if path.is_file() else ""


def _columns(text: str) -> set[tuple[str, ...]]:
    """Return a table's columns in no order, as a stored result has its coordinates in another than it was made with."""
    return set(itertools.zip_longest(*csv.reader(text.splitlines())))
