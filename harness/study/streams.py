"""Random streams. A path depends on the seed, the process and the replication index, and on nothing else."""

import functools
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from sigmalab.conf.common.component import is_plugin
from sigmalab.conf.common.parameters import Count, Range, checked, keywords
from sigmalab.estimators.paths import Stream
from sigmalab.harness.study.plugins import load_plugins
from sigmalab.processes import Process
from sigmalab.processes.base import Array
from sigmalab.processes.numerics import generator

Seed = Annotated[int, Range(0, 2**128 - 1)]
Rep = Annotated[int, Range(0, 2**32 - 1)]
#: A stream's key is made of 32-bit words: four for the seed, four for each label, and one for the replication.
_SEED_BYTES, _LABEL_BYTES, _REP_BYTES = 16, 16, 4
#: This is 2¹²⁸ over the golden ratio, whose multiples are spread most evenly.
_CHAIN_STEP = 0x9E3779B97F4A7C15F39CC0605CEDC835


def seeding(seed: int, process: Process) -> bytes:
    # These are the words that SeedSequence(seed, spawn_key=key) hashes. Given ready, they take half the time.
    return seed.to_bytes(_SEED_BYTES, "little") + _words(process.label)


def _words(label: str) -> bytes:
    return hashlib.sha256(label.encode()).digest()[:_LABEL_BYTES]


def _stream(head: bytes, rep: int, label: str = "") -> Generator:
    words = head + rep.to_bytes(_REP_BYTES, "little") + (_words(label) if label else b"")
    return Generator(SFC64(SeedSequence(np.frombuffer(words, "<u4"))))


def streams(seed: int, process: Process) -> Callable[[int], Generator]:
    """Return a function that gives each replication's generator: SFC64, keyed by the process and the replication."""
    return functools.partial(_stream, seeding(seed, process))


def estimator_streams(seed: int, process: Process, reps: Sequence[int]) -> list[Stream]:
    """Return the streams for estimators that draw. Each has the key of its path, and then the estimator's label."""
    head = seeding(seed, process)
    return [functools.partial(_stream, head, rep) for rep in reps]


def reference_stream(seed: int, process: Process, run: int) -> Generator:
    """Return the generator of one reference run. Its last four words are those of no estimator's label."""
    return _stream(seeding(seed, process), run, "a reference run")


def chain_seed(seed: int, chain: int) -> int:
    """Return the seed of one chain of a sequential procedure. The first has the study's, and the others lie far off."""
    return (seed + chain * _CHAIN_STEP) % 2**128


def draw(process: Process, out: Array, head: bytes, reps: Sequence[int], runs: int) -> None:
    """Fill a row for each replication: with one path, or with independent runs end to end from the same stream.

    `head` is from `seeding`. `reps` ascend, and may have gaps.
    """
    by_run = out.reshape(len(reps), runs, -1, *process.observation_shape)
    processes = [process.of_run(run) for run in range(runs)]
    if type(process).fill is not Process.fill or not generator.matches_numpy():
        for path, rep in zip(by_run, reps, strict=True):
            rng = _stream(head, rep)
            for of_run, run in zip(processes, path, strict=True):
                of_run.fill(run, rng)
        return
    rngs = generator.seeded(np.frombuffer(head, "<u4"), range(reps[0], reps[-1] + 1))
    if len(rngs) > len(reps):
        rngs = np.take(np.asarray(rngs), np.subtract(reps, reps[0]))
    if runs == 1:
        process.fill_rows(out, rngs)
        return
    block = np.empty_like(by_run[:, 0], order="C")
    for run, of_run in enumerate(processes):
        of_run.fill_rows(block, rngs)
        by_run[:, run] = block


@keywords()
def sample_path(
    process: Process | str,
    n: int,
    *,
    seed: int,
    rep: int,
    runs: int = 1,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[str | Path] = (),
) -> Array:
    """Draw again the path that a study gave its estimators in one replication.

    Parameters
    ----------
    process, options
        A process, or its name and its options.
    n
        The run length.
    seed, rep
        The study's seed, and the replication, counted from 0.
    runs
        The number of independent runs that share the n observations, as under `replications` or `chains`.
    plugins
        Python files that define the process.

    Returns
    -------
    numpy.ndarray
        The observations. Several runs come one after the other.

    Examples
    --------
    >>> sample_path("ar1", 1000, seed=1, rep=7, options={"phi": 0.5}).shape
    (1000,)
    """
    load_plugins([plugins] if isinstance(plugins, str | Path) else plugins)
    if not isinstance(process, Process):
        process = Process.create(getattr(process, "name", str(process)), **(options or {}))
    n = checked("n", n, Count)
    seed = checked("seed", seed, Seed)
    rep = checked("rep", rep, Rep)
    runs = checked("runs", runs, Annotated[int, Range(1, n)])
    path = np.empty((n - n % runs, *process.observation_shape))
    draw(process, path[None], seeding(seed, process), range(rep, rep + 1), runs)
    return path


def _digest(values: Array) -> str:
    # Single precision ignores the last bits, which may differ between CPUs.
    return hashlib.sha256(values.astype("<f4").tobytes()).hexdigest()[:12]


@functools.cache
def library_digest() -> str:
    """Return a digest that changes if NumPy's seeding or one of its common samplers does.

    Results store it, so the draws must stay as they are. There are enough normals and exponentials to reach the tails.
    """
    rng = Generator(SFC64(SeedSequence(1, spawn_key=(2, 3, 4, 5, 6))))
    draws = [rng.random(64), rng.standard_normal(4096), rng.standard_exponential(4096), rng.lognormal(size=64)]
    return _digest(np.concatenate([*draws, rng.gamma(2, size=64), rng.poisson(20, 64), rng.integers(100, size=64)]))


def stream_digest(process: Process) -> str:
    """Return a digest that changes if a process's paths do. A plug-in is not run: its answers are checked instead."""
    if is_plugin(process):
        return library_digest()
    return library_digest() + _digest(sample_path(process, 16, seed=0, rep=0))
