"""A stopping rule that drives the user's own simulation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.nesting import MethodLabel, any_method
from sigmalab.conf.common.parameters import Count, checked
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.inputs import arrays
from sigmalab.estimators.paths import Array
from sigmalab.estimators.procedures.sequential.procedure import Procedure
from sigmalab.estimators.procedures.sequential.stopping import WORDS, Stopping
from sigmalab.estimators.result import Estimate

Simulate = Callable[[np.random.Generator], ArrayLike]
_RETURNED = "what simulate returned"


class _Simulation:
    """All that a user's simulation has given so far, with a row for each chain."""

    def __init__(self, simulate: Simulate, rng: np.random.Generator, procedure: Procedure, budget: int) -> None:
        self._simulate, self._rng = simulate, rng
        self._chains = procedure.independent_runs
        self._budget = budget // self._chains
        self._is_binary = isinstance(procedure, Stopping) and procedure.rule == "proportion"
        self._x, self._length = np.empty((self._chains, 0)), 0

    def observe(self, length: int) -> Array:
        """Simulate until each chain has at least this length, and return all that there is."""
        while self._length < length:
            values = self._next()[:, : self._budget - self._length]
            if self._is_binary and (others := values[(values != 0) & (values != 1)]).size:
                raise ValueError(f"rule=proportion needs 0 or 1, and simulate returned {others[0]}.")
            end = self._length + values.shape[1]
            if end > self._x.shape[1]:
                self._x = np.hstack([self._x, np.empty((self._chains, end))])
            self._x[:, self._length : end], self._length = values, end
        return self._x[:, : self._length]

    def _next(self) -> Array:
        returned = np.atleast_1d(self._simulate(self._rng))
        if self._chains > 1 and (len(returned) != self._chains or returned.ndim > 2):
            raise ValueError(
                f"the rule takes {self._chains} chains, so simulate must return the shape ({self._chains},) or "
                f"({self._chains}, m), and returned {returned.shape}."
            )
        values = arrays.observations(returned if self._chains == 1 else returned.ravel(), _RETURNED)
        if not values.size:
            raise ValueError("simulate returned no observations.")
        return values.reshape(self._chains, -1)


def _procedure(rule: object = Stopping.rule, **options: Any) -> Procedure:
    """Return the procedure that a rule names: a user's own, or else `stopping` with that rule."""
    is_a_name = isinstance(rule, str) and rule.isidentifier()
    if not is_a_name or (rule not in WORDS and rule in Estimator.registry):
        label = any_method(Estimator, "obm").read(rule)
        if isinstance(label, MethodLabel) and isinstance(own := label.method, Procedure):
            return own.with_options(**options)
    return Stopping.create("sigmalab.stopping", rule=rule, **options)


def run_until(
    simulate: Simulate, rng: np.random.Generator | int | None = None, *, budget: int = 1_000_000, **options: Any
) -> Estimate:
    """Call `simulate(rng)` until a stopping rule is met or `budget` observations are drawn.

    Parameters
    ----------
    simulate
        Your simulation. It takes a NumPy generator, and returns one observation or an array of the next few. For a rule
        with several chains or runs, it returns that for each of them.
    rng
        A NumPy generator, or a seed.
    budget
        The most observations to draw.
    **options
        The options of `Stopping`. If `rule` is a sequential plug-in, the other options are that plug-in's.

    Returns
    -------
    Estimate
        The estimate at the point where the rule stopped, or where the budget ran out.

    Examples
    --------
    >>> e = run_until(lambda rng: rng.normal(), rng=1, half_width=0.1)
    >>> e.half_length(0.95) <= 0.1
    True
    """
    procedure, budget = _procedure(**options), checked("budget", budget, Count)
    return procedure.on_demand(_Simulation(simulate, np.random.default_rng(rng), procedure, budget).observe, budget)
