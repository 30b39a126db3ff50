"""The command line. Only this package prints or exits, and each command imports what it needs when it runs."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from sigmalab.harness.cli.arguments import parse


def _say(message: object, *_: object) -> None:
    print(f"sigmalab: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done; 1 a claim or a run failed; 2 bad input; 130 or 143 interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if not hasattr(stream, "reconfigure"):
            continue
        if stream.isatty():  # a terminal with no σ should not end a finished run
            stream.reconfigure(errors="replace")
        else:  # a file or a pipe gets UTF-8, whatever the locale, and a path's bytes as they came
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")
    if argv is None:  # the process is ours, and its many imported objects are not worth searching for garbage
        gc.set_threshold(200_000, 50, 100)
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
            return 2
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (RunError, OSError) as error:
            _say(f"error: {error}{resume}")
            return 1
        except KeyboardInterrupt as interruption:
            _say(f"interrupted.{resume}")
            return 143 if isinstance(interruption, Terminated) else 130
