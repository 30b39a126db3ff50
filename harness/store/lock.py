"""Keep a second run out of a folder."""

import contextlib
import errno
import tempfile
import warnings
from pathlib import Path

import filelock


def _can_lock(folder: Path) -> bool:
    """Return whether a folder has `flock`. Some on clusters lack it, which filelock reports as a held lock."""
    try:
        import fcntl
    except ImportError:  # Windows has locks of its own
        return True
    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


def lock(folder: Path, stack: contextlib.ExitStack) -> None:
    """Hold the folder until `stack` closes."""
    held: filelock.BaseFileLock = filelock.FileLock(folder / ".lock", timeout=0)
    advice = "wait for it, or choose another out"
    if not _can_lock(folder):
        marker = folder / ".running"
        warnings.warn(f"{folder} has no file locks, so {marker} marks it as in use; a kill leaves that.", stacklevel=2)
        held = filelock.SoftFileLock(marker, timeout=0)
        advice = f"wait for it; if it was killed, delete {marker}"
    try:
        stack.enter_context(held)
    except filelock.Timeout:
        raise ValueError(f"out={folder} is in use by another run: {advice}.") from None
