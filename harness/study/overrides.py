"""KEY=VALUE arguments, in Hydra's grammar. Every way to write a list gives a list."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

from sigmalab.harness import limits

#: Paths and addresses are taken as typed, so that they need no quoting.
_VERBATIM = ("out", "scheduler", "plugins")


def parse_overrides(arguments: Iterable[str]) -> dict[str, Any]:
    parsed: dict[str, Any] = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key = key.lstrip("+")
        if not (key and equals and text):
            raise ValueError(f"{argument[:80]!r} is not KEY=VALUE: write it with no spaces, as in n=1000,10000.")
        if key == "plugins":
            parsed[key] = [part.strip("'\" ") for part in text.removeprefix("[").removesuffix("]").split(",") if part]
        elif key in _VERBATIM:
            parsed[key] = text[1:-1] if text[0] == text[-1] and text[0] in "'\"" else text
        else:
            parsed[key] = parse_value(key, text)
    return parsed


def parse_value(key: str, text: str) -> Any:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    nesting = itertools.accumulate((c in "[{") - (c in "]}") for c in text)
    if len(text) > limits.OVERRIDE_CHARACTERS or max(nesting, default=0) > limits.STUDY_DEPTH:
        raise ValueError(f"the value of {key} is too long or too deeply nested: put it in a study file.")
    unreadable = ValueError(f"cannot read {key}={text[:80]}: write one value, a,b or [a,b] or range(start,stop,step).")
    if set(re.findall(r"(\w+)\s*\(", text)) - {"range", "choice"} or text.count("(") > 1:
        raise unreadable
    try:
        override = OverridesParser.create().parse_overrides([f"key={text}"])[0]
        value: Any = override.value()
        if override.is_range_sweep() and not (value.stop - value.start) / value.step <= limits.AXIS:
            raise ValueError(f"{key}={text} has too many values: the limit is {limits.AXIS:,}.")
        return _plain(list(override.sweep_iterator()) if override.is_sweep_override() else value)
    except (HydraException, RecursionError, ArithmeticError):
        raise unreadable from None


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return getattr(value, "text", value)  # a quoted string
