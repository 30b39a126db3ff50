"""Replace several files as one: if any of them cannot be replaced, all are as they were."""

import contextlib
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from sigmalab.harness.files import naming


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
    """Remove some files, and then move new ones in, each to its key, in order. Backups go in the folder `spare`."""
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
