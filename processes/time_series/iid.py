"""Independent observations."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from scipy.special import ndtri

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Fraction
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import ARMAForm, Array, Independent
from sigmalab.processes.numerics.generator import Rngs, exponentials, normals, uniforms


@kernel
def _exponentiate(paths: Array) -> None:
    """Exponentiate in place by the C library, as NumPy's lognormal does. `np.exp` may differ in the last bit."""
    for row in range(len(paths)):
        for i in range(paths.shape[1]):
            paths[row, i] = math.exp(paths[row, i])


@dataclass(frozen=True)
class IID(Independent):
    """Independent normal, exponential, lognormal or Bernoulli observations.

    The process is elementary, and has no source of its own.

    Parameters
    ----------
    distribution
        The law of an observation: "normal" is N(0, 1), "exponential" has mean 1, "lognormal" is exp(N(0, 1)), and
        "bernoulli" is 0 or 1.
    probability
        The chance of a 1, for "bernoulli".

    Examples
    --------
    >>> IID("bernoulli", probability=0.2).mean
    0.2
    """

    name = "iid"
    display_name = "IID"
    shown = ("distribution",)
    distribution: Annotated[
        Literal["normal", "exponential", "lognormal", "bernoulli"],
        Wording(
            values={
                "normal": "normal",
                "exponential": "exponential",
                "lognormal": "lognormal",
                "bernoulli": "Bernoulli",
            }
        ),
    ] = "normal"
    probability: Annotated[Fraction, Wording(symbol="$p$")] = 0.5

    @classmethod
    def display_head(cls, phrases: dict[str, str], items: dict[str, list[str]]) -> str:
        return f"{cls.display_name} {phrases.pop('distribution', '')}".strip()

    def _settle(self) -> None:
        if self.distribution != "bernoulli":  # so that a sweep over both options holds each process once
            self._set("probability", IID.probability)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        if self.distribution == "exponential":
            exponentials(out, rngs)
        elif self.distribution == "bernoulli":
            out[:] = uniforms(out, rngs) < self.probability
        elif self.distribution == "lognormal":
            _exponentiate(normals(out, rngs))
        else:
            normals(out, rngs)

    @property
    def mean(self) -> float:
        means = {"normal": 0.0, "exponential": 1.0, "lognormal": math.exp(0.5), "bernoulli": self.probability}
        return means[self.distribution]

    @property
    def sigma2(self) -> float:
        variances = {"lognormal": math.e * (math.e - 1), "bernoulli": self.probability * (1 - self.probability)}
        return variances.get(self.distribution, 1.0)

    def steady_quantile(self, p: float) -> float:
        return {
            "normal": ndtri(p),
            "exponential": -math.log1p(-p),
            "lognormal": math.exp(ndtri(p)),
            "bernoulli": 1.0 if p + self.probability > 1 else 0.0,
        }[self.distribution]

    @property
    def arma_form(self) -> ARMAForm | None:
        return ((), ()) if self.distribution == "normal" else None
