"""Finds the trace that a user means, or says what to name instead."""

import shlex
from pathlib import Path

from sim import InputError
from sim.errors import suggest

NAME = "trace.jsonl"

_WANTED = f"Name the result folder of one run, or its {NAME}."


def find_trace(run: Path) -> Path:
    if run.is_file():
        return run
    if (run / NAME).is_file():
        return run / NAME
    if run.is_dir():
        raise InputError(f"{run}: {_wrong_folder(run)}")
    if run.exists():
        raise InputError(f"{run}: is not an ordinary file. Save the trace to a file and name that.")
    nearby = [str(folder) for folder in _runs_in(run.parent)]
    hint = suggest(str(run), nearby) if nearby else _WANTED
    raise InputError(f"{run}: there is no such file or folder. {hint}")


def _runs_in(folder: Path) -> list[Path]:
    """The result folders directly inside, the newest first."""
    traces = [path for path in folder.glob(f"*/{NAME}") if not path.parent.name.startswith(".")]
    traces.sort(key=lambda path: (path.stat().st_mtime, path), reverse=True)
    return [path.parent for path in traces]


def _wrong_folder(folder: Path) -> str:
    if runs := _runs_in(folder) or _runs_in(folder / "runs"):
        newest = shlex.quote(str(runs[0]))
        return f"is not the folder of one run. Name a run inside it, such as the newest: {newest}"
    if any(folder.glob("compar*.json")):
        return (
            "holds a comparison, which keeps no trace. Run one of its policies with the same "
            "scenario and seed (simrun --policy NAME --out DIR), and name that DIR."
        )
    return f"has no {NAME}. {_WANTED}"
