"""The study of nine estimators here, over its time in another checkout. They take turns, so load falls on both alike.

`python benchmarks/against.py FOLDER`, where FOLDER holds the other checkout under the name `sigmalab`.
"""

import hashlib
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

#: The replications at each n, and how often each study is run.
REPS = {24_000: 20_000, 1200: 200_000}
TURNS = 7


def serve() -> None:
    """For each n that is read, run the study, and print its CPU seconds and a digest of its replications."""
    from sigmalab.harness import load_replications, run

    estimators = {name: {"batches": [10, 20, 40]} for name in ("bm", "obm", "spectral")}
    study = {"processes": "ar1", "estimators": estimators, "jobs": 1, "figures": False, "progress": False}
    for n in map(int, sys.stdin):
        with TemporaryDirectory() as out:
            began = time.process_time()
            run(**study, n=n, reps=REPS[n], out=out)
            seconds = time.process_time() - began
            with load_replications(out) as stored:
                values = [stored[name].values.tobytes() for name in ("point", "sigma2", "low", "coverage_conditional")]
        print(seconds, hashlib.sha256(b"".join(values)).hexdigest(), flush=True)


def ask(server: subprocess.Popen, n: int) -> tuple[float, str]:
    print(n, file=server.stdin, flush=True)
    seconds, digest = server.stdout.readline().split()
    return float(seconds), digest


def compare(folder: str) -> None:
    pipes = {"args": [sys.executable, __file__], "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    elsewhere = os.environ | {"PYTHONPATH": str(Path(folder).resolve())}
    with subprocess.Popen(**pipes) as here, subprocess.Popen(**pipes, env=elsewhere) as there:
        for n in REPS:
            (_, our_bits), (_, their_bits) = ask(here, n), ask(there, n)  # these compile
            pairs = [(ask(here, n)[0], ask(there, n)[0]) for _ in range(TURNS)]
            ratios = [ours / theirs for ours, theirs in pairs]
            bits = "the same bits" if our_bits == their_bits else "OTHER BITS"
            print(f"n = {n:,}: {median(ratios):.2f} of its time ({min(ratios):.2f} to {max(ratios):.2f}), {bits}")


if __name__ == "__main__":
    compare(sys.argv[1]) if sys.argv[1:] else serve()
