"""What a kind of figure is asked for, and how a kind is declared."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import xarray as xr
from matplotlib.figure import Figure

from sigmalab.estimators import Estimator
from sigmalab.harness.publish.figures.drawing.page import Page
from sigmalab.harness.publish.figures.drawing.panel import AxisChoices, Panel
from sigmalab.harness.publish.figures.sheet import Arrangement
from sigmalab.harness.publish.variables import measure_named
from sigmalab.harness.summary.loading import subset


@dataclass(frozen=True)
class Request:
    """The arguments of `plot`, once they are checked."""

    everything: xr.Dataset
    where: Mapping[str, object] | None
    arrangement: Arrangement
    y: str | None
    measures: Sequence[str]
    baseline: str | Estimator | None
    adjusted: bool
    choices: AxisChoices
    page: Page
    ranked_by: str | Sequence[str]

    @functools.cached_property
    def result(self) -> xr.Dataset:
        """The cells that were picked."""
        return subset(self.everything, self.where)

    @property
    def mapped_measure(self) -> str:
        """What a heat map or a map shows."""
        if len(self.measures) > 1:
            raise ValueError("a heat map or a map shows one measure.")
        return measure_named(self.measures[0] if self.measures else "coverage", self.everything)


#: A kind returns panels of series for us to draw, or a figure that it has drawn itself.
Kind = Callable[[Request], list[Panel] | Figure]
KINDS: dict[str, Kind] = {}


def kind(name: str, about: str) -> Callable[[Kind], Kind]:
    """Declare a function as a kind of figure. `sigmalab plot --help` reads both texts from the source."""
    return lambda function: KINDS.setdefault(name, function)
