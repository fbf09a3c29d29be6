"""How the core is compiled, and where the machine code is kept.

numba checks a cached function against its own file only, though the machine code holds functions
from other files too. So the cache's folder is named after all of the core's source.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel allocates, so reference counting is off: it would cost more than the work itself.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _cache_folder() -> Path | None:
    """The first place that can be written to: numba's setting, the package, the user's cache."""
    here = Path(__file__).parent
    source = b"".join(path.read_bytes() for path in sorted(here.parent.rglob("*.py")))
    name = f"simrun-{hashlib.sha256(source).hexdigest()[:16]}"
    bases = [numba.config.CACHE_DIR, here / "__pycache__", os.environ.get("XDG_CACHE_HOME")]
    with suppress(RuntimeError):  # the user has no home
        bases.append(Path.home() / ".cache")
    for base in filter(None, bases):
        folder = Path(base) / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


_CACHE_FOLDER = _cache_folder()


def _compile(function: Function, **options: bool) -> Function:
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
    numba.config.CACHE_DIR = str(_CACHE_FOLDER or "")
    try:
        return _compile(function, cache=_CACHE_FOLDER is not None)
    finally:
        numba.config.CACHE_DIR = users_folder


def helper(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _compile(function, no_cpython_wrapper=True)


def inner(function: Function) -> Function:
    """Compile a small, hot helper into each of its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)
