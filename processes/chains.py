"""What the processes share whose chains can start apart."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sigmalab.processes.base import Array, Process


@dataclass(frozen=True)
class StartsApart(Process):
    """A process with the options `start`, `spread` and `starts`, of which at most one may be set."""

    if TYPE_CHECKING:  # each process declares these itself, with its own types and in its own order
        start: Any = dataclasses.field(init=False)
        spread: float = dataclasses.field(init=False)
        starts: Any = dataclasses.field(init=False)

    def _settle(self) -> None:
        if self.starts is not None and not self.starts:
            raise ValueError("starts is empty: give a start for each chain.")
        if (self.start != "stationary") + (self.spread != 1) + (self.starts is not None) > 1:
            raise ValueError("start, spread and starts each say how a path begins: give only one of them.")

    @property
    def first_start(self) -> Any:
        """The start of a path that is drawn on its own, which is that of the first chain."""
        return self.starts[0] if self.starts else self.start

    @property
    def stationary(self) -> bool:
        return self.first_start == "stationary" and self.spread == 1

    def of_run(self, run: int) -> Self:
        if not self.starts:
            return self
        changes: dict[str, Any] = {"starts": None, "start": self.starts[run % len(self.starts)]}
        return dataclasses.replace(self, **changes)

    def require(self, n: int, runs: int) -> None:
        if self.starts and runs != len(self.starts):
            raise ValueError(f"the process has starts for {len(self.starts)} chains, and the estimator takes {runs}.")

    def expected_path(self, n: int) -> Array:
        """Return the expected value of each of the first n observations. With `starts`, it is the chains' mean."""
        if not self.starts:
            return super().expected_path(n)
        return np.mean([self.of_run(run).expected_path(n) for run in range(len(self.starts))], axis=0)
