"""Share a few seconds of work among copies of this process, which unlike new workers have nothing to import.

`started` is the way in. Figures are drawn so: on two cores that saves a fifth of the default run.
"""

import contextlib
import functools
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")

#: The threads that tend idle workers. Any other might hold a lock, which a copy would wait for in vain.
_HARMLESS_THREADS = {"MainThread", "ExecutorManagerThread", "QueueFeederThread"}
#: How often a worker looks whether its parent is still there, in seconds.
_WATCH_INTERVAL = 0.2
#: The calls in hand. The copies inherit them, so they need not be pickled.
_calls: list[Callable[[], Any]] = []


def watch_parent(parent: int, lifeline: Connection, generation: int = 0) -> None:
    """End this worker when the command does, even if that is killed outright.

    `generation` is not used here. A pool that is given another one starts new workers.
    """

    def watch() -> None:
        with contextlib.suppress(OSError):
            while os.getppid() == parent and not lifeline.poll(_WATCH_INTERVAL):
                pass
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command handles Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _can_fork() -> bool:
    only_harmless_threads = {thread.name for thread in threading.enumerate()} <= _HARMLESS_THREADS
    return sys.platform == "linux" and only_harmless_threads and not multiprocessing.current_process().daemon


def _make_call(index: int) -> object:
    return _calls[index]()


def _value(future: Future[T], call: Callable[[], T]) -> T:
    """Wait for a call's value. If its copy has died, make the call here."""
    try:
        return future.result()
    except BrokenExecutor:
        return call()


def _submitted(pool: ProcessPoolExecutor, calls: Sequence[Callable[[], T]]) -> list[Callable[[], T]]:
    """Begin the calls, and return a function that waits for each; or the calls themselves, if no copy can be made."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about the harmless threads, and those of BLAS
            futures: list[Future[Any]] = [pool.submit(_make_call, index) for index in range(len(calls))]
    except (OSError, BrokenExecutor):
        return list(calls)
    return [functools.partial(_value, future, call) for future, call in zip(futures, calls, strict=True)]


@contextlib.contextmanager
def started(calls: Sequence[Callable[[], T]], workers: int) -> Iterator[list[Callable[[], T]]]:
    """Begin the calls, and yield a function for each that waits for its value. With no copies, that makes the call."""
    copies = min(workers, len(calls))
    if copies < 2 or not _can_fork():
        yield list(calls)
        return
    lifeline, our_end = multiprocessing.Pipe(duplex=False)
    pool = ProcessPoolExecutor(copies, multiprocessing.get_context("fork"), watch_parent, (os.getpid(), lifeline))
    _calls[:] = calls
    try:
        yield _submitted(pool, calls)
    finally:
        _calls.clear()
        pool.shutdown(cancel_futures=True)
        our_end.close()
