"""The first-order moving average."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import ARMAForm, Array
from sigmalab.processes.gaussian import CentredGaussian
from sigmalab.processes.numerics.generator import Rngs, normals


@kernel
def _average(paths: Array, theta: float, earlier: Array) -> None:
    """Replace innovations with observations. `earlier` holds the innovation before each row's first."""
    for row in range(len(paths)):
        x, before = paths[row], earlier[row, 0]
        for i in range(x.size):
            x[i], before = theta * before + x[i], x[i]


@dataclass(frozen=True)
class MA1(CentredGaussian):
    """A Gaussian MA(1) process whose innovations have variance 1.

    For independent standard normal innovations ε_i,

        X_i = θ ε_(i−1) + ε_i.

    Parameters
    ----------
    theta
        The coefficient θ.

    References
    ----------
    - QuantEcon: ARMA processes and their autocovariances.

    Examples
    --------
    >>> MA1(theta=0.5).sigma2
    2.25
    """

    name = "ma1"
    display_name = "MA(1)"
    shown = ("theta",)
    theta: Annotated[float, Wording(symbol=r"$\theta$")] = 0.9

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        earlier = normals(np.empty((len(out), 1)), rngs)
        _average(normals(out, rngs), self.theta, earlier)

    @property
    def sigma2(self) -> float:
        return (1 + self.theta) ** 2

    @property
    def gamma(self) -> float:
        return -2 * self.theta

    def second_lag_moment(self) -> float:
        return 2 * self.theta

    def first_autocovariances(self, count: int) -> Array:
        return np.concatenate([[1 + self.theta**2, self.theta], np.zeros(count)])[:count]

    @property
    def arma_form(self) -> ARMAForm:
        return (), (self.theta,)
