"""Start a user's scenario as a copy of the starter, or of a bundled scenario."""

import os
import re
from pathlib import Path

from scenarios.checks.messages import at
from scenarios.checks.values import one_of
from scenarios.reading.locate import bundled_names, locate
from sim import InputError

_STARTER = Path(__file__).parent / "starter"
_BORROWED = re.compile(rb'"(\.\./[\w-]+/([\w.]+))"')  # a table of another bundled scenario


def start_scenario(folder: Path, bundled: str | None = None) -> list[str]:
    """Write the files and return their names. If one of them exists, nothing is written."""
    with at("--from"):
        toml = locate(_STARTER if bundled is None else one_of(bundled_names())(bundled))
    source = toml.parent
    files = {path.name: path.read_bytes() for path in source.iterdir() if path.is_file()}
    for borrowed in _BORROWED.finditer(files[toml.name]):
        files[borrowed[2].decode()] = (source / borrowed[1].decode()).read_bytes()
    files[toml.name] = _BORROWED.sub(rb'"\2"', files[toml.name])
    names = sorted(files)
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(f"{folder}: already holds {', '.join(taken)}. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            with (folder / name).open("xb") as file:
                file.write(files[name])
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made a scenario's folder ({error.strerror}). Choose another."
        ) from None
    return names
