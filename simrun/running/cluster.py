"""Sends work to a Dask cluster. Workers need the same simrun, and no file of the user's."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any, TypeVar, cast
from warnings import warn

from sim import InputError, InputWarning
from simrun.running.fingerprint import simrun_digest
from simrun.running.workers import CLUSTER, WorkerDied

T = TypeVar("T")

_CONNECT_S = 5
_ONE_AT_A_TIME = threading.Lock()  # users' modules and standard output belong to a whole process


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Within this, spread work goes to the scheduler at `address`, if one is given."""
    if address is None:
        yield
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In simrun's folder, run: pip install '.[dask]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with "
            "'dask scheduler', and give the address that it prints, like tcp://HOST:8786."
        ) from None
    token = CLUSTER.set(_Cluster(client, address))
    try:
        _check_workers(client, address)
        yield
    finally:
        CLUSTER.reset(token)
        client.close(timeout=_CONNECT_S)


def _check_workers(client: Any, address: str) -> None:
    def has_simrun() -> bool:  # sent by value, so that it runs where simrun is missing
        from importlib.util import find_spec

        return find_spec("simrun") is not None

    found = client.run(has_simrun)
    if not found:
        message = f"the cluster has no workers yet. The work waits for: dask worker {address}"
        warn(message, InputWarning, stacklevel=1)
    for worker in (worker for worker, has in found.items() if not has):
        raise InputError(f"the worker {worker} has no simrun. Install it there, and restart it.")


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._executor = client.get_executor(pure=False)

    @property
    def width(self) -> int:
        # It is asked anew each time, as workers may join. The margin keeps them all fed.
        return 2 * max(1, int(self._client.scheduler_info().get("n_workers", 1)))

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        task = _Opaque(function, arguments)
        try:
            return cast(Future[T], self._executor.submit(_on_worker, simrun_digest(), task))
        except (OSError, RuntimeError):
            raise self._lost() from None

    def result(self, future: Future[T]) -> T:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise WorkerDied from None
        except (CancelledError, OSError):
            raise self._lost() from None

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        for future in futures:
            future.cancel()

    def _lost(self) -> InputError:
        return InputError(f"--scheduler {self._address}: the connection was lost. Run it again.")


class _Opaque:
    """Dask would search tuples and lists for tasks of its own."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments


def _on_worker(clients_digest: str, task: _Opaque) -> Any:
    if clients_digest != simrun_digest():
        return InputError(
            "a worker has another version of simrun, and would give other results. Install the "
            "same one on every machine, and restart the workers."
        )
    with _ONE_AT_A_TIME:
        return task.function(*task.arguments)
