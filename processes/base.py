"""What every process offers."""

import copy
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigmalab.conf.common.component import Component
from sigmalab.conf.common.parameters import Count, Fraction, Range, Whole, checked
from sigmalab.conf.common.released_subclasses import give_hooks_both_names, give_way, taken_by_user, uncover_members
from sigmalab.processes.adjusted import CARRIED, Adjusted, transient_values
from sigmalab.processes.numerics.banded import solve_arma_for_ones
from sigmalab.processes.numerics.generator import Rngs
from sigmalab.processes.options import Multiplier, Offset, Transient

Array = NDArray[Any]
#: A truth of the steady state. It is a float for scalar output and an array for vectors, which only the process knows.
Moment = Any
#: The AR coefficients and the MA coefficients, from lag 1 on.
ARMAForm = tuple[tuple[float, ...], tuple[float, ...]]

#: Probabilities and terms below this share of the whole are lost in rounding, and are cut off.
NEGLIGIBLE = 1e-18
#: Probabilities that a user has typed may miss a sum of 1 by this much.
SUM_TOLERANCE = 1e-9
#: A repeated unit root is found only to about the square root of the machine's precision, so this counts as one.
NEARLY_UNIT_ROOT = 1 - 1e-7

#: A sum of autocovariances with no closed form is tried over these many lags in turn, until it has settled.
LAG_COUNTS = (2**10, 2**14, 2**18, 2**22)
#: Σ k² R_k has settled when its later half is this share of it. It only chooses a batch size, so six digits are plenty.
_SETTLED = 1e-6
#: With all the lags that are tried, this share is small enough. With more, the sum is not known.
_NEARLY_SETTLED = 1e-3

#: The options of every process, with the values at which they change nothing.
_UNADJUSTED: dict[str, Any] = {"offset": 0.0, "multiplier": 1.0, "transient": None}
#: The MSE of σ̂² goes as the fourth power of a multiplier, and must stay within the range of a float.
_MULTIPLIERS = Range(1e-70, 1e70)
#: A transient is tried on this many observations when the process is made.
_TRIED = 1000


class MissingMemberError(NotImplementedError, ValueError):
    """A user's class lacks a member. That is bad input, which the command line says in one line."""


def _missing(process: "Process", member: str) -> NotImplementedError:
    hint = "" if member == "fill" else " It may give NaN for what is not known."
    return MissingMemberError(f"the process {type(process).__name__} must define `{member}`.{hint}")


@dataclass(frozen=True)
class Process(Component):
    """The base class of all processes. A process draws sample paths, and knows the true values of its steady state.

    Those are `mean`, `sigma2`, `gamma`, `autocovariance` and `quantile`. For vector output with p columns, a path has
    the shape (n, p), the mean is a vector, and the next three are matrices.

    A subclass describes its plain output, and never looks at `offset`, `multiplier` or `transient`. If one of those is
    set, the base class applies it to the paths and the true values of a copy of the process that has none set.

    Examples
    --------
    >>> Process.create("ar1", phi=0.5).sample(100, rng=1).shape
    (100,)
    """

    role = "process"
    registry = {}  # noqa: RUF012
    #: Whether a shorter path is a prefix of a longer one from the same stream.
    nested: ClassVar[bool] = True
    yielding = tuple(_UNADJUSTED)

    offset: Offset = field(default=0.0, kw_only=True)
    multiplier: Multiplier = field(default=1.0, kw_only=True)
    transient: Transient = field(default=None, kw_only=True)

    def __init_subclass__(cls) -> None:
        give_way(cls)
        super().__init_subclass__()
        give_hooks_both_names(cls)
        if "first_autocovariances" in vars(cls) and "second_lag_moment" not in vars(cls):
            # A parent's closed form is that of other autocovariances.
            cls.second_lag_moment = Process.second_lag_moment  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        uncover_members(self)
        self._set("_adjusted", None)  # the checks are of the plain process
        super().__post_init__()
        del vars(self)["_adjusted"]
        adjustments = self.adjustments
        multiplier = adjustments.get("multiplier", 1)
        if multiplier == 0:
            raise ValueError(f"{self.name}: multiplier=0 is not allowed: it would leave nothing random.")
        if abs(multiplier) not in _MULTIPLIERS:
            raise ValueError(f"{self.name}: multiplier={multiplier} is not allowed: its size must be {_MULTIPLIERS}.")
        if "transient" in adjustments:
            try:
                transient_values(adjustments["transient"], _TRIED)
            except ValueError as error:
                raise ValueError(f"{self.name}: {error}") from None

    @property
    def adjustments(self) -> dict[str, Any]:
        """Those of `offset`, `multiplier` and `transient` that are set, and are not the user's own options."""
        shared = [option for option in _UNADJUSTED if option not in taken_by_user(type(self))]
        return {option: getattr(self, option) for option in shared if getattr(self, option) != _UNADJUSTED[option]}

    def without(self, *options: str) -> Self:
        """Return the process with these of its `adjustments` undone."""
        plain = copy.copy(self)
        vars(plain).pop("_adjusted", None)
        vars(plain).update({option: _UNADJUSTED[option] for option in options if option in self.adjustments})
        return plain

    @cached_property
    def _adjusted(self) -> Adjusted | None:
        return Adjusted(self.without(*_UNADJUSTED), **_UNADJUSTED | self.adjustments) if self.adjustments else None

    if not TYPE_CHECKING:  # with this in sight, a type checker would allow any attribute

        def __getattribute__(self, name: str) -> Any:
            if name in CARRIED and self._adjusted:
                return getattr(self._adjusted, name)
            return object.__getattribute__(self, name)

    def sample(self, n: int, rng: np.random.Generator | int | None = None) -> Array:
        """Draw a path.

        Parameters
        ----------
        n
            The number of observations.
        rng
            A NumPy generator, or a seed. Without one, each call gives another path.

        Returns
        -------
        numpy.ndarray
            The n observations. For vector output with p columns, the shape is (n, p).
        """
        path = np.empty((checked("n", n, Count), *self.observation_shape))
        self.fill(path, np.random.default_rng(rng))
        return path

    @property
    def observation_shape(self) -> tuple[int, ...]:
        """The shape of one observation: () for a number, and (p,) for a vector."""
        return ()

    def fill(self, out: Array, rng: np.random.Generator) -> None:
        """Draw a path into `out`."""
        self.fill_rows(out[None], (rng,))

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        """Draw a block of paths. A built-in process writes this in place of `fill`, and is then quicker to draw."""
        raise _missing(self, "fill")

    @property
    def mean(self) -> Moment:
        """The mean of an observation in steady state."""
        raise _missing(self, "mean")

    @property
    def sigma2(self) -> Moment:
        """The variance parameter σ², which is the sum of the autocovariances at all lags, positive and negative.

        It is the limit of n times the variance of the mean of n observations.
        """
        raise _missing(self, "sigma2")

    @property
    def gamma(self) -> Moment:
        """The constant γ = −2 Σ k R_k, over the autocovariances R_k at the lags k ≥ 1.

        It sets the leading bias of most estimators of σ². For batch means with batches of m, that is about γ/m.
        """
        raise _missing(self, "gamma")

    def second_lag_moment(self) -> float:
        """Return the constant that sets the bias of a smooth lag window. It is for scalar output only.

        A process that has a closed form should give it, as the sum may need millions of autocovariances.

        Returns
        -------
        float
            Σ k² R_k, over the autocovariances R_k at all lags k, positive and negative.
        """
        return self._summed_second_lag_moment

    @cached_property
    def _summed_second_lag_moment(self) -> float:
        for count in LAG_COUNTS:
            lags = np.arange(count)
            terms = lags**2 * self.autocovariance(lags)
            later_half, whole = np.abs(terms[count // 2 :]).sum(), np.abs(terms).sum()
            if math.isnan(whole) or later_half <= _SETTLED * whole:
                break
        return float(2 * terms.sum()) if later_half <= _NEARLY_SETTLED * whole else math.nan

    def first_autocovariances(self, count: int) -> Array:
        """Return the autocovariances at the lags from 0 to count − 1."""
        raise _missing(self, "first_autocovariances")

    def autocovariance(self, lags: ArrayLike) -> Moment:
        """Return the steady state's covariance of two observations that are a given lag apart.

        Parameters
        ----------
        lags
            A whole number, or an array of them. The sign of a lag is ignored.

        Returns
        -------
        float or numpy.ndarray
            The autocovariance at each lag, or NaN where it is not known. For vector output each is a matrix.
        """
        k = np.abs(np.asarray(lags))
        if k.dtype.kind not in "iuf" or not np.all(np.isfinite(k) & (k == np.floor(k))):
            raise ValueError("lags must be whole numbers.")
        return self.first_autocovariances(int(k.max(initial=0)) + 1)[k.astype(np.int64)]

    def sigma2_n(self, n: int) -> Moment:
        """Return n times the variance of the mean of n observations. As n grows, that tends to `sigma2`.

        Parameters
        ----------
        n
            The number of observations.

        Returns
        -------
        float or numpy.ndarray
            The value, which is a matrix for vector output. It is NaN if paths do not start in steady state.
        """
        n = checked("n", n, Count)
        if not self.stationary:
            return math.nan
        r = self.first_autocovariances(n)
        if self.observation_shape:
            total = np.tensordot(1 - np.arange(n) / n, r, 1)
            return total + total.T - r[0]
        return float(2 * np.sum((1 - np.arange(n) / n) * r) - r[0])

    def quantile(self, p: float) -> float:
        """Return the p-quantile of one observation in steady state.

        Parameters
        ----------
        p
            The share of the distribution that lies below the quantile.

        Returns
        -------
        float
            The quantile, or NaN if it is not known.
        """
        return float(self.steady_quantile(checked("p", p, Fraction)))

    def steady_quantile(self, p: float) -> float:
        """Return the value of `quantile`, for a p that has been checked."""
        return math.nan

    def expected_path(self, n: int) -> Array:
        """Return the expected value of each of a path's first observations, given the process's start.

        Parameters
        ----------
        n
            The number of observations.

        Returns
        -------
        numpy.ndarray
            The n expected values, in the shape of a path. They are NaN where they are not known.
        """
        n = checked("n", n, Whole)
        return np.full((n, *self.observation_shape), self.mean) if self.stationary else self.transient_means(n)

    def transient_means(self, n: int) -> Array:
        """Return the value of `expected_path`, for a start that is not stationary."""
        return np.full((n, *self.observation_shape), np.nan)

    @property
    def stationary(self) -> bool:
        """Whether paths start in steady state."""
        return getattr(self, "start", "stationary") == "stationary"

    @property
    def has_steady_covariances(self) -> bool:
        """Whether a path's covariances are those of the steady state, as they still are under a `transient`."""
        return self.stationary

    def of_run(self, run: int) -> Self:
        """Return the process that draws one of a replication's chains or runs, counted from 0."""
        return self

    def require(self, n: int, runs: int) -> None:
        """Raise a ValueError with the reason if so many runs of n observations each cannot be drawn."""

    @property
    def arma_form(self) -> ARMAForm | None:
        """The AR and MA coefficients of a process that is drawn as a Gaussian ARMA; None for any other."""
        return None

    @property
    def is_gaussian(self) -> bool:
        """Whether the observations are jointly normal, which gives exact variances and coverages."""
        return self.arma_form is not None

    def solve_for_ones(self, n: int) -> Array:
        """Return Σ⁻¹1, for the covariance matrix Σ of n observations. A Gaussian with no ARMA form writes this."""
        if self.arma_form is None:
            raise _missing(self, "solve_for_ones")
        return solve_arma_for_ones(*self.arma_form, self.autocovariance, n)

    @property
    def regenerative(self) -> bool:
        """Whether `regenerations` finds points at which the process starts afresh."""
        return False

    def regenerations(self, path: Array, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Mark the observations that begin a cycle. `rng` is in the state from which `path` was drawn."""
        return path == 0


give_hooks_both_names(Process)


@dataclass(frozen=True)
class Independent(Process):
    """A process of iid observations, such as one output per replication of a terminating model."""

    @property
    def gamma(self) -> float:
        return 0.0

    def second_lag_moment(self) -> float:
        return 0.0

    def first_autocovariances(self, count: int) -> Array:
        return np.where(np.arange(count) == 0, self.sigma2, 0.0)

    @property
    def regenerative(self) -> bool:
        return True

    def regenerations(self, path: Array, rng: np.random.Generator) -> NDArray[np.bool_]:
        return np.ones(path.size, bool)
