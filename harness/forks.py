"""Share a few seconds of work among copies of this process, which unlike new workers have nothing to import."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any

#: The threads that tend idle workers. Any other might hold a lock, which a copy would wait for in vain.
_HARMLESS = {"MainThread", "ExecutorManagerThread", "QueueFeederThread"}
_calls: Sequence[Callable[[], Any]] = ()


def watch_parent(parent: int, lifeline: Any, generation: int = 0) -> None:
    """End this worker when the command does, even if that is killed outright. Another `generation` is new workers."""

    def watch() -> None:
        with contextlib.suppress(OSError):
            while os.getppid() == parent and not lifeline.poll(0.2):
                pass
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command handles Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def can_fork() -> bool:
    quiet = {thread.name for thread in threading.enumerate()} <= _HARMLESS
    return sys.platform == "linux" and quiet and not multiprocessing.current_process().daemon


def _call(index: int) -> Any:
    return _calls[index]()


@contextlib.contextmanager
def started(calls: Sequence[Callable[[], Any]], workers: int) -> Iterator[list[Callable[[], Any]]]:
    """Begin the calls, and yield a function for each that waits for its value. With no copies, that makes the call."""
    global _calls
    if min(workers, len(calls)) < 2 or not can_fork():
        yield list(calls)
        return
    context, (lifeline, _held) = multiprocessing.get_context("fork"), multiprocessing.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(workers, len(calls)), context, watch_parent, (os.getpid(), lifeline))
    futures: list[Future[Any]] = []

    def value(index: int) -> Any:
        with contextlib.suppress(BrokenExecutor):
            if index < len(futures):
                return futures[index].result()
        return calls[index]()

    try:
        _calls = calls  # the copies inherit these, so they need not be pickled
        with warnings.catch_warnings(), contextlib.suppress(OSError, BrokenExecutor):
            warnings.simplefilter("ignore", DeprecationWarning)  # of the threads above, and those of BLAS
            futures += [pool.submit(_call, index) for index in range(len(calls))]
        yield [lambda index=index: value(index) for index in range(len(calls))]  # type: ignore[misc]
    finally:
        _calls = ()
        pool.shutdown(cancel_futures=True)
