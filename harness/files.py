"""Read text however it was saved, and write files so that a failure harms nothing."""

import codecs
import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

#: The pattern of our random file names.
RANDOM_NAME = "[0-9a-f]" * 32
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: This many bytes at the start of a file are enough to tell UTF-16 by.
_SAMPLE_BYTES = 200
#: Long enough to know a label by, and far below any file system's limit.
_LONGEST_NAME = 60


def user_path(name: object) -> Path:
    """Return a path as a user typed it, with ~ expanded. As in a shell, ~name stays if there is no such user."""
    return Path(os.path.expanduser(str(name)))


def guessed_encoding(data: bytes) -> str | None:
    """Return the code page that `as_utf8` falls back on, or None if the text shows its own encoding."""
    if data.isascii() or _wide_encoding(data):
        return None
    for attempt in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            data.decode(attempt)
            return None if attempt == "utf-8" else attempt
    return "latin-1"


def as_utf8(data: bytes, name: str, encoding: str | None = None) -> bytes:
    """Return text as UTF-8, with no byte-order mark and with \\n line ends.

    Unless its encoding is given, it is taken as UTF-8, UTF-16, UTF-32 or Windows-1252.
    """
    encoding = encoding or _wide_encoding(data) or guessed_encoding(data)
    try:
        if encoding or not data.isascii():
            data = data.decode(encoding or "utf-8").replace("\ufeff", "").encode()
    except UnicodeError:
        raise ValueError(f"{name} is not text in {encoding}, or is damaged.") from None
    if b"\0" in data:
        raise ValueError(f"{name} is not a text file, or is damaged: it holds zero bytes.")
    if b"\r" in data:
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _wide_encoding(data: bytes) -> str | None:
    """Return the encoding of UTF-16 or UTF-32 text, and None for any other."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark has a zero byte in each ASCII character, always on the same side. So most bytes on one side
    # are zero, and hardly any on the other.
    sample = data[:_SAMPLE_BYTES]
    half_a_side = len(sample) / 4
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > half_a_side and min(even_zeros, odd_zeros) < half_a_side / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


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


def _duplicate(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # a file system with no hard links
        shutil.copy2(source, target)


def _restore(path: Path, backup: Path | None) -> None:
    with contextlib.suppress(OSError):  # the others must still have their turn
        if backup is None:
            path.unlink()
        elif path.exists():
            os.replace(backup, path)
        else:
            _duplicate(backup, path)


def replace_together(remove: Sequence[Path], moves: Mapping[Path, Path], spare: Path) -> None:
    """Remove some files, and then move new ones in, each to its key, in order. If that fails, all are as they were.

    Backups go in the folder `spare`.
    """
    backups = {}
    for index, path in enumerate(dict.fromkeys([*remove, *moves])):
        if path.exists():
            backups[path] = spare / f"{index}.sigmalab-old"
            with naming(path):
                _duplicate(path, backups[path])
    touched = []
    try:
        for path in [path for path in remove if path in backups]:
            with naming(path):
                path.unlink()
            touched.append(path)
        for path, new in moves.items():
            with naming(path):
                os.replace(new, path)
            touched.append(path)
    except OSError:
        for path in dict.fromkeys(touched):
            _restore(path, backups.get(path))
        raise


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
    """Return a user's label as one harmless part of a path."""
    harmless = "".join(character if character.isalnum() or character in "-_" else "_" for character in label)
    return harmless.lstrip("-")[:_LONGEST_NAME] or "_"
