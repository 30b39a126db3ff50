"""Interval scores by batches of replications: little enough to ship, and enough to pair estimators that share paths."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import ideal_score
from sigmalab.harness.store.replications import AXES, NoReplicationsError
from sigmalab.harness.store.results import CELL, read_results
from sigmalab.harness.summary.samples import Samples

BATCHES, SCORES = 20, "scores.nc"


def failure_score(level: Any) -> Any:
    """A replication with no interval is charged what one of no length would cost, about a normal mean."""
    return 2 / (1 - level) * math.sqrt(2 / math.pi) / ideal_score(level)


def _shipped(result: xr.Dataset) -> Array | None:
    if not (file := Path(result.encoding.get("folder", ""), SCORES)).is_file():
        return None
    identity, place = json.loads(result.attrs["identity"]), {dim: result[dim].values for dim in AXES}
    for dim in CELL[:2]:  # the file has the methods' own labels
        own = {entry["label"]: key for key, entry in identity[dim].items()}
        place[dim] = np.array([own[label] for label in place[dim]])
    return read_results(file)["scores"].sel(place).values


def batch_scores(result: xr.Dataset) -> Array:
    """By cell, level and batch. NaN where the replications are too few, or not at hand."""
    axes = [result[dim].values.tolist() for dim in AXES]
    scores = np.full((*map(len, axes), BATCHES), np.nan)
    try:
        with Samples(result) as samples:
            for index in np.ndindex(scores.shape[:-1]) if result.attrs["reps"] >= BATCHES else ():
                sample = samples.at(*(axis[i] for axis, i in zip(axes, index, strict=True)))
                assert sample
                each = np.where(np.isnan(sample.low), failure_score(sample.level), sample.scores)
                scores[index] = [batch.mean() for batch in np.array_split(each, BATCHES)]
    except NoReplicationsError:
        return scores if (shipped := _shipped(result)) is None else shipped
    return scores
