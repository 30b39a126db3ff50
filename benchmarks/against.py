"""The study of nine estimators here, over its time in another checkout. They take turns, so load falls on both alike.

`python benchmarks/against.py FOLDER`, where FOLDER holds the other checkout under the name `sigmalab`.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

#: The replications at each n, and how often each study is run.
REPS = {24_000: 20_000, 1200: 200_000}
TURNS = 9
REPS_COMPARED = 100


def serve() -> None:
    """For each n and reps that are read, run the study, and print its CPU seconds and some of its intervals."""
    from sigmalab.harness import load_replications, run

    estimators = {name: {"batches": [10, 20, 40]} for name in ("bm", "obm", "spectral")}
    study = {"processes": "ar1", "estimators": estimators, "jobs": 1, "figures": False, "progress": False}
    for line in sys.stdin:
        n, reps = map(int, line.split())
        with TemporaryDirectory() as out:
            began = time.process_time()
            run(**study, n=n, reps=reps, out=out)
            seconds = time.process_time() - began
            with load_replications(out) as stored:
                print(seconds, *stored["low"].isel(rep=slice(REPS_COMPARED)).values.ravel().tolist(), flush=True)


def ask(server: subprocess.Popen, n: int, reps: int) -> np.ndarray:
    print(n, reps, file=server.stdin, flush=True)
    return np.array(server.stdout.readline().split(), float)


def compare(folder: str) -> None:
    pipes = {"args": [sys.executable, __file__], "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    elsewhere = os.environ | {"PYTHONPATH": str(Path(folder).resolve())}
    with subprocess.Popen(**pipes) as here, subprocess.Popen(**pipes, env=elsewhere) as there:
        for n, reps in REPS.items():
            ours, theirs = (ask(server, n, REPS_COMPARED)[1:] for server in (here, there))  # these compile
            print(f"n = {n:,}: the intervals differ by {np.abs(ours - theirs).max():.1e} at most")
            studies = [(server, count) for server in (here, there) for count in (reps, 2)]
            turns = [[ask(server, n, count)[0] for server, count in studies] for _ in range(TURNS)]
            whole, start_up, their_whole, their_start_up = np.min(turns, axis=0)
            print(f"    {whole / their_whole:.2f} of its time, {whole:.2f} s")
            print(f"    {(whole - start_up) / (their_whole - their_start_up):.2f} without start-up, {start_up:.2f} s")


if __name__ == "__main__":
    compare(sys.argv[1]) if sys.argv[1:] else serve()
