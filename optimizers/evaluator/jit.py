"""Compiles the kernels with numba, and caches the machine code on disk.

numba checks a cached function against its own file only, so each kernel gets a folder named by
`_cache_key`. Kernels must also work as plain Python, where NumPy adds two booleans as `or`.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from optimizers.evaluator import compiling, lanes, pipelines, references, vectors
from sim.results.events import collector_paused

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel allocates, so reference counting is off: it would cost more than the work itself.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _ThreadRandom(threading.local):
    """Gives each thread its own random state in plain Python, as numba does in compiled code."""

    def seed(self, seed: int) -> None:
        self.random = np.random.RandomState(seed).random


kernel_rng: Any = _ThreadRandom() if numba.config.DISABLE_JIT else np.random


def _cache_folder() -> Path | None:
    """The first place that can be written to: numba's setting, the package, the user's cache."""
    here = Path(__file__).parent
    bases = [numba.config.CACHE_DIR, here / "__pycache__", os.environ.get("XDG_CACHE_HOME")]
    with suppress(RuntimeError):  # the user has no home
        bases.append(Path.home() / ".cache")
    for base in filter(None, bases):
        folder = Path(base) / "simrun"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


_CACHE_FOLDER = _cache_folder()


def _cache_key(function: Callable[..., Any]) -> str:
    """A digest of the kernel's file and of the compiled code, tuple types and constants it imports.

    Import a constant by name: one that is read as an attribute of a module is not seen.
    """
    digest, modules = (
        hashlib.sha256(),
        [
            __name__,
            *(each.__name__ for each in (lanes, pipelines, references, vectors)),
            function.__module__,
        ],
    )
    for module in modules:  # the list grows as imports are found
        names = vars(sys.modules[module])
        digest.update(Path(names["__file__"]).read_bytes())
        for value in names.values():
            if isinstance(value, int | float | tuple | np.ndarray):
                digest.update(pickle.dumps(value))
            elif {"py_func", "_fields"} & {*dir(value)} and value.__module__ not in modules:
                modules.append(value.__module__)
    return digest.hexdigest()[:16]


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if hasattr(compiled, "get_call_template"):  # it has none under NUMBA_DISABLE_JIT
        # numba would compile a function anew for each constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, named: resolve(
            tuple(numba.types.unliteral(arg) for arg in args), named
        )
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    users_folder = numba.config.CACHE_DIR
    folder = Path(_CACHE_FOLDER or "", f"simrun-{_cache_key(function)}")
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled: Any = _compile(
            function, cache=_CACHE_FOLDER is not None, pipeline_class=pipelines.KernelCompiler
        )
    finally:
        numba.config.CACHE_DIR = users_folder
    if not numba.config.DISABLE_JIT:
        _load_or_compile(compiled, str(folder / function.__name__))
    return cast(Function, compiled)


def _load_or_compile(compiled: Any, name: str) -> None:
    """Make one process compile while any others wait for it, and make loading quick."""
    compile_anew, cache = compiled.compile, compiled._cache
    # numba would first import all of its compiler, which loading does not need.
    load = getattr(cache, "_load_overload", cache.load_overload)

    def load_or_announce(*arguments: Any) -> Any:
        with suppress(OSError):
            if (found := load(*arguments)) is not None:
                return found
        compiling.announce()
        return None

    def compile_once(signature: Any) -> Any:
        with (
            _locked(f"{name}-{hashlib.sha256(str(signature).encode()).hexdigest()[:8]}.lock"),
            collector_paused(),
        ):
            return compile_anew(signature)

    compiled.compile, cache.load_overload = compile_once, load_or_announce


@contextmanager
def _locked(path: str) -> Iterator[None]:
    """Without locks, as on Windows, each process compiles for itself."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            if _CACHE_FOLDER is not None:
                fcntl.flock(stack.enter_context(Path(path).open("w")), fcntl.LOCK_EX)
        yield


def helper(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _compile(
        function,
        no_cpython_wrapper=True,
        pipeline_class=pipelines.HelperCompiler,
        forceinline=False,
    )


def inner(function: Function) -> Function:
    """Compile a small, hot helper into each of its callers."""
    return _compile(
        function, no_cpython_wrapper=True, pipeline_class=pipelines.HelperCompiler, forceinline=True
    )


def specialized(function: Function, *arguments: Any) -> Function:
    """A kernel for arguments of just these types. A call then saves the time to inspect them."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, function.compile(tuple(map(numba.typeof, arguments))))  # type: ignore[attr-defined]
