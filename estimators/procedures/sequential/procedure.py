"""What every sequential procedure shares: it decides how much to read, and its answer rests on that alone."""

import copy
import math
import re
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Fraction, Positive, Syntax, checked_level, show, unknown
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.inputs.user_data import UserData
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.procedures.sequential.runs import Runs
from sigmalab.estimators.result import Estimate, Fit, single

USUAL_LEVEL = 0.95
#: Gives a user's observations as (chains, length), with at least the length that is asked for.
Observe = Callable[[int], Array]
Seed = np.random.Generator | int | None


def _from_percentage(text: object) -> float | None:
    if not isinstance(text, str) or not re.fullmatch(r"(\d+\.?\d*|\.\d+) ?%", text):
        return None
    share = float(f"{text.rstrip(' %')}e-2")  # dividing by 100 would not always give the share as it is typed
    return share if math.isfinite(share) else None


Percentage = Annotated[float, Syntax("a percentage such as 15%", _from_percentage)]
Relative = Annotated[Positive | Percentage | None, Wording(percent="precision ±{}%")]
Level = Annotated[Fraction | None, Wording(number="level {}")]


@dataclass(frozen=True)
class Procedure(Estimator):
    """An estimator that reads its run until it is content. n is its budget.

    A subclass writes `follow`, and has the option `level`, since when to stop depends on that.
    """

    if TYPE_CHECKING:

        @property
        def level(self) -> float | None: ...

    def __post_init__(self) -> None:
        if self.level is not None:
            checked_level(self.level)
        super().__post_init__()
        relative = self.options.get("relative")
        if isinstance(relative, int | float) and relative >= 1:
            warnings.warn(
                f"relative={show(relative)} allows a half-length of {show(relative)} × the estimate. "
                f"For ±{show(relative)}%, write relative={show(relative)}%.",
                stacklevel=1,  # the same place each time, so that it is said once
            )

    def follow(self, runs: Runs) -> Fit:
        """Read each run as far as is needed, and return the answers with their `total_sample_size`."""
        raise NotImplementedError

    @property
    def first_look(self) -> int:
        """How many observations of each chain it reads in any case."""
        raise NotImplementedError

    def fit(self, paths: Paths) -> Fit:
        return self.follow(Runs.of(paths))

    def apply(self, paths: Paths) -> Fit:
        # The warm-up is left to `follow`, as it must not be chosen from what is never read.
        return self.fit(paths.split(self._chain_count))

    # A user's data.

    def __call__(self, x: ArrayLike, rng: Seed = None) -> Estimate:
        data = UserData.read(x, self._chain_count)
        self.require_shape(data.observations, data.columns)
        chains = data.draws.reshape(len(data.draws), -1)
        return self._answer(*self._read(lambda _: chains, chains.shape[1], rng), data.is_vector)

    def on_demand(self, observe: Observe, budget: int) -> Estimate:
        """Return the estimate from observations that are made only when they are asked for."""
        self.require(budget)
        return self._answer(*self._read(observe, budget // self._chain_count, None), is_vector=False)

    def _read(self, observe: Observe, budget: int, rng: Seed) -> tuple[Fit, Paths]:
        """Return the fit for a user's data, and what was read of them. Even the unit and the seed come from that."""
        opening = observe(self.first_look)[:, : self.first_look]
        seed = zlib.crc32(opening.tobytes()) if rng is None else rng

        def in_units(unit: float) -> tuple[Fit, Paths]:
            def source(numbers: list[int], length: int) -> Paths:
                with np.errstate(over="ignore"):
                    x = observe(length) if unit == 1 else observe(length) / unit
                return Paths(x[None, :, :, None], unit, streams=[lambda _: np.random.default_rng(seed)])

            runs = Runs(source, [0], budget, self._chain_count, unit)
            fit = self.follow(runs)
            return fit, runs.first(int(single(fit.total_sample_size)) // runs.chains)

        fit, read = in_units(unit_of(opening))
        better_unit = unit_of(observe(read.n)[:, : read.n])
        return (fit, read) if better_unit == read.unit else in_units(better_unit)

    # Levels.

    def for_levels(self, levels: tuple[float, ...]) -> list[Self]:
        return [self] if self.level else [self._with(level=level) for level in levels]

    @property
    def label(self) -> str:
        return self._with(level=None).label if self.level == USUAL_LEVEL else super().label

    def with_options(self, **options: object) -> Self:
        """Return the procedure with these options in place of its own."""
        for option in options.keys() - self.options.keys():
            raise unknown(f"option of {self.name}:", option, self.options)
        return type(self)(**self.options | options)

    def _with(self, **values: object) -> Self:
        """Return a copy with these attributes. Unlike `dataclasses.replace`, this checks and warns of nothing again."""
        changed = copy.copy(self)
        vars(changed).update(values)
        return changed
