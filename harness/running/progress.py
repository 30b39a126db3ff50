"""Progress: a bar in a terminal or a notebook, and plain lines on stderr anywhere else."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from html import escape

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from sigmalab.conf.common.display import in_notebook

#: Lines are at least this many seconds apart, and at least this share of the time so far, so that a log stays short.
LINE_SECONDS, LINE_SHARE = 5, 0.05
#: Starting workers and compiling make the beginning slow, so the pace is taken only once this share is done.
START_SHARE = 0.01
#: The pace is trusted once it has been taken over this share of the work, or over this many seconds.
SOUND_SHARE, SOUND_SECONDS = 0.1, 60
#: A notebook's bar is drawn again no more often than this.
REDRAW_SECONDS = 0.2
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
    if console.is_jupyter:
        showing = _notebook_bar(title, total)
    elif console.is_terminal:
        showing = _bar(title, total, console)
    else:
        showing = _lines(title, total)
    with showing as advance:
        yield advance


@contextlib.contextmanager
def _notebook_bar(title: str, total: float) -> Iterator[Advance]:
    """Show a bar that is plain HTML. Rich's would need widgets, and a saved notebook would show nothing of it."""
    from IPython.display import DisplayHandle

    pace, output = Pace(total), DisplayHandle()
    began = last_shown = time.monotonic()

    def bar(words: str) -> dict[str, str]:
        text = f"{title}: {pace.share:.0%} {words}".rstrip()
        html = f'<progress max=1 value="{min(pace.share, 1):.3f}"></progress> {escape(text)}'
        return {"text/plain": text, "text/html": in_notebook(html)}

    def advance(amount: float) -> None:
        nonlocal last_shown
        now = time.monotonic()
        pace.advance(amount, now)
        if now - last_shown > REDRAW_SECONDS:
            last_shown = now
            forecast = pace.forecast(now)
            output.update(bar(f"({forecast})" if forecast else ""), raw=True)

    output.display(bar(""), raw=True)
    try:
        yield advance
    except BaseException:
        output.update(bar("(stopped)"), raw=True)
        raise
    output.update(bar(f"in {duration(time.monotonic() - began)}"), raw=True)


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
