"""Numbers as text, with as many digits as their Monte Carlo errors call for."""

import math
from collections.abc import Iterable

import numpy as np

#: An error below this share of its value is only rounding.
_NEGLIGIBLE = 1e-12
#: A number gets an exponent if it would need more decimal places than this; or, with no error, from this size on.
_MOST_PLACES = 8
_LARGEST_IN_FULL = 1e9
#: The numbers of a table need no common factor if the largest lies in the first range. With one, all lie in the second.
_READABLE = (1e-3, 1e5)
_READABLE_WHEN_SCALED = (1e-2, 1e4)


def _unsigned_zero(value: float) -> float:
    return 0.0 if value == 0 else value


def to_places(value: float, places: int) -> str:
    """Round to so many decimal places. If they are negative, round to tens, hundreds and so on."""
    return f"{_unsigned_zero(round(value, places)):.{max(places, 0)}f}"


def digits(value: float, error: float = math.nan, significant: int = 4, zeros: int = 5) -> tuple[str, str]:
    """Return a value and its error as text: the error to two significant digits, and the value to the same place.

    A value with no error has so many `significant` digits. One that would end in more than so many `zeros` gets an
    exponent.
    """
    if math.isnan(value):
        return "", ""
    if math.isinf(value):
        return str(value), ""
    if not _NEGLIGIBLE * abs(value) < error < math.inf:
        if 10**significant <= abs(value) < _LARGEST_IN_FULL:
            return f"{value:.0f}", ""
        return f"{_unsigned_zero(value):.{significant}g}", ""
    error_exponent = int(f"{error:.1e}".partition("e")[2])  # after rounding, so that 0.0996 counts as 0.10
    places = 1 - error_exponent
    power = 0
    if not -zeros <= places <= _MOST_PLACES:
        power = math.floor(math.log10(max(abs(value), error)))
    exponent = f"e{power}" if power else ""
    unit = 10.0**power
    return to_places(value / unit, places + power) + exponent, to_places(error / unit, places + power) + exponent


def with_error(value: float, error: float) -> str:
    return " ± ".join(filter(None, digits(value, error))) or "–"


def common_power(magnitudes: Iterable[float]) -> int | None:
    """Return the power of ten to factor out of some numbers: 0 if they need none, and None if none suits them all."""
    sizes = np.array([size for size in magnitudes if 0 < size < math.inf])
    if not sizes.size or _READABLE[0] <= sizes.max() < _READABLE[1]:
        return 0
    power = math.floor(math.log10(np.median(sizes)))
    scaled = sizes / 10.0**power
    least, greatest = _READABLE_WHEN_SCALED
    return power if power and least <= scaled.min() and scaled.max() < greatest else None
