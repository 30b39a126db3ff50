"""Figures as files."""

import contextlib
import functools
import importlib.metadata
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sigmalab.harness.files import make_folder
from sigmalab.harness.ownership import write_ours

if TYPE_CHECKING:  # a run that has nothing to draw must not wait for matplotlib
    from matplotlib.figure import Figure


@functools.cache
def _stamp() -> str:
    return f"Drawn by sigmalab {importlib.metadata.version('sigmalab')}."


class Picture(NamedTuple):
    """A PNG file that this release drew."""

    content: bytes
    caption: str
    inches: float


def read_picture(png: Path) -> Picture | None:
    """Return a figure's PNG file, unless it is missing or from a release that may have drawn it otherwise."""
    from PIL import Image

    try:
        with Image.open(png) as image:
            notes, pixels = image.info, image.width
    except OSError:
        return None
    if notes.get("Comment") != _stamp() or "Description" not in notes:
        return None
    return Picture(png.read_bytes(), notes["Description"], pixels / notes["dpi"][0])


@contextlib.contextmanager
def latex_faults() -> Iterator[None]:
    """Say in one line that LaTeX could not set a figure's text, as when one of its programs or fonts is missing."""
    import matplotlib as mpl

    try:
        yield
    except (RuntimeError, FileNotFoundError, LookupError) as error:
        if not mpl.rcParams["text.usetex"]:
            raise
        lines = str(error).splitlines() or [type(error).__name__]
        reason = next((line for line in lines if line.startswith("!")), lines[0]).strip("!:. ")
        raise ValueError(f"text.usetex is set, but LaTeX failed ({reason}): mend LaTeX, or unset that.") from error


def rendered(figure: "Figure", formats: Sequence[str]) -> dict[str, bytes]:
    """Return the content of a file in each format."""
    import matplotlib as mpl

    # With no date in it, the same figure is the same file.
    metadata: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    metadata["png"] = {"Comment": _stamp(), "Description": getattr(figure, "caption", "")}
    files = {}
    with mpl.rc_context(getattr(figure, "rc", None)), latex_faults():
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, even "none", each file would be drawn twice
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
