"""The first release stepped `range()` in binary, so its results may have labels such as phi=0.30000000000000004."""

from collections.abc import Mapping
from typing import Any

from sigmalab.harness.study.overrides import DecimalRange, parse_value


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
    """Return a config with each of its ranges stepped as the first release did."""
    if _spells_range(value):
        value = parse_value("range", value)
    if isinstance(value, DecimalRange):
        return value.binary
    if isinstance(value, Mapping):
        return {key: in_binary(item) for key, item in value.items()}
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        return [in_binary(item) for item in value]
    return value
