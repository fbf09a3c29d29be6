"""A sweep's folder. Every file appears whole or not at all, so a sweep can stop at any moment.

A cell's file is named after all that decides its result, so an old one cannot pass for a new one.
"""

import json
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from scenarios import read_plan, write_plan
from sim import InputError, InputWarning, Plan, Scenario
from sim.results.metrics import Metrics
from simrun.results.run_folder import write_json
from simrun.studies.sweep.grid import Cell

FORMAT = 1
OUTPUTS = ("sweep.csv", "report.html", "sweep.json")

_GRID = "grid.json"
_UNFINISHED = ".unfinished-"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def begin(self, cells: Sequence[Cell], force: bool) -> None:
        """Take the folder for these cells, unless that would replace other results."""
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder}: is a file. Give --out a folder.")
        wanted = {cell.name: dict(cell.inputs) for cell in cells if cell.inputs}
        if not force:
            self._check_earlier(wanted)
        self.write(_GRID, lambda path: write_json(path, {"format": FORMAT, "cells": wanted}))
        for stale in (
            *(self.folder / name for name in OUTPUTS),
            *self.folder.rglob(f"{_UNFINISHED}*"),
        ):
            stale.unlink(missing_ok=True)

    def _check_earlier(self, wanted: dict[str, dict[str, str]]) -> None:
        elsewhere = "Give --out another folder, or add --force to"
        earlier = self._read(_GRID, "cells")
        if earlier is None:
            for name in (name for name in (_GRID, *OUTPUTS) if (self.folder / name).exists()):
                raise InputError(f"{self.folder}: already holds {name}. {elsewhere} replace it.")
            return
        for name, inputs in earlier.items():
            if not (self.folder / _cell_file(Cell("", {}, inputs=inputs))).exists():
                continue  # it never finished, as when its policy was at fault and is now mended
            if name not in wanted:
                raise InputError(
                    f"{self.folder}: holds a sweep with the cell {name}, which this one lacks. "
                    f"{elsewhere} replace its table."
                )
            if changed := [what for what in inputs if inputs[what] != wanted[name].get(what)]:
                raise InputError(
                    f"{self.folder}: {' and '.join(changed)} changed since the cell {name} was "
                    f"run. {elsewhere} run the changed cells again."
                )

    def runs(self, cell: Cell) -> list[Metrics] | None:
        runs: list[Metrics] | None = self._read(_cell_file(cell), "runs")
        return runs

    def save_runs(self, cell: Cell, runs: list[Metrics]) -> None:
        document = {"format": FORMAT, "inputs": cell.inputs, "runs": runs}
        self.write(_cell_file(cell), lambda path: write_json(path, document))

    def plan(self, cell: Cell, scenario: Scenario) -> Plan | None:
        with suppress(InputError):
            return read_plan(self.folder / plan_file(cell), scenario)
        return None

    def save_plan(self, cell: Cell, plan: Plan, scenario: Scenario) -> None:
        self.write(plan_file(cell), lambda path: write_plan(plan, scenario, path))

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        target = self.folder / name
        draft = target.with_name(f"{_UNFINISHED}{os.getpid()}-{target.name}")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            writer(draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)
        except (OSError, InputError) as error:
            with suppress(OSError):
                draft.unlink()
            raise InputError(
                f"{target}: cannot be written ({getattr(error, 'strerror', error)}). Finished "
                "cells are safe: make room, and run the same command again."
            ) from None

    def _read(self, name: str, key: str) -> Any:
        path = self.folder / name
        try:
            document = json.loads(path.read_bytes())
            if document["format"] <= FORMAT:
                return document[key]
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, LookupError, TypeError):
            warnings.warn(f"{path}: is damaged, and is not used.", InputWarning, stacklevel=1)
            return None
        raise InputError(f"{path}: has format {document['format']}, from a later simrun. Upgrade.")


def _cell_file(cell: Cell) -> str:
    return f"cells/{cell.key}.json"


def plan_file(cell: Cell) -> str:
    return f"plans/{cell.plan_key}.json"
