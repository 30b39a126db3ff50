"""Where tasks run: in this process, in local workers, or on a Dask cluster; all but the first through joblib."""

import asyncio
import contextlib
import functools
import multiprocessing
import os
import sys
import warnings
from collections.abc import Generator, Sequence
from multiprocessing.connection import Connection
from typing import Any, Protocol

import joblib
from threadpoolctl import ThreadpoolController

from sigmalab.conf.common.component import Component, is_plugin
from sigmalab.harness.errors import RunError
from sigmalab.harness.forks import watch_parent
from sigmalab.harness.running import cluster
from sigmalab.harness.study.plugins import pack, unpack
from sigmalab.harness.study.streams import library_digest
from sigmalab.harness.study.study import Settings

#: Workers take about this long to start, so less work than this is done without them.
START_SECONDS = 2.0
#: Paths longer than this go to workers, which give the memory back when they end.
LONGEST_HERE = 2_000_000
#: Far more workers than CPUs would only exhaust memory.
MOST_WORKERS_A_CPU = 4
#: Slurm, PBS, Grid Engine and LSF each say here how many CPUs a job was given.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")


class Task(Protocol):
    @property
    def methods(self) -> list[Component]:
        """The processes and estimators whose code a worker needs."""

    def __call__(self) -> Any: ...


def local_workers(jobs: int | None) -> int:
    """Return the number of workers for a setting of `jobs`, within what a batch system has granted."""
    cpus = joblib.cpu_count()  # heeds CPU affinity and container quotas
    grants = [int(value) for name in _GRANTS if (value := os.environ.get(name, "")).isdecimal() and int(value)]
    most = grants[0] if grants else MOST_WORKERS_A_CPU * cpus
    return min(jobs or cpus, most)


@functools.lru_cache(maxsize=1)
def _thread_pools(modules_imported: int) -> ThreadpoolController:
    """Find the libraries' thread pools. That is slow, so the argument has it done again only after an import."""
    return ThreadpoolController()


def _one_blas_thread() -> contextlib.AbstractContextManager:
    """Limit BLAS to one thread from now on, or for a `with` block. With more threads it sums in another order."""
    import scipy.linalg  # noqa: F401  (a library loaded later would escape the limit)

    return _thread_pools(len(sys.modules)).limit(limits=1)


@functools.cache
def _lifeline() -> tuple[Connection, Connection]:
    """Return a pipe that we never write to. It closes when we die. On Windows a worker has no other sign."""
    return multiprocessing.Pipe(duplex=False)


def _work(payload: bytes, digest: str) -> Any:
    if digest != library_digest():
        raise RunError("a worker's NumPy draws other random streams: install the same versions everywhere.")
    task = unpack(payload)
    _one_blas_thread()
    return task()


class Pool:
    #: Local workers are kept from run to run, with the modules that they imported; so plug-ins get a new generation.
    _generation = 0

    def __init__(self, settings: Settings, stack: contextlib.ExitStack) -> None:
        self._client = cluster.connect(settings.scheduler, stack) if settings.backend == "dask" else None
        self._jobs = settings.jobs
        self._renewed = False

    @property
    def workers(self) -> int:
        if self._client:  # a cluster may grow while we run, and 1 would mean this process
            return max(sum(self._client.nthreads().values()), 2)
        return local_workers(self._jobs)

    @property
    def local(self) -> bool:
        return not self._client

    def suits_here(self, n: int) -> bool:
        """Return whether a little work on paths of this length may be done in this process."""
        return self.local and n <= LONGEST_HERE

    @property
    def optional(self) -> bool:
        """Whether the number of workers was left to us."""
        return self._jobs is None

    def dismiss(self) -> None:
        """Do all further work in this process."""
        self._jobs = 1

    def run(self, tasks: Sequence[Task], here: bool = False, ordered: bool = False) -> Generator[Any, None, None]:
        """Yield what the tasks return, as it arrives."""
        if here or self.workers == 1 or not tasks:
            with _one_blas_thread():
                for task in tasks:
                    yield task()
            return
        calls = [joblib.delayed(_work)(pack(task, task.methods), library_digest()) for task in tasks]
        if not self._renewed and any(is_plugin(method) for task in tasks for method in task.methods):
            Pool._generation += 1
            self._renewed = True
        reading_end, _ = _lifeline()
        watching = os.getpid(), reading_end, Pool._generation
        backend: dict[str, Any] = {"backend": "loky", "initializer": watch_parent, "initargs": watching}
        backend["inner_max_num_threads"] = 1  # Apple's Accelerate heeds only the variable that this sets
        ahead = "2 * n_jobs"
        if self._client:
            backend = {"backend": cluster.backend(self._client)}
            ahead = "all"  # so that there is work for the workers that are yet to come
        try:
            with joblib.parallel_config(**backend), warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)")  # said when we are interrupted
                order = "generator" if ordered else "generator_unordered"
                yield from joblib.Parallel(self.workers, batch_size=1, pre_dispatch=ahead, return_as=order)(calls)
        except (Exception, asyncio.CancelledError) as error:
            if type(error).__name__ in ("TerminatedWorkerError", "KilledWorker"):
                raise RunError("a worker died; it may have run out of memory.") from error
            if type(error).__module__.startswith(("distributed", "concurrent", "asyncio")):
                raise RunError(f"the workers were lost ({type(error).__name__}).") from error
            raise
