"""How a run ends early. Bad input is a plain ValueError."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType


class RunError(RuntimeError):
    """The input was good, but the run could not finish."""


class RefusalError(ValueError):
    """Bad input that shows only in a replication. It ends the run, and does not count as that one's failure."""


class Terminated(KeyboardInterrupt):
    """Raised on SIGTERM. It unwinds as Ctrl-C does, so that workers are stopped and files closed."""


def machine_fault(error: BaseException | None) -> BaseException | None:
    """Return the missing module, file or memory behind an error, if there is one. That is no fault of a method."""
    while error and not isinstance(error, ImportError | OSError | MemoryError):
        error = error.__cause__
    return error


@contextlib.contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Turn SIGINT and SIGTERM into exceptions, and yield a check that raises again if one has been swallowed.

    Compiled code and callbacks can drop such an exception or change its type, and then it would be recorded as a
    failed replication: so call the check before keeping any result.
    """
    received: list[type[BaseException]] = []

    def check() -> None:
        if received:
            raise received[0]

    def handle(number: int, _: FrameType | None) -> None:
        received.append(Terminated if number == signal.SIGTERM else KeyboardInterrupt)
        check()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield check
    except Exception:
        check()
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
    check()
