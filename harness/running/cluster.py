"""joblib's Dask back end, connected so that a lost cluster ends the run and does not hang it."""

import asyncio
import contextlib
import logging
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from sigmalab.harness.errors import RunError

if TYPE_CHECKING:
    from distributed import Client
    from joblib.parallel import ParallelBackendBase

CONNECT_SECONDS = 4


def _is_news(record: logging.LogRecord) -> bool:
    """Drop the traceback that Dask logs when a client is closed as it tries to reach a lost scheduler."""
    return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)


def connect(address: str | None, stack: contextlib.ExitStack) -> "Client":
    """Return a client of the scheduler at `address`, or else of the one that Dask's configuration or the caller has."""
    try:
        import dask
        import distributed
    except ImportError:
        raise ValueError('backend=dask needs the cluster extra: pip install ".[cluster]" in the checkout.') from None
    address = address or dask.config.get("scheduler-address", None)
    if address:
        log = logging.getLogger("distributed.client")
        log.addFilter(_is_news)
        stack.callback(log.removeFilter, _is_news)
        try:
            client = stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except OSError:
            raise RunError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s.") from None
        except ValueError as error:
            raise ValueError(f"scheduler={address} is not an address such as tcp://HOST:8786: {error}") from None
    else:
        try:
            client = distributed.get_client()
        except ValueError:
            raise ValueError("backend=dask needs a scheduler's address, as in scheduler=tcp://HOST:8786.") from None
    if not client.nthreads():
        address = client.scheduler.address
        warnings.warn(f"the scheduler at {address} has no workers yet; waiting for some.", stacklevel=2)
    return client


def backend(client: "Client") -> "ParallelBackendBase":
    from joblib._dask import DaskDistributedBackend

    class Backend(DaskDistributedBackend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            # joblib would count the threads that are there now: with none it fails, and with one it runs the tasks
            # in this process. The scheduler holds them until workers come.
            return n_jobs

        def submit(self, func: Callable[[], object], callback: Any = None) -> Future:
            # joblib is not told when the scheduler gives up on a task that keeps killing workers, and would wait on.
            def pass_on_error(done: Future) -> None:
                if done.exception():
                    callback(done.exception())

            future = super().submit(func, callback)
            future.add_done_callback(pass_on_error)
            return future

    return Backend(client=client)
