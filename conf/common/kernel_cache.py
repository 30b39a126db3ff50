"""The compiled kernels on disk. Whatever goes wrong here costs a compilation, and nothing else.

Numba's own cache will not do. It stamps only a kernel's own file, though the machine code holds all that the kernel
calls or reads. It also numbers its files in an index, and two processes can both take one number.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

_ROOT = Path(__file__).parents[2]
#: All the source that a built-in kernel can be made of.
_SOURCES = sorted(
    path
    for folder in ("conf", "conf/common", "estimators/**", "processes/**")
    for path in _ROOT.glob(f"{folder}/[!.]*.py")
)
#: Numba's other settings may change the machine code.
_HARMLESS_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")


def _stamps() -> list[tuple[int, int]]:
    stamps = []
    for path in _SOURCES:
        with contextlib.suppress(OSError):
            status = path.stat()
            stamps.append((status.st_mtime_ns, status.st_size))
    return stamps


_STAMPS_AT_IMPORT = _stamps()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@functools.cache
def _source_digest() -> str:
    return _digest(b"\0".join(path.read_bytes() for path in _SOURCES))


def is_cachable(function: Callable[..., Any]) -> bool:
    """Return whether the source settles a kernel's code. A user's kernel may hold values from anywhere."""
    return Path(function.__code__.co_filename) in _SOURCES and not function.__closure__


class KernelCache(caching.NullCache):
    """Keeps each signature of a kernel in a file of its own, which is named for all that went into it.

    A file begins with a checksum of its name and content. So one that is cut or half written needs no lock.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _numbas(self) -> Any:
        """The part of Numba's cache that finds a writable folder, and turns machine code into data and back."""
        return caching.CompileResultCacheImpl(self._function)

    def _file(self, signature: Any, codegen: Any) -> Path:
        source = _source_digest()
        if _stamps() != _STAMPS_AT_IMPORT:
            raise OSError("the source has been edited, so it may not be what this process runs.")
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        names = [name for name in os.environ if name.startswith("NUMBA_") and name not in _HARMLESS_SETTINGS]
        settings = {name: os.environ[name] for name in sorted(names)}
        key = self._numbas.filename_base, signature, codegen.magic_tuple(), versions, settings
        return Path(self._numbas.locator.get_cache_path(), f"{source}-{_digest(repr(key).encode())}.kernel")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(Exception):
            file = self._file(sig, target_context.codegen())
            checksum, _, content = file.read_bytes().partition(b"\n")
            if checksum == _checksum(file, content):
                return self._numbas.rebuild(target_context, pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):
            file = self._file(sig, cres.codegen)
            for other in file.parent.glob("*.kernel"):
                if not other.name.startswith(_source_digest()):
                    other.unlink(missing_ok=True)
            if self._numbas.check_cachable(cres):
                content = serialize.dumps(self._numbas.reduce(cres))
                file.write_bytes(_checksum(file, content) + b"\n" + content)


def _checksum(file: Path, content: bytes) -> bytes:
    return _digest(file.name.encode() + content).encode()
