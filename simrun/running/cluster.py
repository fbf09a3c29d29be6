"""Sends tasks to a Dask cluster. Its workers need the same simrun, and no file of the user's."""

import logging
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import closing
from typing import Any, NamedTuple, cast

from scenarios.checks.messages import warn
from sim import InputError
from simrun.running.fingerprint import simrun_digest
from simrun.running.workers import Call, WorkerDied, Workers, WorkersUnfit, run_task

_CONNECT_S = 5
_ONE_AT_A_TIME = threading.Lock()  # users' modules and standard output belong to a whole process
_MEND = "Install the same simrun on every worker as here, and restart the workers."


def open_workers(jobs: int | None, scheduler: str | None) -> closing[Workers]:
    """The local cores, or the cluster whose scheduler has this address."""
    return closing(Workers(jobs) if scheduler is None else _Cluster(jobs, scheduler))


class _Cluster(Workers):
    is_remote = True

    def __init__(self, jobs: int | None, address: str) -> None:
        super().__init__(jobs)
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. In simrun's folder, run: pip install '.[dask]'"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with "
                "'dask scheduler', and give the address that it prints, like tcp://HOST:8786."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._lost = WorkersUnfit(f"--scheduler {address}: the connection was lost. Run it again.")
        if not self._client.nthreads():
            warn(f"the cluster has no workers yet. The work waits for: dask worker {address}")

    @property
    def width(self) -> int:
        # It is asked anew each time, as workers may join. The margin keeps them all busy.
        return 2 * max(1, int(self._client.scheduler_info().get("n_workers", 1)))

    def close(self) -> None:
        for future in self._running:
            future.cancel()
        self._client.close(timeout=_CONNECT_S)

    def _submit(self, function: Callable[..., Any], arguments: Call) -> Future[Any]:
        task = pickle.dumps(_Task(simrun_digest(), pickle.dumps((function, arguments))))
        try:
            return cast(Future[Any], self._executor.submit(pickle.loads, task))
        except (OSError, RuntimeError):
            raise self._lost from None

    def _result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return WorkerDied()
        except ImportError as error:
            return WorkersUnfit(f"a worker has no simrun, or another version ({error}). {_MEND}")
        except (CancelledError, OSError):
            return self._lost


class _Task(NamedTuple):
    """Unpickling it runs it. The scheduler then sees only bytes, and needs no simrun itself."""

    simrun_digest: str
    call: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_on_worker, tuple(self)


def _run_on_worker(clients_digest: str, call: bytes) -> Any:
    if clients_digest != simrun_digest():
        return WorkersUnfit(f"a worker has another version of simrun, with other results. {_MEND}")
    with _ONE_AT_A_TIME:
        return run_task(*pickle.loads(call))
