"""Spreads tasks over the local cores."""

import atexit
import gc
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from queue import Empty
from typing import Any, NamedTuple, TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from optimizers.evaluator import compiling
from sim import InputError
from simrun.running.experiment import Experiment, check_count
from simrun.running.pickling import dumps, users_modules

T = TypeVar("T")
Call = tuple[Any, ...]

_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000
_IDLE: dict[object, Any] = {}  # the last pool, kept for the next run since starting one is slow


class WorkerDied(InputError):
    """A process ended in the middle of a task."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "a worker process died. A policy may have crashed it, or memory ran out. "
            "Run it alone, with --jobs 1 and no --scheduler, to see why."
        )


class WorkersUnfit(InputError):
    """The workers cannot do the work, so it is no use to try the other tasks."""


class Workers:
    """`jobs` processes, or all cores. With one job, or one task, this process does the work."""

    is_remote = False

    def __init__(self, jobs: int | None) -> None:
        if jobs is not None:
            check_count("jobs", jobs, least=1)
        self.jobs: int = min(jobs or cpu_count(), 4 * cpu_count())  # more would only use memory
        self._pool: Any = None
        self._running: dict[Future[Any], int] = {}
        self._warming: list[Future[Any]] = []
        self._last: tuple[Experiment, _Pickled] | None = None

    @property
    def width(self) -> int:
        """How many tasks can run at once."""
        return self.jobs

    def in_order(self, function: Callable[..., T], calls: Sequence[Call]) -> Iterator[T]:
        """Yield each call's result. Only a few run ahead, so memory does not grow."""
        for _, result in self._run(function, calls, in_order=True):
            if isinstance(result, Exception):
                raise result
            yield result

    def as_done(
        self, function: Callable[..., T], calls: Sequence[Call]
    ) -> Iterator[tuple[int, T | Exception]]:
        """Yield each call's index and its result or error. One that kills a worker fails alone."""
        suspects = []
        for index, result in self._run(function, calls, in_order=False):
            if isinstance(result, WorkerDied):
                suspects.append(index)
            else:
                yield index, result
        for index in sorted(suspects):  # a death ends all tasks under way, so each is tried alone
            future = self._submit(function, self._pack(calls[index]))
            self._running[future] = index
            yield self._finish(future)

    def warm_up(self, function: Callable[..., object], arguments: Call) -> None:
        """Start the workers on a call each, whose result is not needed, and do not wait."""
        if not self.is_remote and self.jobs > 1:
            self._warming = [self._submit(function, arguments) for _ in range(self.jobs)]

    def close(self) -> None:
        """End any tasks that are still under way."""
        if self._running or not all(future.done() for future in self._warming):
            _kill(self._pool)
        elif self._pool is not None:
            while _IDLE:
                _IDLE.popitem()[1].shutdown(wait=False)
            _IDLE[self._environment] = self._pool

    def _run(
        self, function: Callable[..., T], calls: Sequence[Call], in_order: bool
    ) -> Iterator[tuple[int, T | Exception]]:
        if not self.is_remote and min(self.jobs, len(calls)) <= 1:
            for index, arguments in enumerate(calls):
                try:
                    result: T | Exception = function(*arguments)
                except Exception as error:
                    result = error
                yield index, result
            return
        running, waiting = self._running, enumerate(calls)
        while True:
            most = 4 * self.width if in_order else self.width + 1
            for index, arguments in islice(waiting, max(0, most - len(running))):
                running[self._submit(function, self._pack(arguments))] = index
            if not running:
                return
            done = running if in_order else wait(running, return_when=FIRST_COMPLETED).done
            yield self._finish(next(iter(done)))

    def _finish(self, future: Future[Any]) -> tuple[int, Any]:
        try:
            result = self._result(future)
        except Exception as error:
            result = error
        if isinstance(result, WorkersUnfit):
            raise result
        return self._running.pop(future), result

    def _pack(self, arguments: Call) -> Call:
        """An experiment takes about as long to pickle as to replay, so it is pickled only once."""
        if not isinstance(experiment := arguments[0], Experiment):
            return arguments
        if self._last is None or self._last[0] is not experiment:
            try:
                self._last = experiment, _Pickled(dumps(experiment))
            except (pickle.PickleError, TypeError) as error:
                raise InputError(
                    f"policy {experiment.policy.name}: cannot be sent to a worker ({error}). "
                    "Open files and the like inside its methods, or use one job."
                ) from error
        return self._last[1], *arguments[1:]

    def _submit(self, function: Callable[..., Any], arguments: Call) -> Future[Any]:
        self._pool = self._pool or _IDLE.pop(self._environment, None)
        with suppress(BrokenExecutor):
            if self._pool:
                return self._pool.submit(run_task, function, arguments)  # type: ignore[no-any-return]
        # A pool of our own: joblib's reusable one belongs to the user's joblib.Parallel.
        self._pool = ProcessPoolExecutor(
            self.jobs,
            timeout=30,
            initializer=_start_worker,
            initargs=(bool(compiling.listeners),),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        return self._submit(function, arguments)

    def _result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            return WorkerDied()

    @cached_property
    def _environment(self) -> object:
        """What decides the code that a worker imports. After any change, new workers start."""
        files = [file for file in users_modules().values() if file.exists()]
        stamps = [(file, file.stat().st_mtime_ns, file.stat().st_size) for file in files]
        return self.jobs, Path.cwd(), tuple(sys.path), frozenset(stamps)


def _kill(pool: Any) -> None:
    """End a pool at once, clear of two races in loky that print a traceback or a warning.

    Its manager would look up the queued tasks that it has just dropped, and the thread that feeds
    the workers could still be freeing their locks as Python exits.
    """
    calls = getattr(pool, "_call_queue", None)
    with suppress(Empty, AttributeError):
        while True:
            pool._work_ids.get_nowait()
    pool.shutdown(kill_workers=True)
    if feeder := getattr(calls, "_thread", None):
        feeder.join(0.2)  # It never ends if it is writing to a full pipe.


class _Pickled(NamedTuple):
    data: bytes


@lru_cache(maxsize=1)
def _unpickle(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except (ImportError, AttributeError) as error:
        raise WorkersUnfit(
            f"a worker cannot load the policy or the optimizer ({error}). Install the same "
            "packages on every worker as here, and restart the workers."
        ) from None


def run_task(function: Callable[..., T], arguments: Call) -> T | InputError:
    """Bad input comes back as a value, so that no pool logs it or adds a traceback."""
    try:
        return function(*(_unpickle(a.data) if isinstance(a, _Pickled) else a for a in arguments))
    except InputError as error:
        return error


def _start_worker(announces: bool) -> None:
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # There is no need to collect on the way out.
    compiling.listeners[:] = [partial(print, file=sys.stderr)] * announces
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it is the main process's to handle
