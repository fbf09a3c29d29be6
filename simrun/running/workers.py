"""Spreads work over local cores, or over the cluster that is in use."""

import pickle
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeVar

import cloudpickle
from joblib import cpu_count
from joblib.externals.loky import get_reusable_executor

from sim import InputError
from simrun.running.experiment import Experiment, check_count

T = TypeVar("T")
Call = tuple[Any, ...]


class WorkerDied(InputError):
    """A process ended in the middle of a task."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "a worker process died. A policy may have crashed it, or memory ran out. "
            "Run it alone, with --jobs 1 and no --scheduler, to see why."
        )


class Pool(Protocol):
    @property
    def width(self) -> int:
        """How many tasks it can run at once."""

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]: ...

    def result(self, future: Future[T]) -> T:
        """What a finished task returned. It raises `WorkerDied` where that is so."""

    def abandon(self, futures: Iterable[Future[Any]]) -> None: ...


CLUSTER: ContextVar[Pool | None] = ContextVar("cluster", default=None)


class _Cores(NamedTuple):
    width: int

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        try:
            future: Future[T] = self._executor().submit(function, *arguments)
        except BrokenExecutor as error:  # it broke just now; the next call gets a new one
            future = Future()
            future.set_exception(error)
        return future

    def result(self, future: Future[T]) -> T:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDied from None

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        self._executor().shutdown(wait=True, kill_workers=True)

    def _executor(self) -> Any:
        threads = {"OPENBLAS_NUM_THREADS": "1"}
        return get_reusable_executor(
            self.width, timeout=30, initializer=_ignore_ctrl_c, env=threads
        )


def count_jobs(jobs: int | None) -> int:
    """The number of cores to use: all of them unless told otherwise."""
    if jobs is None:
        return int(cpu_count())
    check_count("jobs", jobs, least=1)
    return min(jobs, 4 * int(cpu_count()))  # more would only use memory


def spread(function: Callable[..., T], calls: Sequence[Call], jobs: int) -> Iterator[T]:
    """Call the function with each set of arguments, and yield the results in that order.

    Only a few calls run ahead of the consumer, so memory does not grow with their number.
    """
    pool = _pool(calls, jobs)
    if pool is None:
        yield from (function(*arguments) for arguments in calls)
        return
    with _flight(pool, function, calls) as (running, launch):
        while launch(4 * pool.width):
            future = next(iter(running))
            result = _unwrap(pool.result(future))
            del running[future]
            yield result


def spread_as_done(
    function: Callable[..., T], calls: Sequence[Call], jobs: int
) -> Iterator[tuple[int, T | WorkerDied]]:
    """Yield each call's index and result as it ends. One that kills its worker fails alone."""
    pool = _pool(calls, jobs)
    if pool is None:
        yield from enumerate(function(*arguments) for arguments in calls)
        return
    suspects = []
    with _flight(pool, function, calls) as (running, launch):
        while launch(pool.width + 1):
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index = running.pop(future)
                try:
                    yield index, _unwrap(pool.result(future))
                except WorkerDied:
                    suspects.append(index)
    for index in sorted(suspects):  # a death takes its neighbours too, so each is tried alone
        with _flight(pool, function, [calls[index]]) as (running, launch):
            launch(1)
            try:
                yield index, _unwrap(pool.result(next(iter(running))))
            except WorkerDied as error:
                yield index, error


def _pool(calls: Sequence[Call], jobs: int) -> Pool | None:
    return CLUSTER.get() or (_Cores(jobs) if min(jobs, len(calls)) > 1 else None)


@contextmanager
def _flight(
    pool: Pool, function: Callable[..., Any], calls: Sequence[Call]
) -> Iterator[tuple[dict[Future[Any], int], Callable[[int], bool]]]:
    """The tasks under way with their indices, and a way to top them up to some number."""
    running: dict[Future[Any], int] = {}
    waiting, parcels = enumerate(calls), _Parcels()

    def launch(most: int) -> bool:
        for index, arguments in islice(waiting, max(0, most - len(running))):
            running[pool.submit(_guarded, function, parcels.wrap(arguments))] = index
        return bool(running)

    try:
        yield running, launch
    finally:
        if not all(future.done() for future in running):
            pool.abandon(running)


class _Parcel(NamedTuple):
    pickled: bytes


class _Parcels:
    """An experiment takes about as long to pickle as to replay, so it is pickled only once."""

    def __init__(self) -> None:
        self._last: tuple[Experiment, _Parcel] | None = None

    def wrap(self, arguments: Call) -> Call:
        return tuple(
            self._wrap(each) if isinstance(each, Experiment) else each for each in arguments
        )

    def _wrap(self, experiment: Experiment) -> _Parcel:
        if self._last is None or self._last[0] is not experiment:
            try:
                self._last = experiment, _Parcel(cloudpickle.dumps(experiment))
            except (pickle.PickleError, TypeError) as error:
                raise InputError(
                    f"policy {experiment.policy.name}: cannot be sent to a worker ({error}). "
                    "Open files and the like inside its methods, or use one job."
                ) from error
        return self._last[1]


_unpickle = lru_cache(maxsize=1)(pickle.loads)


def _guarded(function: Callable[..., T], arguments: Call) -> T | InputError:
    """Bad input comes back as a value, so that no pool logs it or adds a traceback."""
    try:
        return function(*(_unpickle(a.pickled) if isinstance(a, _Parcel) else a for a in arguments))
    except InputError as error:
        return error


def _unwrap(result: T | InputError) -> T:
    if isinstance(result, InputError):
        raise result
    return result


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it is the main process's to handle
