"""Put a finished run of the benchmark into the package, as its standings: `make standings`."""

import shutil
import sys
from pathlib import Path

import numpy as np

from sigmalab.harness import load, load_replications
from sigmalab.harness.store.results import RESULTS, STANDINGS
from sigmalab.harness.store.view import AXES, View
from sigmalab.harness.summary.ranking import SCORES, batch_scores

#: A test computes this many replications of each cell again, to see that the code still gives them.
WITNESSES = 8

if __name__ == "__main__":
    result = load(sys.argv[1])
    scores = load_replications(result)[["low", "high"]].isel(rep=slice(WITNESSES)).reset_coords(drop=True).load()
    scores["scores"] = (*AXES, "batch"), batch_scores(result).astype(np.float32)
    scores = scores.assign_coords({dim: View(result).own_values(dim) for dim in AXES[:2]})
    STANDINGS.mkdir(parents=True, exist_ok=True)
    scores.drop_attrs().assign_attrs(format_version=result.attrs["format_version"]).to_netcdf(
        STANDINGS / SCORES, engine="h5netcdf"
    )
    shutil.copyfile(Path(sys.argv[1], RESULTS), STANDINGS / RESULTS)
