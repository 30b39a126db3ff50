"""The lugsail correction: [V(m) − c V(m/r)] / (1 − c), which offsets the leading bias term."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.region import cholesky
from sigmalab.estimators.result import Fit
from sigmalab.estimators.sizing import Size, Sized

_SHRINK = {"none": 1, "zero": 2, "over": 3, "adapt": 2}


@dataclass(frozen=True)
class Correctable(Sized):
    lugsail: Literal["none", "zero", "over", "adapt"] = field(default="none", kw_only=True)

    def _lugsail(self, size: Size) -> tuple[int, float]:
        """r and c. `zero` cancels the leading bias term, `over` flips its sign, and `adapt` nears `zero` as b grows."""
        r, q = _SHRINK[self.lugsail], self._asymptotics().order
        if self.lugsail == "adapt":
            log_b = math.log(size.n / size.m if self._overlaps() else size.b)
            return r, (log_b + 1) / (r**q * log_b + 1)
        return r, {"none": 0.0, "zero": 2.0**-q, "over": 2 / (1 + 3**q)}[self.lugsail]

    def _smallest(self) -> int:
        return _SHRINK[self.lugsail]

    def _terms(self, size: Size) -> list[tuple[float, Size]]:
        r, c = self._lugsail(size)
        if not c:
            return [(1.0, size)]
        m: Any = size.m / r if size.m % 1 else int(size.m // r)  # a whole size stays whole
        return [(1 / (1 - c), size), (-c / (1 - c), Size(size.n, m, int(size.n // m)))]

    def _plain(self) -> Self:
        return replace(self, lugsail="none")

    @property
    def definite(self) -> bool:
        return self.lugsail == "none"

    def _size_of(self, n: int, m: float) -> Size:
        return Size(n, int(m) if m % 1 == 0 else m, self.batches or int(n // m))  # type: ignore[arg-type]

    def _joint_fallback(self, chains: Chains, m: float) -> Joint:
        plain = self._plain()._at_size(chains, self._size_of(chains.n, m))
        return super()._joint_fallback(chains, m) if cholesky(plain.sigma2) is None else plain

    def _fallback(self, path: Paths, m: float) -> Fit:
        if self.lugsail == "none":
            return super()._fallback(path, m)
        plain, size = self._plain(), self._size_of(path.n, m)
        sigma2 = plain._sigma2(path, size)
        return Fit(sigma2=sigma2, df=plain._df(size)) if sigma2[0] >= 0 else super()._fallback(path, m)


def squared_integral(window: Callable[[Array], Array], r: int, c: float, reach: int = 1) -> float:
    """∫w² over the line for the lugsail form of a lag window that is 0 past `reach`; Var → 2σ⁴ (m/n) ∫w²."""
    # Every kink of every window, corrected or not, lies on a multiple of 1/12.
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x = (np.arange(12 * reach)[:, None] + (nodes + 1) / 2) / 12
    return float(np.sum(weights * ((window(x) - c * window(r * x)) / (1 - c)) ** 2) / 12)
