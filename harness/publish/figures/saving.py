"""Figures as files."""

import functools
import importlib.metadata
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sigmalab.harness.files import make_folder
from sigmalab.harness.ownership import write_ours

if TYPE_CHECKING:  # a run that has nothing to draw must not wait for matplotlib
    from matplotlib.figure import Figure


@functools.cache
def _stamp() -> str:
    return f"Drawn by sigmalab {importlib.metadata.version('sigmalab')}."


def is_of_this_release(png: Path) -> bool:
    """Say whether this release drew a PNG file. Another may have drawn the same numbers otherwise."""
    return _stamp().encode() in png.read_bytes()


def rendered(figure: "Figure", formats: Sequence[str]) -> dict[str, bytes]:
    """Return the content of a file in each format."""
    import matplotlib as mpl

    # With no date in it, the same figure is the same file.
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {"Comment": _stamp()}}
    with mpl.rc_context(getattr(figure, "rc", None)):
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, even "none", each file would be drawn twice
    files = {}
    for suffix in formats:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, metadata=metadata.get(suffix))
        files[suffix] = buffer.getvalue()
    return files


def write_files(files: Mapping[str, bytes], folder: Path, name: str) -> list[Path]:
    make_folder(folder, "--out")
    return [write_ours(folder / f"{name}.{suffix}", content) for suffix, content in files.items()]


def save(figure: "Figure", folder: Path, name: str, formats: Sequence[str]) -> list[Path]:
    return write_files(rendered(figure, formats), folder, name)
