"""What one cell of text holds: a number, a missing value, or words."""

import csv
import functools
import math
import re
from dataclasses import dataclass
from typing import Any

_MISSING = re.compile(
    r"|[-–—.?]|n[./]?a\.?|[-+]?nan|null|none|nil|missing|<na>|#n/a|#[a-z/0]+[!?]|[-+]?inf(inity)?|-?1\.#[a-z]+0*",
    re.IGNORECASE,
)
_NUMBERS = {
    decimal: re.compile(rf"[-+]?({whole}|{grouped}){rest}([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)
    for decimal, whole, grouped, rest in (
        (".", r"\d+|(?=\.\d)", r"[1-9]\d?\d?([,' ’]\d\d\d)+", r"(\.\d*)?"),
        (",", r"\d+", r"[1-9]\d?\d?([.' ’]\d\d\d)+", r"(,\d+)?"),
    )
}
_TIDY: dict[int, Any] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width digits and signs
_TIDY |= str.maketrans("−–\xa0\u202f\u2009", "--   ", "\u200b$€£")
_LOGICAL = {"true": 1.0, "false": 0.0}


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


@functools.lru_cache(maxsize=2**16)
def number(cell: str, decimal: str) -> float:
    """The value of a cell, with any separators of thousands; NaN if it is not a number."""
    text = cell.translate(_TIDY).strip().removeprefix("'")
    if negative := re.fullmatch(r"\((\d.*)\)|(\d.*)-", text):  # as accounts and old mainframes write them
        text = f"-{negative[1] or negative[2]}"
    if not _NUMBERS[decimal].fullmatch(text):
        return _LOGICAL.get(text.lower(), math.nan)
    return float(re.sub(rf"[^-+\de{decimal}]", "", text.lower().replace("d", "e")).replace(",", "."))


def is_number(cell: str, marks: str = ".,") -> bool:
    return any(not math.isnan(number(cell, mark)) for mark in marks)


def is_words(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


@dataclass(frozen=True)
class Dialect:
    #: A space stands for any run of spaces and tabs.
    delimiter: str
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        line = line.replace("\t", " ").strip(" ") if self.delimiter == " " else line
        try:
            return [
                cell.strip() for cell in next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
            ]
        except csv.Error:  # an enormous field
            return [line]

    def __str__(self) -> str:
        called = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}
        marks = "commas" if self.decimal == "," else "points"
        return f"split at {called.get(self.delimiter, self.delimiter)}, with decimal {marks}"
