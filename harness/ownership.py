"""Write into folders that may hold the user's files, and never remove or replace one that we did not write.

Each folder's `.sigmalab` lists the SHA-256 of what we have written there, so a file of ours that the user has since
edited is theirs too. The list is only appended to, ahead of the file, which is safe under a kill and between workers.
"""

import hashlib
import itertools
import os
import warnings
from pathlib import Path

from sigmalab.harness.files import write_atomically

LEDGER = ".sigmalab"


def _entry(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode() + b"  " + os.fsencode(path.name)


def _entries(folder: Path) -> list[bytes]:
    ledger = folder / LEDGER
    return ledger.read_bytes().splitlines() if ledger.is_file() else []


def ever_written(path: Path) -> bool:
    """Return whether we have ever written a file of this name in its folder."""
    return any(entry.endswith(b"  " + os.fsencode(path.name)) for entry in _entries(path.parent))


def record(path: Path, content: bytes) -> None:
    """Note that this content, under this name, is ours."""
    if (entry := _entry(path, content)) not in _entries(path.parent):
        with (path.parent / LEDGER).open("ab") as ledger:
            ledger.write(entry + b"\n")


def is_ours(path: Path) -> bool:
    """Return whether a file is, byte for byte, one that we wrote under its name."""
    if path.is_symlink() or not path.is_file():
        return False
    return ever_written(path) and _entry(path, path.read_bytes()) in _entries(path.parent)


def _is_free(path: Path) -> bool:
    return not os.path.lexists(path) or is_ours(path)


def place_of(path: Path) -> Path:
    """Return `path`, or if the user has a file there, the name beside it that ours takes."""
    tags = itertools.chain(["", ".sigmalab"], (f".sigmalab{i}" for i in itertools.count(2)))
    return next(filter(_is_free, (path.with_name(f"{path.stem}{tag}{path.suffix}") for tag in tags)))


def claim(path: Path, content: bytes) -> Path:
    """Return where `content` may go in place of `path`, and record it there as ours."""
    place = place_of(path)
    if place != path:
        warnings.warn(f"{path} is not as sigmalab wrote it, so it is kept: the new one is {place.name}.", stacklevel=2)
    record(place, content)
    return place


def write_ours(path: Path, content: bytes) -> Path:
    """Write `content` at `path`, or beside it if the user has a file there, and return where it went."""
    place = claim(path, content)
    write_atomically(place, content, sync=False)
    return place
