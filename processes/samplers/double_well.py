"""A sampler that lingers in one mode, and now and then jumps to the other."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Range
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array
from sigmalab.processes.finite_chain import FiniteChain, OnFiniteChain
from sigmalab.processes.numerics.generator import Rngs, normal, uniforms

#: The grid reaches to where the potential is this high, and so the density is exp(−40) of its peak.
_HIGHEST_POTENTIAL = 40
#: Points for each standard deviation of a step. The trapezoid rule's error on a normal is then far below rounding.
_POINTS_PER_SD = 2.5
#: If a step leaves the grid with a greater chance than this, the chain is taken to diverge.
_MOST_ESCAPE = 1e-12
#: Exponents are capped here, so that products of two densities are not subnormal numbers, which are slow.
_LARGEST_EXPONENT = 300


@kernel
def _langevin(out: Array, rngs: Rngs, previous: Array, pull: float, spread: float) -> None:
    """Take Langevin steps from each row's `previous` value."""
    for row in range(len(out)):
        path, rng, x = out[row], rngs[row], previous[row]
        for i in range(path.size):
            x += spread * normal(rng) - pull * x * (x * x - 1)
            path[i] = x


@dataclass(frozen=True)
class DoubleWell(OnFiniteChain):
    """Langevin steps in a potential with two wells, at −1 and 1.

    The potential is H(x² − 1)². For the step size h and independent standard normal ε_i,

        X_(i+1) = X_i − 4hH X_i (X_i² − 1) + √(2h) ε_i.

    The true values are those of these steps, and not of the diffusion that they approximate. They come from a grid,
    which is exact to about ten digits because the transition density is smooth.

    Parameters
    ----------
    height
        The height H of the barrier between the wells.
    step
        The step size h.

    References
    ----------
    - Roberts and Tweedie (1996): Langevin diffusions and their discrete steps.

    Examples
    --------
    >>> round(DoubleWell().sigma2, 2)
    659.61
    """

    name = "double_well"
    display_name = "Double well"
    shown = ("height",)

    height: Annotated[float, Range(0.1, 12), Wording(symbol="$H$")] = 3.0
    step: Annotated[float, Range(0.0002, 0.1)] = 0.01

    def _settle(self) -> None:
        if self._chain.pi @ np.abs(1 - self._densities.sum(axis=1)) > _MOST_ESCAPE:
            raise ValueError(f"step={self.step:g} is too long for height={self.height:g}: the chain could diverge.")

    @cached_property
    def _grid(self) -> Array:
        spread = math.sqrt(2 * self.step)
        reach = math.sqrt(1 + math.sqrt(_HIGHEST_POTENTIAL / self.height)) + 2 * spread
        return np.linspace(-reach, reach, 2 * math.ceil(_POINTS_PER_SD * reach / spread) + 1)

    @property
    def _densities(self) -> Array:
        """The chance of a step from each point of the grid to each other, by the trapezoid rule."""
        x, variance = self._grid, 2 * self.step
        centres = x - 4 * self.step * self.height * x * (x * x - 1)
        heights = np.exp(-np.minimum((x - centres[:, None]) ** 2 / (2 * variance), _LARGEST_EXPONENT))
        return heights * (x[1] - x[0]) / math.sqrt(2 * math.pi * variance)

    @cached_property
    def _chain(self) -> FiniteChain:
        return FiniteChain(self._densities / self._densities.sum(axis=1, keepdims=True), self._grid)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        # One step from the grid's steady state is the continuous one.
        previous = self._grid[self._chain.steady_states(uniforms(np.empty((len(out), 1)), rngs)[:, 0])]
        _langevin(out, rngs, previous, 4 * self.step * self.height, math.sqrt(2 * self.step))

    @property
    def mean(self) -> float:
        return 0.0
