"""One measure over a study's grid, and its three variables in a Dataset."""

from typing import Any

import numpy as np

from sigmalab.harness.compute.measures import Measure, Sample
from sigmalab.harness.store.results import CELL
from sigmalab.harness.study.study import Place


class MeasureGrid:
    """The value, its MCSE and the exact value, each by process, estimator, n and level."""

    def __init__(self, measure: Measure, shape: tuple[int, ...]) -> None:
        self.measure = measure
        self.value, self.mcse, self.exact = np.full((3, *shape), np.nan)

    def enter(self, place: Place, level: int, *samples: Sample) -> None:
        if self.measure.by_level or level == 0:
            self.value[*place, level], self.mcse[*place, level] = self.measure.formula(*samples)

    def variables(self) -> dict[str, Any]:
        name, title = self.measure.name, self.measure.title
        parts = {
            name: (self.value, title),
            f"{name}_mcse": (self.mcse, f"MCSE of the {title}"),
            f"{name}_exact": (self.exact, f"exact {title}"),
        }
        dims, levels = ((*CELL, "level"), slice(None)) if self.measure.by_level else (CELL, 0)
        return {key: (dims, values[..., levels], {"long_name": text}) for key, (values, text) in parts.items()}
