"""Read text however it was saved, and write files so that a failure harms nothing."""

import codecs
import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

#: The pattern of our random file names.
RANDOM = "[0-9a-f]" * 32
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_utf8(data: bytes, name: str) -> bytes:
    """UTF-8, UTF-16, UTF-32 or Windows-1252 text as UTF-8, with no byte-order mark and with \\n line ends."""
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:  # UTF-16 with no mark: its ASCII characters hold a zero byte
        even, odd = data[:200:2].count(0), data[1:200:2].count(0)
        if max(even, odd) > len(data[:200]) / 4 > 4 * min(even, odd):
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    if not data.isascii() or encoding:
        for attempt in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
            try:
                data = data.decode(attempt).replace("\ufeff", "").encode()
                break
            except UnicodeDecodeError:
                continue
    if b"\0" in data:
        raise ValueError(f"{name} is not a text file, or is damaged: it holds zero bytes.")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Say which of the user's files could not be replaced, whichever of ours the system names."""
    try:
        yield
    except PermissionError as error:
        raise OSError(
            f"{path} cannot be replaced ({error.strerror or error}): close the program that has it open"
        ) from error


def write_atomically(path: Path, *parts: bytes | memoryview, sync: bool = True) -> None:
    """Replace `path` with all of the new content, or leave it as it was."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.writelines(parts)
            file.flush()
            if sync:
                os.fsync(file.fileno())
        with naming(path):
            os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def make_folder(path: Path, key: str) -> None:
    """Make a folder and prove that it can be written to. `key` is the setting that named it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        probe = path / f".{uuid.uuid4().hex}.tmp"
        probe.touch()
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(f"{key}={path} cannot be written ({error.strerror}): choose another folder.") from None


def safe_name(label: str) -> str:
    """A user's label as one harmless part of a path."""
    return "".join(c if c.isalnum() or c in "-_" else "_" for c in label).lstrip("-")[:60] or "_"
