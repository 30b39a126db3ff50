"""KEY=VALUE arguments, in Hydra's grammar. Every way to write a list gives a list."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from sigmalab.conf.common.labels import read_value, split_outside_brackets
from sigmalab.conf.common.parameters import show
from sigmalab.harness import limits
from sigmalab.harness.study.hydra_calls import parsed_override

#: Paths and addresses are taken as typed, so that they need no quoting.
_VERBATIM = ("out", "scheduler", "plugins", "config_dir", "study")
#: Before a key, this removes it.
REMOVE = "~"
#: The functions of Hydra's grammar, of which we take the first two.
_SWEEPS = ("range", "choice")
_HYDRA_FUNCTIONS = (*_SWEEPS, "interval", "glob", "sort", "shuffle", "tag", "int", "float", "str", "bool", "json_str")
#: An error repeats this many characters of what was typed.
_QUOTED = 80


class DecimalRange(list[float]):
    """The values of a `range()` with a fractional part, stepped in decimal: 0.3, and not 0.30000000000000004."""

    def __init__(self, start: float, stop: float, step: float, binary: list[float]) -> None:
        first, end, stride = (Decimal(repr(number)) for number in (start, stop, step))
        super().__init__(float(first + i * stride) for i in range(math.ceil((end - first) / stride)))
        #: The values as Hydra steps them.
        self.binary = binary


def spells_sweep(value: object) -> bool:
    """Return whether a value is text in one of the command line's spellings of a list."""
    if not isinstance(value, str):
        return False
    has_items = len(split_outside_brackets(value, "(", ")")) > 1
    return has_items or value.startswith("range(") or (value.startswith("choice(") and "," in value)


def literally(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a method's options, written so that each is read back as one value."""
    return {option: [value] if spells_sweep(value) else value for option, value in options.items()}


def parse_overrides(arguments: Iterable[str]) -> dict[str, Any]:
    parsed: dict[str, Any] = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key = key.lstrip("+")
        if key.startswith(REMOVE) and not equals:
            parsed[key] = None
            continue
        if not (key and equals and text):
            raise ValueError(f"{argument[:_QUOTED]!r} is not KEY=VALUE: write it with no spaces, as in n=1000,10000.")
        if key == "plugins":
            parsed[key] = [part.strip("'\" ") for part in text.removeprefix("[").removesuffix("]").split(",") if part]
        elif key in _VERBATIM or key.startswith(("hydra.", "hydra/")):
            parsed[key] = text[1:-1] if text[0] == text[-1] and text[0] in "'\"" else text
        else:
            parsed[key] = parse_value(key, text)
    return parsed


def _parts(text: str) -> list[str]:
    """Split a value into its quoted texts, square brackets, commas and what lies between. Round brackets stay whole."""
    parts: list[str] = []
    for piece in re.split(r"""('[^']*'|"[^"]*"|[][,])""", text):
        if parts and not parts[-1].startswith(("'", '"')) and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += piece
        else:
            parts.append(piece)
    return parts


def _needs_quotes(part: str) -> bool:
    """Return whether this is a formula or a label. Hydra's grammar has no ^, and takes a bracket for its own call."""
    plain = re.fullmatch(r"([][\w .,=+*/^()-]|\$\{[\w.]+\})+", part, re.ASCII)
    is_call = part.partition("(")[0].strip() in _HYDRA_FUNCTIONS and "(" in part
    return bool(plain) and not is_call and any(sign in part for sign in "(^")


def _depth(text: str) -> int:
    """Return how deeply the brackets in a value nest."""
    steps = {"[": 1, "{": 1, "]": -1, "}": -1}
    return max(itertools.accumulate(steps.get(character, 0) for character in text), default=0)


def parse_value(key: str, text: str) -> Any:
    """Return the value that `text` spells. A sweep gives a list."""
    if len(text) > limits.OVERRIDE_CHARACTERS or _depth(text) > limits.STUDY_DEPTH:
        raise ValueError(f"the value of {key} is too long or too deeply nested: put it in a study file.")
    if type(number := read_value(text)) in (int, float) and show(number) == text:  # which need not wait for Hydra
        return number
    unreadable = ValueError(
        f"cannot read {key}={text[:_QUOTED]}: write one value, a,b or [a,b] or range(start,stop,step)."
    )
    parts = _parts(text)
    rest = "".join(part for part in parts if not _needs_quotes(part) and not part.startswith(("'", '"')))
    if set(re.findall(r"(\w+)\s*\(", rest)) - set(_SWEEPS) or rest.count("(") > 1:
        raise unreadable
    quoted = "".join(f"'{part.strip()}'" if _needs_quotes(part) else part for part in parts)
    try:
        if (override := parsed_override(quoted)) is None:
            raise unreadable
        value: Any = override.value()
        if override.is_range_sweep() and not (value.stop - value.start) / value.step <= limits.AXIS:
            raise ValueError(f"{key}={text} has too many values: the limit is {limits.AXIS:,}.")
        values = _plain(list(override.sweep_iterator()) if override.is_sweep_override() else value)
        if override.is_range_sweep() and any(isinstance(number, float) for number in values):
            return DecimalRange(value.start, value.stop, value.step, values)
        return values
    except (RecursionError, ArithmeticError):
        raise unreadable from None


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return getattr(value, "text", value)  # a quoted string


def _spells_range(value: object) -> bool:
    return isinstance(value, str) and value.startswith("range(")


def has_range(value: object) -> bool:
    """Return whether a config holds a `range()` anywhere."""
    if isinstance(value, DecimalRange) or _spells_range(value):
        return True
    if isinstance(value, Mapping):
        return any(map(has_range, value.values()))
    return isinstance(value, list) and any(map(has_range, value))


def in_binary(value: Any) -> Any:
    """Return a config with each of its ranges stepped as Hydra does. A stored result may have such values."""
    if _spells_range(value):
        value = parse_value("range", value)
    if isinstance(value, DecimalRange):
        return value.binary
    if isinstance(value, Mapping):
        return {key: in_binary(item) for key, item in value.items()}
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        return [in_binary(item) for item in value]
    return value
