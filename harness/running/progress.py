"""Progress on stderr: a bar in a terminal, and plain lines anywhere else."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

#: Lines are at least this many seconds apart, and at least this share of the time so far, so that a log stays short.
LINE_SECONDS, LINE_SHARE = 5, 0.05
#: Starting workers and compiling make the beginning slow, so the pace is taken only once this share is done.
START_SHARE = 0.01
#: The pace is trusted once it has been taken over this share of the work, or over this many seconds.
SOUND_SHARE, SOUND_SECONDS = 0.1, 60
_MINUTE, _HOUR = 60, 3600

Advance = Callable[[float], None]


def duration(seconds: float) -> str:
    if seconds < 1.5 * _MINUTE:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 1.5 * _HOUR:
        return f"{seconds / _MINUTE:.0f} min"
    return f"{seconds / _HOUR:,.1f} h"


class Pace:
    """How much of some work is done, and how long the rest will take."""

    def __init__(self, total: float) -> None:
        self._total = total
        self.share = 0.0
        #: The time and the share done when the slow beginning was over.
        self._start: tuple[float, float] | None = None

    def advance(self, amount: float, now: float) -> None:
        self.share += amount / self._total
        if self._start is None and self.share >= START_SHARE:
            self._start = now, self.share

    def forecast(self, now: float) -> str:
        """Return the time that remains, in words, or "" while there is no sound forecast."""
        if self._start is None:
            return ""
        seconds = now - self._start[0]
        done = self.share - self._start[1]
        if done < START_SHARE or (done < SOUND_SHARE and seconds < SOUND_SECONDS):
            return ""
        return f"about {duration(seconds * (1 - self.share) / done)} remaining"


@contextlib.contextmanager
def progress(title: str, total: float, shown: bool) -> Iterator[Advance]:
    """Yield a function to call with each amount of work that is done."""
    if not shown or not total:
        yield lambda _: None
        return
    console = Console(stderr=True)
    in_terminal = console.is_terminal and not console.is_jupyter
    with _bar(title, total, console) if in_terminal else _lines(title, total) as advance:
        yield advance


@contextlib.contextmanager
def _bar(title: str, total: float, console: Console) -> Iterator[Advance]:
    pace = Pace(total)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[forecast]}"),
    )
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total, forecast="")

        def advance(amount: float) -> None:
            now = time.monotonic()
            pace.advance(amount, now)
            bar.update(task, advance=amount, forecast=pace.forecast(now))

        yield advance


@contextlib.contextmanager
def _lines(title: str, total: float) -> Iterator[Advance]:
    pace = Pace(total)
    began = last_line = time.monotonic()

    def advance(amount: float) -> None:
        nonlocal last_line
        now = time.monotonic()
        pace.advance(amount, now)
        percent = round(100 * pace.share)
        if now - last_line > max(LINE_SECONDS, LINE_SHARE * (now - began)) and percent < 100:
            last_line = now
            forecast = pace.forecast(now)
            _say(f"{title}: {percent}%, {forecast}" if forecast else f"{title}: {percent}%")

    yield advance
    _say(f"{title}: 100% in {duration(time.monotonic() - began)}")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
