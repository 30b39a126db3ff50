"""Speed, as ratios within one run. The floor is default_rng().standard_normal drawing as many variates on one core.

Run it on an idle machine: `make bench`, or `python benchmarks/speed.py study kernels` for some sections.
"""

import functools
import math
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sigmalab import processes
from sigmalab.estimators import BatchMeans, Estimator, Spectral, Stopping, estimate
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.spectral.windows import WINDOWS
from sigmalab.estimators.steps.size_rules import FROM_DATA
from sigmalab.harness import load_replications, run, sample_path
from sigmalab.harness.compute.blocks import CHUNK
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.streams import draw, seeding
from sigmalab.processes import AR1, IID, MM1, VAR1, Bank, Process

BATCHES = (10, 20, 40)
WORKLOAD = [Estimator.create(name, batches=b) for name in ("bm", "obm", "spectral") for b in BATCHES]


MOST_COST = {"initial_sequence": 1, "auto": 2, "moment_ls": None}


def best(work: Callable[[], Any], repeats: int = 5) -> float:
    """Return the least time of several, after one call that compiles and warms."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times[1:])


def floor() -> float:
    """Return the seconds per variate, drawn 20,000 at a time so that they stay in the cache."""
    rng = np.random.default_rng(0)
    return best(lambda: [rng.standard_normal(20_000).size for _ in range(200)]) / 4e6


def show(case: str, value: float, unit: str, most: float | None = None, least: float | None = None) -> None:
    target = verdict = ""
    if most:
        target, verdict = f"at most {most}", "met" if value <= most else "MISSED"
    elif least:
        target, verdict = f"at least {least}", "met" if value >= least else "MISSED"
    print(f"{case:56}{value:9.2f} {unit:20}{target:14}{verdict}", flush=True)


def study_seconds(
    n: int,
    reps: int,
    jobs: int = 1,
    repeats: int = 3,
    process: str | Process = "ar1",
    estimators: Sequence[Estimator] = WORKLOAD,
) -> float:
    """Return the seconds for a whole study, with its checkpoints, measures and files but no figures."""

    def work() -> None:
        with TemporaryDirectory() as out:
            run(
                processes=process,
                estimators=estimators,
                n=n,
                reps=reps,
                jobs=jobs,
                out=out,
                figures=False,
                progress=False,
            )

    return best(work, repeats)


def by_hand(n: int, reps: int) -> None:
    """Do the same work as a Python user would write it today."""
    from arch.covariance.kernel import Bartlett
    from scipy.signal import lfilter

    rng = np.random.default_rng(0)
    for _ in range(reps):
        x = lfilter([np.sqrt(1 - 0.81)], [1, -0.9], rng.standard_normal(n), zi=[0.9 * rng.standard_normal()])[0]
        sums = np.concatenate([[0], np.cumsum(x - x.mean())])
        for b in BATCHES:
            m = n // b
            m * x[: b * m].reshape(b, m).mean(axis=1).var(ddof=1)
            n / (m * (n - m + 1) * (n - m)) * np.sum((sums[m:] - sums[:-m]) ** 2)
            Bartlett(x, bandwidth=m - 1).cov.long_run.item()


def study() -> None:
    start_up = study_seconds(1000, 2)
    long, short = ((study_seconds(n, reps) - start_up) / reps for n, reps in ((20_000, 20_000), (1000, 100_000)))
    show("start-up in Python: a study of 2 replications", start_up, "s")
    show("study, n = 20,000, one worker", long / (20_000 * floor()), "× floor", most=0.55)
    show("study, n = 1,000, one worker", short / (1000 * floor()), "× floor", most=1.2)
    queue = (study_seconds(20_000, 20_000, process="mm1") - start_up) / 20_000
    show("study on mm1, n = 20,000, one worker", queue / (20_000 * floor()), "× floor", most=0.8)
    show(
        "the same by hand, with arch, n = 20,000",
        best(lambda: by_hand(20_000, 20), 3) / 20 / long,
        "× our time",
        least=20,
    )


def blocks() -> None:
    """Time chains, vectors and sizes from the data, in a whole study of `bm` at n = 1,000."""
    cases = [
        ("one run", AR1(), BatchMeans(), None),
        ("4 chains", AR1(), BatchMeans(chains=4), 1.5),
        ("3 columns", VAR1(3), BatchMeans(), 1.5),
        *((f"batch_size={rule}", AR1(), BatchMeans(batch_size=rule), 2) for rule in FROM_DATA),
    ]
    for case, process, estimator, most in cases:
        few, many = (study_seconds(1000, reps, process=process, estimators=[estimator]) for reps in (2, 40_002))
        variates = 40_000 * 1000 * np.size(process.mean)
        show(f"study of bm, n = 1,000, {case}", (many - few) / (variates * floor()), "× floor", most=most)


def parallel() -> None:
    one, two = (study_seconds(20_000, 200_000, jobs, repeats=1) for jobs in (1, 2))
    show(f"two workers, where one takes {one:.0f} s", one / two, "× as fast", least=1.7)


def command_seconds(*words: str) -> float:
    def work() -> None:
        with TemporaryDirectory() as folder:
            program = str(Path(sys.executable).with_name(words[0]))
            subprocess.run([program, *words[1:]], capture_output=True, check=True, cwd=folder)

    return best(work, 3)


def waiting() -> None:
    imports = command_seconds("python", "-c", "import numba, xarray, hydra, matplotlib.figure, scipy.special")
    show("the imports", imports, "s")
    show("sigmalab --help", command_seconds("sigmalab", "--help"), "s", most=0.3)
    small = command_seconds("sigmalab", "run", "process=ar1", "estimator=bm", "n=1000", "reps=1000")
    show("a small study, with figures", small / imports, "× imports", most=2.5)
    show("the default study", command_seconds("sigmalab", "run") / imports, "× imports", most=6)
    x = AR1().sample(2000, 0)
    one = best(lambda: [estimate(x, "obm").interval() for _ in range(1000)]) / 1000
    show(f"one estimate and its interval, n = 2,000: {1e6 * one:.0f} µs", one / (2000 * floor()), "× floor", most=2.9)


def fit_seconds(estimators: list[Estimator], n: int, process: Process) -> float:
    """Return the seconds per observation on a block as a study forms it, with the centring and any FFT."""
    x = np.array([process.sample(n, seed) for seed in range(max(CHUNK // n, 1))])

    def work() -> None:
        paths = Paths(x, marks=x == 0)
        for estimator in estimators:
            estimator.apply(paths)

    return best(work, 15) / x.size


def kernels() -> None:
    for n in (20_000, 1_000_000):
        for name, weights, most in (("area", ("f0", "f2", "cos1"), 0.5), ("cvm", ("g0", "g2", "g4"), 1)):
            for m in (50, n // 20):
                each = [Estimator.create(name, batch_size=m, weight=w, overlap=True) for w in weights]
                slowest = max(fit_seconds([estimator], n, AR1()) for estimator in each)
                show(
                    f"overlapping {name}, slowest weight, n = {n:,}, m = {m:,}", slowest / floor(), "× floor", most=most
                )
        windows = [Spectral(window=window) for window in WINDOWS]
        show(f"all six lag windows, n = {n:,}", fit_seconds(windows, n, AR1()) / floor(), "× floor", most=2)


def peers() -> None:
    from arch.covariance import kernel

    x = AR1().sample(20_000, 0)
    for window, peer, bandwidth in (
        ("bartlett", "Bartlett", 999),
        ("parzen", "Parzen", 999),
        ("quadratic_spectral", "QuadraticSpectral", 1000),
    ):
        ours, theirs = Spectral(batch_size=1000, window=window), getattr(kernel, peer)
        assert np.isclose(ours(x).sigma2, theirs(x, bandwidth=bandwidth).cov.long_run.item(), rtol=1e-9)
        ratio = best(lambda: theirs(x, bandwidth=bandwidth).cov) / best(lambda: ours(x), 20)  # noqa: B023
        show(f"arch's {peer}, one call, n = 20,000, m = 1,000", ratio, "× our time", least=10)


def models() -> None:
    bank = Bank()
    customers = 5000 * bank.arrival_rate * bank.hours
    show("bank", customers / best(lambda: sample_path(bank, 5000, seed=0, rep=0)) / 1e6, "million customers/s", least=5)
    rule = Estimator.create("stopping", half_width=0.0196)
    seconds = best(lambda: run(processes=IID(), estimators=rule, n=20_000, reps=2000, jobs=1, progress=False), 2)
    show("2,000 sequential rules that stop near 10,000", seconds, "s")


def cpu_seconds(works: Sequence[Callable[[], Any]], repeats: int = 5) -> list[float]:
    """Return the least CPU time of each piece of work. They take turns, so that other load falls on them alike."""
    times = np.empty((repeats + 1, len(works)))
    for turn, index in np.ndindex(times.shape):
        began = time.process_time()
        works[index]()
        times[turn, index] = time.process_time() - began
    return times[1:].min(axis=0).tolist()


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@processes.process(mean=0, nested=True)
def own_model(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(n)


def sequential(reps: int = 1000) -> None:
    """Rules that stop near 10,000, in whole studies."""

    def work(process: Process, estimator: Estimator, n: int | list[int], reps: int = reps) -> Callable[[], Any]:
        return lambda: run(processes=process, estimators=estimator, n=n, reps=reps, jobs=1, progress=False)

    queue = MM1(rho=0.5)
    normal_rule, queue_rule = Stopping(half_width=0.0196), Stopping("batch_means", relative=0.1)
    for process, rule in ((IID(), normal_rule), (queue, queue_rule), (own_model(), normal_rule)):
        small, large = (work(process, rule, budget) for budget in (100_000, 10_000_000))
        at_small, at_large = cpu_seconds([small, large], repeats=3)
        show(
            f"{process.name}, budget 10⁷ against 10⁵: time, {1e3 * at_large / reps:.2f} ms a rep",
            at_large / at_small,
            "×",
            most=2,
        )
        show(f"{process.name}, budget 10⁷ against 10⁵: memory", peak_bytes(large) / peak_bytes(small), "×", most=2)

    for name in ("obm", "heidelberger_welch", "auto"):
        rule, fixed = Stopping(name, relative=0.1), Estimator.create(name)
        stops = load_replications(work(queue, rule, 10**7)())["sample_size"].values.ravel()
        looks = [rule.minimum]
        while looks[-1] < stops.max():
            looks.append(math.ceil(rule.growth * looks[-1]))
        # These looks, made in every replication, read about as many observations as the rule's own do.
        read = np.cumsum(looks)
        read_by_rule = read[np.searchsorted(looks, stops)].mean()
        last = int(np.argmin(np.abs(read - read_by_rule)))
        sizes = looks[: last + 1]
        of_rule, of_looks, *start_ups = cpu_seconds(
            [work(queue, method, n, count) for count in (reps, 2) for method, n in ((rule, 10**7), (fixed, sizes))],
            repeats=2,
        )
        of_rule, of_looks = of_rule - start_ups[0], (of_looks - start_ups[1]) * read_by_rule / read[last]
        show(f"rule={name} against its looks: {1e3 * of_rule / reps:.2f} ms a rep", of_rule / of_looks, "×", most=1.5)


def vectors() -> None:
    x = VAR1(20, 0.99, 0.5).sample(100_000, 0)
    cases = {"bm": ("bm", {}, 0.3), "obm": ("obm", {}, 1.5)}
    cases |= {window: ("spectral", {"window": window}, 1.5 if window == "bartlett" else 4) for window in WINDOWS}
    for case, (name, options, most) in (cases | {"initial_sequence": ("initial_sequence", None, 15)}).items():
        seconds = best(functools.partial(estimate, x, name, **{} if options is None else options | {"batch_size": 316}))
        show(f"{case}, n = 100,000, p = 20", seconds / (x.size * floor()), "× floor", most=most)


def catalogue() -> None:
    for name, method in sorted(Process.registry.items()):
        process, n = method(), 2000 if name == "bank" else 20_000
        paths = np.empty((4, n, *np.shape(process.mean)))
        seconds = best(functools.partial(draw, process, paths, seeding(0, process), range(4), 1), 10)
        show(f"process {name}", seconds / (4 * n * floor()), "× floor")
    for name, method in sorted(Estimator.registry.items()):
        queue = Process.create("mm1")
        cost = fit_seconds([method().for_process(queue, 20_000)], 20_000, queue) / floor()
        show(f"estimator {name}, n = 20,000", cost, "× floor", most=MOST_COST.get(name, 4))
    for label, estimator in compose("benchmark")[0].estimators.items():
        costs = [fit_seconds([estimator], n, Process.create("mm1")) / floor() for n in (2000, 20_000)]
        show(
            f"{label[:28]}: {costs[0]:.1f} at n = 2,000; at 20,000",
            costs[1],
            "× floor",
            most=MOST_COST.get(estimator.name, 4),
        )


if __name__ == "__main__":
    sections = {
        section.__name__: section
        for section in (study, blocks, parallel, waiting, kernels, peers, models, sequential, vectors, catalogue)
    }
    np.empty(8 * CHUNK)  # as a study does, to keep its memory
    with threadpool_limits(1):
        print(f"The floor is {1e9 * floor():.1f} ns a variate.")
        for name in sys.argv[1:] or sections:
            sections[name]()
