"""Digests of code and inputs, so that results from different ones are never mixed."""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from simrun.running.user_code import OWN_PACKAGES, SourceFile


def digest(*parts: object) -> str:
    """The parts must have a `repr` that is whole and does not vary between runs."""
    return hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace")).hexdigest()[:20]


@cache
def simrun_digest() -> str:
    return digest(*(_package_digest(name) for name in OWN_PACKAGES))


def source_digest(source: Any) -> str:
    """Of a user's file with those that it imports, or of the package that a class comes from."""
    if isinstance(source, SourceFile):
        return digest(source.class_name, source.code, source.neighbours)
    package = source.__module__.partition(".")[0]
    code = "" if package in OWN_PACKAGES else _package_digest(package)
    return digest(source.__module__, source.__qualname__, code)


def _package_digest(name: str) -> str:
    file = Path(import_module(name).__file__ or "")
    paths = file.parent.rglob("*.py") if file.name == "__init__.py" else [file]
    named = sorted(
        (path.relative_to(file.parent).as_posix(), path) for path in paths if path.is_file()
    )
    return digest(*((name, path.read_bytes().replace(b"\r\n", b"\n")) for name, path in named))
