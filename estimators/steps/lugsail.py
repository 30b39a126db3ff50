"""The lugsail correction [V(m) − c V(m/r)] / (1 − c), which offsets the leading bias term of a form V."""

import math
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple, TypeVar

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.estimators.forms.form import Form, Size, Term, WeightedSum

Lugsail = Annotated[
    Literal["none", "zero", "over", "adapt"],
    Doc(
        "A correction of the bias, from Vats and Flegal (2022), which subtracts part of the estimate at a smaller "
        'm. "zero" cancels the leading bias term, "over" flips its sign, and "adapt" lies between them.'
    ),
    Wording(
        values={"none": "no lugsail", "zero": "zero lugsail", "over": "over lugsail", "adapt": "adaptive lugsail"},
        unstated="none",
    ),
]
#: r, by which the second size is smaller. It is also the least m, as that size must be 1 or more.
SHRINK = {"none": 1, "zero": 2, "over": 3, "adapt": 2}


class Correction(NamedTuple):
    r: int
    c: float

    @classmethod
    def of(cls, kind: str, order: int, batches: float) -> "Correction":
        """Return r and c for a method whose bias is of order 1/m^order. `adapt` nears `zero` as the batches grow."""
        if kind == "none":
            return _UNCORRECTED
        r = SHRINK[kind]
        if kind == "zero":
            return cls(r, 1 / r**order)
        if kind == "over":
            return cls(r, 2 / (1 + r**order))
        return cls(r, (math.log(batches) + 1) / (r**order * math.log(batches) + 1))

    def applied(self, form: Form) -> Form:
        """Return the corrected form. A whole size stays whole."""
        if not self.c:
            return form
        n, m, _ = form.size
        smaller = form.at(Size.of(n, m / self.r if m % 1 else m // self.r))
        return WeightedSum(form.size, (Term(1 / (1 - self.c), form), Term(-self.c / (1 - self.c), smaller)))


_UNCORRECTED = Correction(SHRINK["none"], 0.0)
Method = TypeVar("Method")


def without_lugsail(estimator: Method) -> Method:
    """Return the estimator without its lugsail, or the same object if it has none."""
    if getattr(estimator, "lugsail", "none") == "none":
        return estimator
    return replace(estimator, lugsail="none")  # type: ignore[type-var]
