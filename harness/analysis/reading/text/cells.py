"""What one cell of text holds: a number, a missing value, or words."""

import csv
import functools
import math
import re
from dataclasses import dataclass

_MISSING = re.compile(
    r"|[-–—.?]|n[./]?a\.?|[-+]?nan|null|none|nil|missing|<na>|#n/a|#[a-z/0]+[!?]|[-+]?inf(inity)?|-?1\.#[a-z]+0*",
    re.IGNORECASE,
)
_EXPONENT = r"([ed][-+]?\d+)?"
#: The form of a number under each decimal mark. Its whole part is plain, or in groups of three digits.
_NUMBERS = {
    ".": re.compile(rf"[-+]?(\d+|(?=\.\d)|[1-9]\d?\d?([,' ’]\d\d\d)+)(\.\d*)?{_EXPONENT}", re.IGNORECASE | re.ASCII),
    ",": re.compile(rf"[-+]?(\d+|[1-9]\d?\d?([.' ’]\d\d\d)+)(,\d+)?{_EXPONENT}", re.IGNORECASE | re.ASCII),
}
_FULL_WIDTH = {code: code - ord("！") + ord("!") for code in range(ord("！"), ord("～") + 1)}
#: This makes full-width characters, dashes and spaces plain, and drops zero-width spaces and signs of currency.
_TIDY = {**_FULL_WIDTH, **str.maketrans("−–\xa0\u202f\u2009", "--   ", "\u200b$€£")}
_LOGICAL = {"true": 1.0, "false": 0.0}


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


@functools.lru_cache(maxsize=2**16)
def number(cell: str, decimal: str) -> float:
    """Return the value of a cell, which may have separators of thousands, or NaN if it is not a number."""
    text = cell.translate(_TIDY).strip().removeprefix("'")
    if negative := re.fullmatch(r"\((\d.*)\)|(\d.*)-", text):  # as accounts and old mainframes write them
        text = f"-{negative[1] or negative[2]}"
    if not _NUMBERS[decimal].fullmatch(text):
        return _LOGICAL.get(text.lower(), math.nan)
    return float(re.sub(rf"[^-+\de{decimal}]", "", text.lower().replace("d", "e")).replace(",", "."))


def is_number(cell: str, marks: str = ".,") -> bool:
    """Return whether a cell is a number under any of these decimal marks."""
    return any(not math.isnan(number(cell, mark)) for mark in marks)


def is_words(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


@dataclass(frozen=True)
class Dialect:
    """How the fields of a line are set apart, and what marks the decimals."""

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

    @property
    def decimals(self) -> str:
        """The decimal mark, in words."""
        return "decimal commas" if self.decimal == "," else "decimal points"

    def __str__(self) -> str:
        called = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}
        return f"split at {called.get(self.delimiter, self.delimiter)}, with {self.decimals}"
