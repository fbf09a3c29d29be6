"""Find a scenario's TOML file from a bundled name, a file or a folder."""

import os
from pathlib import Path

from sim.errors import InputError, suggest

FILE_NAME = "scenario.toml"

_BUNDLED = Path(__file__).parents[1] / "bundled"


def bundled_names() -> list[str]:
    """The scenarios that ship with simrun."""
    return sorted(path.parent.name for path in _BUNDLED.glob(f"*/{FILE_NAME}"))


def locate(source: str | Path) -> Path:
    """The file that `source` means. A bundled name comes first; ``./name`` is always a path."""
    if isinstance(source, str) and source in bundled_names():
        return _BUNDLED / source / FILE_NAME
    path = Path(source)
    if is_file(path):
        return path
    if is_file(path / FILE_NAME):
        return path / FILE_NAME
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: this folder has no {FILE_NAME}. Name the TOML file itself.")
    raise InputError(
        f"{source}: there is no such file, folder or bundled scenario. Give the path of a TOML "
        f"file, or a bundled name. {suggest(str(source), bundled_names())}"
    )


def is_file(path: Path) -> bool:
    """`Path.is_file`, but false also for a name too long or a folder closed to the user."""
    return os.path.isfile(path)  # noqa: PTH113
