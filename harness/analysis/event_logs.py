"""From the event logs of an output's runs to observations at equal steps of time."""

from typing import NamedTuple

import numpy as np

from sigmalab.estimators import time_averages
from sigmalab.estimators.paths import Array

#: One busy run among many quiet ones must not multiply the data by more than this.
_MOST_INTERVALS_PER_EVENT = 10


class EventLog(NamedTuple):
    """One run, in which each value holds from its time until the next."""

    times: Array
    values: Array
    #: The stretch of time that is used.
    start: float
    end: float

    def averages(self, count: int) -> Array:
        return time_averages(self.times, self.values, count, start=self.start, end=self.end)

    def states(self, count: int) -> Array:
        """Return the value in the middle of each of so many equal intervals."""
        middles = self.start + (self.end - self.start) / count * (np.arange(count) + 0.5)
        return self.values[np.searchsorted(self.times, middles, side="right") - 1]


def on_one_grid(logs: list[EventLog], instants: bool) -> tuple[list[Array], float]:
    """Return each run's averages over intervals of one length, or its states at `instants`, and that length.

    The longest run has as many intervals as the busiest has events. Each other run is stretched by at most half an
    interval to hold a whole number of them, so that its mean is still its exact time average.
    """
    spans = [log.end - log.start for log in logs]
    events = [max(log.times.size - 1, 1) for log in logs]
    length = max(spans) / min(max(events), _MOST_INTERVALS_PER_EVENT * sum(events) // len(logs))
    read = EventLog.states if instants else EventLog.averages
    return [read(log, max(round(span / length), 1)) for log, span in zip(logs, spans, strict=True)], length
