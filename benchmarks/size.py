"""Time and peak memory of the main process, at a usual size and at ten times it. Each case is one command."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

#: Runs the command line, then reports its own peak memory: that of its workers is not counted.
MEASURED = """
import resource, sys
from sigmalab.harness.cli import main
status = main(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
sys.exit(status)
"""
STUDY = "run process=ar1 estimator=bm,obm,spectral figures=false jobs=2 overwrite=true out=o"
CASES = {
    "n = {:,}": (1_000_000, lambda n: f"{STUDY} reps=300 n={n}"),
    "reps = {:,}": (100_000, lambda reps: f"{STUDY} n=1000,2000,4000 reps={reps}"),
    "{:,} cells": (
        200,
        lambda cells: (
            f"{STUDY} estimator=obm estimator.obm.batches=range(2,22) reps=10000 "
            f"n=range(1000,1010) process.ar1.phi=range(0,{cells / 4000},0.05)"
        ),
    ),
    "analyze, {:,} rows of 2 columns": (1_000_000, lambda rows: f"analyze {write_rows(rows)} --column wait"),
}


def write_rows(count: int) -> Path:
    path, rng = Path(folder, "rows.csv"), np.random.default_rng(0)
    with path.open("w") as file:
        file.write("id,wait\n")
        for start in range(0, count, 100_000):
            file.writelines(f"{i},{x}\n" for i, x in enumerate(rng.exponential(size=100_000).tolist(), start))
    return path


def measure(words: str) -> tuple[float, float]:
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", MEASURED, *words.split()], cwd=folder, capture_output=True, check=True)
    return time.perf_counter() - began, float(done.stdout.split()[-1])


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        measure(f"{STUDY} reps=10")  # compiles
        for title, (usual, command) in CASES.items():
            for size in (usual, 10 * usual):
                seconds, megabytes = measure(command(size))
                print(f"{title.format(size):42}{seconds:7.1f} s {megabytes:7.0f} MB", flush=True)
