"""Digests of code and inputs, so that results from different ones are never mixed."""

import hashlib
import pickletools
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any
from uuid import uuid4

from simrun.running.pickling import class_ids, dumps
from simrun.running.plugins import Plugin
from simrun.running.user_code import OWN_PACKAGES, SourceFile


def digest(*parts: object) -> str:
    """The parts must have a `repr` that is whole and does not vary between runs."""
    return hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace")).hexdigest()[:20]


@cache
def simrun_digest() -> str:
    return digest(*(_package_digest(name) for name in OWN_PACKAGES))


def plugin_digest(plugin: Plugin[Any]) -> str:
    """A digest of a policy's or an optimizer's code and parameters."""
    source, params = plugin.source, sorted(plugin.params.items())
    if isinstance(source, SourceFile):
        return digest(source.class_name, source.code, source.neighbours, params)
    kind = source if isinstance(source, type) else type(source)
    package = kind.__module__.partition(".")[0]
    has_files = package in sys.modules and package not in (*OWN_PACKAGES, "__main__")
    in_memory = None if plugin.is_named else _object_digest(source)
    on_disk = has_files and _package_digest(package)
    return digest(kind.__module__, kind.__qualname__, on_disk, in_memory, params)


def _object_digest(value: object) -> str:
    """A digest of its pickle, less the random ids that cloudpickle gives to classes."""
    try:
        steps = [(step.code, argument) for step, argument, _ in pickletools.genops(dumps(value))]
    except Exception:  # what cannot be pickled equals nothing that was saved
        return uuid4().hex
    ids = class_ids()
    return digest([step for step in steps if step[1] not in ids])


def _package_digest(name: str) -> str:
    file = Path(getattr(import_module(name), "__file__", None) or "")
    paths = file.parent.rglob("*.py") if file.name == "__init__.py" else [file]
    named = sorted(
        (path.relative_to(file.parent).as_posix(), path) for path in paths if path.is_file()
    )
    return digest(*((name, path.read_bytes().replace(b"\r\n", b"\n")) for name, path in named))
