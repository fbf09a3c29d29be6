"""Find a scenario's TOML file from a bundled name, a file or a folder."""

import os
from pathlib import Path

from sim.errors import InputError, suggest

FILE_NAME = "scenario.toml"
NETWORK_NAME = "network.toml"

_BUNDLED = Path(__file__).parents[1] / "bundled"


def bundled_names() -> list[str]:
    """List the scenarios that ship with simrun."""
    return sorted(path.parent.name for path in map(own_file, _BUNDLED.iterdir()) if path)


def locate(source: str | Path) -> Path:
    """A bundled name comes before a path, so write ``./name`` for a folder of that name."""
    if isinstance(source, str) and source in bundled_names():
        source = _BUNDLED / source
    path = Path(source)
    if is_file(path):
        return path
    if file := own_file(path):
        return file
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: this folder has no {FILE_NAME}. Name the TOML file itself.")
    raise InputError(
        f"{source}: there is no such file, folder or bundled scenario. Give the path of a TOML "
        f"file, or a bundled name. {suggest(str(source), bundled_names())}"
    )


def own_file(folder: Path) -> Path | None:
    """The scenario or the network that a folder stands for."""
    return next(filter(is_file, (folder / FILE_NAME, folder / NETWORK_NAME)), None)


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, return false for a name too long or a forbidden folder."""
    return os.path.isfile(path)  # noqa: PTH113
