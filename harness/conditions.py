"""The conditions of --where, such as process=ar1 or n>=1000, which pick a result's cells and a file's rows alike."""

import math
import operator
import re
from typing import Any, NamedTuple

#: The signs that compare numbers.
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
#: A column's name may have a sign of its own, as P(wait>5) has, and so may a label after the first equals sign.
_COMPARISON = re.compile(r"([^=]*?)\s*([<>]=?|!=)([^<>=]*)")
_EQUALITY = re.compile(r"(?s)([^=]*)(=)(.*)")


class Condition(NamedTuple):
    key: str
    sign: str
    #: What follows the sign, as it was typed.
    text: str

    def __str__(self) -> str:
        return "".join(self)

    @classmethod
    def parse(cls, typed: str, form: str = "KEY=VALUES") -> "Condition":
        if match := _COMPARISON.fullmatch(typed) or _EQUALITY.fullmatch(typed):
            return cls(*match.groups())
        raise ValueError(f"--where {typed} is not {form}, nor a comparison. Put one in quotes, as in '{typed}>=100'.")

    @classmethod
    def of_entry(cls, key: str, text: str) -> "Condition":
        """Return the condition of one entry of a `where` in Python, whose key may end in a sign."""
        match = _COMPARISON.fullmatch(key)
        return cls(match[1], match[2], text) if match and not match[3] else cls(key, "=", text)

    def compare(self, values: Any, bound: float) -> Any:
        """Return which values pass, given the number that the text stands for. A NaN never passes."""
        if math.isnan(bound):
            raise ValueError(f"cannot compare by {self}: {self.sign} takes one number.")
        return ORDERS[self.sign](values, bound)
