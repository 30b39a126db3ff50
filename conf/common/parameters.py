"""Check a value against its type annotation, and say what is allowed when it does not fit."""

import difflib
import functools
import inspect
import math
import numbers
import re
import reprlib
import types
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np


@dataclass(frozen=True)
class Range:
    """An interval of allowed numbers; `ends` gives its brackets, as in "[)"."""

    low: float
    high: float = math.inf
    ends: str = "[]"

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        return above and (value <= self.high if self.ends[1] == "]" else value < self.high)

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"{'of at least' if self.ends[0] == '[' else 'above'} {self.low:,}"
        if self.ends == "[]":
            return f"from {self.low:,} to {self.high:,}"
        return f"in {self.ends[0]}{self.low}, {self.high}{self.ends[1]}"


@dataclass(frozen=True)
class Syntax:
    """Text of a certain form. `read` gives its one spelling, or None if it is not of that form.

    It may also raise ValueError, to say what is wrong with a text that is meant to be of that form.
    """

    words: str
    read: Callable[[Any], str | float | None]


Whole = Annotated[int, Range(0)]
Count = Annotated[int, Range(1)]
AtLeastTwo = Annotated[int, Range(2)]
Positive = Annotated[float, Range(0, ends="()")]
NonNegative = Annotated[float, Range(0)]
Fraction = Annotated[float, Range(0, 1, "()")]

_ROUNDING = 1e-13
_NAMES = {int: "a whole number", float: "a number", bool: "true or false", str: "text", type(None): "null"}


class _MismatchError(Exception):
    pass


class _Resolved(str):
    """Text from a config that has been interpolated, so that any ${ which is left in it is meant as it stands."""


def plain(value: Any) -> Any:
    """Return OmegaConf's containers, alone or in a dict, as dicts and lists with their interpolations filled in."""
    if type(value) is dict:
        return {key: plain(item) for key, item in value.items()}
    if not type(value).__module__.startswith("omegaconf."):
        return value

    def item(key: object) -> Any:
        each = value[key]
        return _Resolved(each) if isinstance(each, str) and "${" in each else plain(each)

    return {key: item(key) for key in value} if isinstance(value, Mapping) else list(map(item, range(len(value))))


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Return `value` as the plain Python type that `annotation` asks for (1e6 as an int), or raise ValueError."""
    try:
        return _convert(value, annotation)
    except ValueError as reason:
        raise ValueError(f"{name}={show(value)[:80]} is not allowed: {reason}") from None
    except _MismatchError:
        hint = nearest(value, choices(annotation)) if isinstance(value, str) else ""
        if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?|true|false", value):
            value, hint = repr(value), " Write it without quotes."
        if re.fullmatch(r"\[?\d{1,3}(,\d{3})+\]?|'?0\d\d'?", show(value)):
            hint = " A comma parts the values of a sweep: write a thousand as 1000 or 1e3, and not as 1,000."
        if isinstance(value, str) and "${" in value:
            hint = " Only a file with `vars` or `defaults` fills in ${...}."
        given = show(value) if value is None or isinstance(value, numbers.Number | str) else reprlib.repr(value)
        raise ValueError(f"{name}={given[:80]} is not allowed: it must be {describe(annotation)}.{hint}") from None


def checked_level(level: Any) -> float:
    """Return a confidence level as a fraction, or raise ValueError."""
    if type(level) is float and 0 < level < 1:
        return level
    if isinstance(level, numbers.Real) and 1 < float(level) < 100:
        raise ValueError(f"level={show(level)} is not allowed: write it as a fraction, level={float(level) / 100:g}.")
    return checked("level", level, Fraction)


def alternatives(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, types.UnionType) else (annotation,)


def _convert(value: Any, annotation: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    value = plain(value)
    for option in alternatives(annotation):
        try:
            return _convert_one(value, option)
        except (_MismatchError, OverflowError):
            continue
    # Arithmetic such as np.geomspace's gives 512.0000000000001 for 512.
    if isinstance(value, float) and math.isfinite(value) and 0 < abs(value - round(value)) < _ROUNDING * abs(value):
        return _convert(round(value), annotation)
    raise _MismatchError


def _convert_one(value: Any, annotation: Any) -> Any:
    origin, args = get_origin(annotation), get_args(annotation)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    if origin is Annotated and isinstance(args[1], Syntax):
        if text := args[1].read(value):
            return text
    elif origin is Annotated:
        value = _convert(value, args[0])
        if all(value in limit for limit in args[1:] if isinstance(limit, Range)):
            return value
    elif origin is Literal:
        if isinstance(value, numbers.Number | str) and value in args:
            return value
    elif origin in (tuple, list):
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_convert(item, args[0]) for item in items)
    elif annotation is float:
        if is_number:
            return float(value) + 0.0  # no negative zero
    elif annotation is int:
        if is_number and value == int(value):
            return int(value)
    elif annotation in _NAMES:
        if isinstance(value, annotation):
            return value
    elif value is None or is_number or isinstance(value, str | bool):  # a plug-in's untyped option
        return value
    raise _MismatchError


def describe(annotation: Any) -> str:
    """Say in words which values an annotation allows."""
    words = []
    for option in alternatives(annotation):
        origin, args = get_origin(option), get_args(option)
        if origin is Annotated and isinstance(args[1], Syntax):
            words.append(args[1].words)
        elif origin is Annotated:
            words.append(" ".join([describe(args[0]), *(str(a) for a in args[1:] if isinstance(a, Range))]))
        elif origin is Literal:
            words.extend(map(str, args))
        elif origin in (tuple, list) and get_origin(args[0]) is Annotated and isinstance(get_args(args[0])[1], Syntax):
            words.append(f"{describe(args[0])}, or a list of them")
        elif origin in (tuple, list):
            words.append("a list of " + ("lists of numbers" if max(depths(option)) > 1 else "numbers"))
        else:
            words.append(_NAMES.get(option, "a number or a word"))
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def choices(annotation: Any) -> list[str]:
    return [str(a) for option in alternatives(annotation) if get_origin(option) is Literal for a in get_args(option)]


def depths(annotation: Any) -> set[int]:
    """Return the depths of the values that it allows: 0 for a scalar, 1 for a vector and 2 for a matrix."""
    return {1 + max(depths(get_args(a)[0])) if get_origin(a) in (tuple, list) else 0 for a in alternatives(annotation)}


def nearest(word: Any, known: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest valid spelling, or "" if none is near."""
    close = difflib.get_close_matches(str(word)[:100].lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {close[0]}?" if close else ""


def unknown(what: str, word: Any, known: Iterable[str]) -> ValueError:
    known = list(known)
    allowed = f"Choose from: {', '.join(known)}." if known else "There are none."
    return ValueError(f"unknown {what} {str(word)[:80]!r}.{nearest(word, known)} {allowed}")


def show(value: Any) -> str:
    """Return a value as it is typed on the command line, with all its digits."""
    if isinstance(value, tuple | list):
        return f"[{','.join(map(show, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


class KeywordError(TypeError, ValueError):
    """A keyword is wrong. Python calls that a TypeError, and all our other bad input is a ValueError."""


def require_known(what: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise `KeywordError`, with the nearest spelling, for the first of the given keywords that is not known."""
    for keyword in given:
        if keyword not in known:
            raise KeywordError(*unknown(what, keyword, known).args)


def keywords(**synonyms: str) -> Callable[[Callable[Parameters, Returned]], Callable[Parameters, Returned]]:
    """Return a decorator that checks the keywords of a public function, and takes OmegaConf's containers for it.

    Each of the `synonyms` is another spelling of the parameter that it names. The function gets the value under that
    name only. A synonym that was released stays in the signature, where type checkers look for it.
    """

    def decorate(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
        names = list(inspect.signature(function).parameters)
        known = [name for name in names if name not in synonyms]

        @functools.wraps(function)
        def checking(*values: Parameters.args, **given: Parameters.kwargs) -> Returned:
            for synonym, name in synonyms.items():
                if (value := given.pop(synonym, None)) is None:
                    continue
                if given.get(name) is not None or name in names[: len(values)]:
                    raise KeywordError(f"{synonym} and {name} are the same thing: give only one of them.")
                given[name] = value
            require_known(f"keyword of {function.__name__}():", given, known)
            return function(*map(plain, values), **plain(given))

        return checking

    return decorate
