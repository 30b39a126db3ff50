"""The command line. Only this package prints or exits, and each command imports what it needs when it runs."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from sigmalab.harness.cli.arguments import parse

FAILED, BAD_INPUT = 1, 2
#: As in a shell, the status after a signal is 128 and its number: SIGINT, SIGPIPE and SIGTERM.
INTERRUPTED, PIPE_CLOSED, TERMINATED = 130, 141, 143
#: The libraries leave millions of objects behind as they are imported, and searching those for garbage is time lost.
_RARE_COLLECTIONS = 200_000, 50, 100


def _say(message: str) -> None:
    print(f"sigmalab: {message}", file=sys.stderr)


def _set_encodings() -> None:
    for stream in (sys.stdout, sys.stderr):
        if not hasattr(stream, "reconfigure"):
            continue
        if stream.isatty():  # a terminal with no σ should not end a finished run
            stream.reconfigure(errors="replace")
        else:  # a file or a pipe gets UTF-8, whatever the locale, and a path's bytes as they came
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    _set_encodings()
    if argv is None:  # the process is ours
        gc.set_threshold(*_RARE_COLLECTIONS)
        atexit.register(gc.freeze)
    arguments = parse(sys.argv[1:] if argv is None else argv)
    from sigmalab.harness.errors import RunError, Terminated

    resume = " Finished work is kept: the same command resumes." if arguments.command == "run" else ""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            status: int = importlib.import_module(f"{__name__}.{arguments.command}").main(arguments)
            sys.stdout.flush()
            return status
        except ValueError as error:
            _say(f"error: {error}")
            return BAD_INPUT
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return PIPE_CLOSED
        except (RunError, OSError) as error:
            _say(f"error: {error}{resume}")
            return FAILED
        except KeyboardInterrupt as interruption:
            _say(f"interrupted.{resume}")
            return TERMINATED if isinstance(interruption, Terminated) else INTERRUPTED
