"""Progress on stderr: a bar in a terminal, and plain lines anywhere else."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

LINE_SECONDS = 5


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


@contextlib.contextmanager
def progress(title: str, total: float, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with each amount of work done."""
    console = Console(stderr=True)
    if not shown or not total:
        yield lambda _: None
    elif console.is_terminal and not console.is_jupyter:
        columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
        with Progress(*columns, TimeRemainingColumn(), console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=total)
            yield lambda amount: bar.advance(task, amount)
    else:
        began = last = time.monotonic()
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done, last
            done, now = done + amount, time.monotonic()
            # Long runs write less often, so that a log of hours stays short.
            if now - last > max(LINE_SECONDS, (now - began) / 20) and 0 < done < 0.999 * total:
                last, left = now, (now - began) * (total / done - 1)
                print(f"{title}: {done / total:.0%}, about {duration(left)} remaining", file=sys.stderr, flush=True)

        yield advance
        print(f"{title}: 100% in {duration(time.monotonic() - began)}", file=sys.stderr, flush=True)
