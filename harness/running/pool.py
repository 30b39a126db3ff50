"""Where tasks run: in this process, in local workers, or on a Dask cluster; all but the first through joblib."""

import asyncio
import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Sequence
from typing import Any, Protocol

import joblib
from threadpoolctl import threadpool_limits

from sigmalab.conf.component import Component
from sigmalab.harness.errors import RunError
from sigmalab.harness.running import cluster
from sigmalab.harness.study.plugins import pack, unpack
from sigmalab.harness.study.streams import library_fingerprint
from sigmalab.harness.study.study import Settings

#: Slurm, PBS, Grid Engine and LSF each say here how many CPUs a job was given.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")


class Task(Protocol):
    @property
    def methods(self) -> list[Component]:
        """The processes and estimators whose code a worker needs."""

    def __call__(self) -> Any: ...


def local_workers(jobs: int | None) -> int:
    cpus = joblib.cpu_count()  # heeds CPU affinity and container quotas
    grants = [int(value) for name in _GRANTS if (value := os.environ.get(name, "")).isdecimal() and int(value)]
    # Far more workers than CPUs would only exhaust memory.
    return min(jobs or cpus, grants[0] if grants else 4 * cpus)


def _one_blas_thread() -> Any:
    """BLAS sums in another order with more threads, so every task gets exactly one."""
    import scipy.linalg  # noqa: F401  (a library loaded later would escape the limit)

    return threadpool_limits(1)


def _watch_parent(parent: int) -> None:
    """End this worker when the command does, even if that is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command handles Ctrl-C
    threading.Thread(target=watch, daemon=True).start()


def _work(payload: bytes, fingerprint: str) -> Any:
    if fingerprint != library_fingerprint():
        raise RunError("a worker's NumPy draws other random streams: install the same versions everywhere.")
    task = unpack(payload)
    _one_blas_thread()
    return task()


class Pool:
    def __init__(self, settings: Settings, stack: contextlib.ExitStack) -> None:
        self._client = cluster.connect(settings.scheduler, stack) if settings.backend == "dask" else None
        self._jobs = settings.jobs

    @property
    def workers(self) -> int:
        if self._client:  # a cluster may grow while we run
            return max(sum(self._client.nthreads().values()), 2)
        return local_workers(self._jobs)

    @property
    def optional(self) -> bool:
        """Whether a small job may skip starting the workers."""
        return not self._client and self._jobs is None

    def run(self, tasks: Sequence[Task], here: bool = False, ordered: bool = False) -> Generator[Any, None, None]:
        """What the tasks return, as it arrives."""
        if here or self.workers == 1:
            with _one_blas_thread():
                for task in tasks:
                    yield task()
            return
        calls = [joblib.delayed(_work)(pack(t, t.methods), library_fingerprint()) for t in tasks]
        backend: dict[str, Any] = {"backend": "loky", "initializer": _watch_parent, "initargs": (os.getpid(),)}
        if self._client:
            backend = {"backend": cluster.backend(self._client)}
        try:
            with joblib.parallel_config(**backend), warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)")  # said when we are interrupted
                order = "generator" if ordered else "generator_unordered"
                yield from joblib.Parallel(self.workers, batch_size=1, return_as=order)(calls)
        except (Exception, asyncio.CancelledError) as error:
            if type(error).__name__ in ("TerminatedWorkerError", "KilledWorker"):
                raise RunError("a worker died; it may have run out of memory.") from error
            if type(error).__module__.startswith(("distributed", "concurrent", "asyncio")):
                raise RunError(f"the workers were lost ({type(error).__name__}).") from error
            raise
