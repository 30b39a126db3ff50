"""Interval scores by batches of replications: little enough to ship, and enough to pair estimators that share paths."""

import json
import math
from pathlib import Path

import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import ideal_score
from sigmalab.harness.store.methods import ROLES, own_labels
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.store.results import AXES, read_results
from sigmalab.harness.summary.samples import Samples, places

BATCHES = 20
SCORES = "scores.nc"


def failure_score(level: float | Array) -> Array:
    """Return the score of a run that gives no interval: that of an interval of length 0 about a normal mean."""
    return 2 / (1 - level) * math.sqrt(2 / math.pi) / ideal_score(level)


def batch_scores(result: xr.Dataset) -> Array:
    """Return the mean scores by cell, level and batch. They are NaN if the replications are too few, or not at hand."""
    scores = np.full((*(result.sizes[dim] for dim in AXES), BATCHES), np.nan)
    if result.attrs["reps"] < BATCHES:
        return scores
    try:
        with Samples(result) as samples:
            for index, where in places(result).items():
                sample = samples[where]
                each = np.where(np.isnan(sample.low), failure_score(sample.level), sample.scores)
                scores[index] = [batch.mean() for batch in np.array_split(each, BATCHES)]
    except NoReplicationsError:
        if "folder" in result.encoding and (file := Path(result.encoding["folder"], SCORES)).is_file():
            return _shipped(result, file)
    return scores


def _shipped(result: xr.Dataset, file: Path) -> Array:
    identity = json.loads(result.attrs["identity"])
    place = {dim: result[dim].values.tolist() for dim in AXES}
    for role in ROLES:
        place[role] = own_labels(identity, role, place[role])
    return read_results(file)["scores"].sel(place).values
