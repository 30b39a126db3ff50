"""Figures as files."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from sigmalab.harness.files import make_folder
from sigmalab.harness.ownership import write_ours

#: With no date in it, the same figure is the same file.
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def rendered(figure: Figure, formats: Sequence[str]) -> dict[str, bytes]:
    """Return the content of a file in each format."""
    with mpl.rc_context(getattr(figure, "rc", None)):
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, even "none", each file would be drawn twice
    files = {}
    for suffix in formats:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, metadata=_UNDATED.get(suffix))
        files[suffix] = buffer.getvalue()
    return files


def write_files(files: Mapping[str, bytes], folder: Path, name: str) -> list[Path]:
    make_folder(folder, "--out")
    return [write_ours(folder / f"{name}.{suffix}", content) for suffix, content in files.items()]


def save(figure: Figure, folder: Path, name: str, formats: Sequence[str]) -> list[Path]:
    return write_files(rendered(figure, formats), folder, name)
