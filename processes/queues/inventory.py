"""The costs of an (s, S) inventory system."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import NonNegative, Range
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array
from sigmalab.processes.finite_chain import FiniteChain, OnFiniteChain
from sigmalab.processes.numerics.generator import Rngs, uniforms
from sigmalab.processes.numerics.poisson import poisson_pmf

#: S − s is limited, because the truth comes from a dense matrix with a row for each level of stock.
_WIDEST_GAP = 1000
#: The guide table has this many entries, which is more than the likely values of any demand that is allowed.
_GUIDES = 256


@kernel
def _periods(path: Array, state: int, after: Array, ordering: Array, keeping: Array, demands: Array) -> None:
    """Replace uniforms with costs. `demands` is cumulative, and a guide table makes its search short."""
    guide = np.searchsorted(demands, np.arange(_GUIDES) / _GUIDES, side="right")
    for i in range(path.size):
        demand = guide[int(_GUIDES * path[i])]
        while demands[demand] <= path[i]:
            demand += 1
        following = after[state] - demand
        path[i] = ordering[state] + keeping[following]
        state = following


@dataclass(frozen=True)
class Inventory(OnFiniteChain):
    """Each period's cost in an (s, S) inventory system with Poisson demand.

    If a period begins with a stock below s, an order raises it to S at once. Then comes the demand, and what cannot be
    met is owed. Successive costs have a strong negative correlation.

    Parameters
    ----------
    reorder, up_to
        The levels s and S.
    demand
        The mean demand in a period.
    setup, price
        The fixed cost of an order, and the cost of each unit in it.
    holding, shortage
        The cost of each unit that is left at the period's end, and of each unit that is then owed.

    References
    ----------
    - SimOpt: a description of the (s, S) policy, in a kindred model.

    Examples
    --------
    >>> round(Inventory().mean, 3)
    112.108
    """

    name = "inventory"
    display_name = "Inventory"
    shown = ("reorder", "up_to")

    reorder: Annotated[int, Wording(symbol="$s$")] = 17
    up_to: Annotated[int, Wording(symbol="$S$")] = 57
    demand: Annotated[float, Range(0, 500, "(]")] = 25.0
    setup: NonNegative = 32.0
    price: NonNegative = 3.0
    holding: NonNegative = 1.0
    shortage: NonNegative = 5.0

    def _settle(self) -> None:
        if not 0 <= self.up_to - self.reorder <= _WIDEST_GAP:
            raise ValueError(f"up_to={self.up_to} must be from 0 to {_WIDEST_GAP:,} above reorder={self.reorder}.")

    @cached_property
    def _demands(self) -> Array:
        return poisson_pmf(self.demand) / poisson_pmf(self.demand).sum()

    @cached_property
    def _tables(self) -> tuple[Array, Array, Array]:
        """For each level of stock: the level's index after ordering, the order's cost, and the cost of ending there."""
        stock = np.arange(self.reorder - self._demands.size + 1, self.up_to + 1)
        after = np.where(stock < self.reorder, self.up_to, stock)
        ordering = np.where(stock < self.reorder, self.setup + self.price * (after - stock), 0.0)
        return after - stock[0], ordering, np.where(stock > 0, self.holding, -self.shortage) * stock

    @cached_property
    def _chain(self) -> FiniteChain:
        after, ordering, keeping = self._tables
        matrix = np.zeros((after.size, after.size))
        for row, level in zip(matrix, after, strict=True):
            row[level - np.arange(self._demands.size)] = self._demands
        return FiniteChain(matrix, ordering[:, None] + keeping)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        firsts = self._chain.steady_states(uniforms(np.empty((len(out), 1)), rngs)[:, 0])
        demands = np.cumsum(self._demands)
        for path, first in zip(uniforms(out, rngs), firsts, strict=True):
            _periods(path, first, *self._tables, demands / demands[-1])
