"""The lugsail correction: [V(m) − c V(⌊m/r⌋)] / (1 − c), which offsets the leading bias term."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.estimators.sizing import Size, Sized


@dataclass(frozen=True)
class Correctable(Sized):
    lugsail: Literal["none", "zero", "over"] = field(default="none", kw_only=True)

    def _lugsail(self) -> tuple[int, float]:
        """r and c. `zero` cancels the leading bias term, and `over` flips its sign."""
        if self.lugsail == "none":
            return 1, 0.0
        q = self._asymptotics().order
        return (2, 2.0**-q) if self.lugsail == "zero" else (3, 2 / (1 + 3**q))

    def _smallest(self) -> int:
        return self._lugsail()[0]

    def _terms(self, size: Size) -> list[tuple[float, Size]]:
        r, c = self._lugsail()
        if not c:
            return [(1.0, size)]
        m = int(size.m // r)
        return [(1 / (1 - c), size), (-c / (1 - c), Size(size.n, m, size.n // m))]


def squared_integral(window: Callable[[Array], Array], r: int, c: float, reach: int = 1) -> float:
    """∫w² over the line for the lugsail form of a lag window that is 0 past `reach`; Var → 2σ⁴ (m/n) ∫w²."""
    # Every kink of every window, corrected or not, lies on a multiple of 1/12.
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x = (np.arange(12 * reach)[:, None] + (nodes + 1) / 2) / 12
    return float(np.sum(weights * ((window(x) - c * window(r * x)) / (1 - c)) ** 2) / 12)
