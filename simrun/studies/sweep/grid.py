"""The cells of a sweep, and the check that its folder holds no other sweep's."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from attrs import evolve

from scenarios.reading.keys import KEYS
from scenarios.reading.settings import parse_setting
from sim import InputError, Policy, Scenario
from sim.errors import suggest
from simrun.running.experiment import Experiment, prepare
from simrun.running.plugins import POLICIES, Plugin, check, look_up
from simrun.running.runner import Run
from simrun.running.store import FORMAT, UNFINISHED, Store, records_file
from simrun.studies.running import Labelled
from simrun.writing import write_json

MOST_CELLS = 10_000

PARAMETER = "policy."  # begins the key of a policy's parameter

_GRID = "grid.json"

Axes = Mapping[str, Sequence[object]]


class Cell(NamedTuple):
    """One policy under one value of each varied key. If it cannot be set up, `error` says why."""

    policy: str
    settings: Mapping[str, object]
    run: Run | None = None
    error: str | None = None

    @property
    def name(self) -> str:
        settings = sorted(f"{key}={value}" for key, value in self.settings.items())
        return ", ".join([self.policy, *settings])

    @property
    def scenario_settings(self) -> dict[str, object]:
        return {k: v for k, v in self.settings.items() if not k.startswith(PARAMETER)}


def parse_axes(texts: Sequence[str]) -> Axes:
    """``table.key=a,b,c`` texts as each key's values."""
    axes = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals and values):
            raise InputError(f"--vary {text}: write it like --vary demand.scale=0.5,1,2.")
        if key in axes:
            raise _given_twice(key)
        axes[key] = [parse_setting(f"{key}={value}")[1] for value in values.split(",")]
    return axes


def distinct_values(axes: Axes, fixed: Mapping[str, object]) -> Axes:
    found = {}
    for given, values in axes.items():
        key = given if "." in given or given in KEYS else PARAMETER + given
        if key in fixed:
            raise _given_twice(key, f"--set {key}={fixed[key]}")
        if key in found:
            raise _given_twice(key)
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"vary {key}: is {values!r}. Give a list of one value or more.")
        plain = (getattr(value, "item", lambda value=value: value)() for value in values)  # NumPy's
        found[key] = list({repr(value): value for value in plain}.values())
    return found


def _given_twice(key: str, fixed_by: str | None = None) -> InputError:
    if fixed_by is None:
        return InputError(f"--vary {key}: is given twice. List all of its values in one --vary.")
    return InputError(
        f"--vary {key}: is given twice, here and as {fixed_by}. Leave that out to vary it, "
        "or leave out this --vary."
    )


def list_cells(
    policies: Sequence[Labelled], axes: Axes, fixed: Mapping[str, object], asked: dict[str, Any]
) -> list[Cell]:
    """In the order of the table: the last key varies fastest, and within it the policy."""
    varied = [key.removeprefix(PARAMETER) for key in axes if key.startswith(PARAMETER)]
    plugins = {label: look_up(POLICIES, policy, params) for label, policy, params in policies}
    _check_parameters(varied, plugins)
    for plugin in (each for each in plugins.values() if not any(map(each.takes, varied))):
        check(plugin)
    if (count := len(plugins) * math.prod(map(len, axes.values()))) > MOST_CELLS:
        raise InputError(
            f"the sweep has {count:,} cells, and the limit is {MOST_CELLS:,}. Split it."
        )
    shared: dict[Any, Any] = {}  # most cells have the same riders and route: keep one copy
    bases: dict[str, Experiment] = {}

    def experiment(cell: Cell) -> Experiment:
        if (key := repr(own := cell.scenario_settings)) not in bases:
            base = prepare(**asked, settings={**fixed, **own})
            demand = base.scenario.demand
            scenario = evolve(base.scenario, demand=shared.setdefault(demand, demand))
            if isinstance(scenario, Scenario):
                scenario = evolve(scenario, route=shared.setdefault(scenario.route, scenario.route))
            bases[key] = evolve(base, scenario=scenario)
        plugin = plugins[cell.policy]
        if params := {n: cell.settings[PARAMETER + n] for n in varied if plugin.takes(n)}:
            plugin = check(evolve(plugin, params={**plugin.params, **params}))
        return evolve(bases[key], policy=plugin)

    cells = []
    for values, label in product(product(*axes.values()), plugins):
        cell = Cell(label, dict(zip(axes, values, strict=True)))
        try:
            cells.append(cell._replace(run=Run(experiment(cell))))
        except InputError as error:
            cells.append(cell._replace(error=str(error)))
    if all(cell.error for cell in cells):
        raise InputError(cells[0].error)
    return cells


def _check_parameters(varied: Sequence[str], plugins: Mapping[str, Plugin[Policy]]) -> None:
    for name in varied:
        for label, plugin in plugins.items():
            if name in plugin.params:
                fixed_by = f"',{name}={plugin.params[name]}' in --policy {label}"
                raise _given_twice(PARAMETER + name, fixed_by)
        if not any(plugin.takes(name) for plugin in plugins.values()):
            known = dict.fromkeys(key for each in plugins.values() for key in each.parameters)
            keys = [*known, *(key for key in KEYS if key.endswith(f".{name}"))]
            mend = suggest(name, keys) if keys else "Name one that does with --policy."
            raise InputError(f"--vary {name}: no policy here has this parameter. {mend}")


def claim_folder(folder: Path, cells: Sequence[Cell], outputs: Sequence[str], force: bool) -> None:
    """Take the folder for these cells, unless that would replace other results."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Give --out a folder.")
    wanted = {cell.name: cell.run.inputs for cell in cells if cell.run}
    if not force:
        _check_earlier(folder, wanted, outputs)
    Store(folder).write(_GRID, lambda path: write_json(path, {"format": FORMAT, "cells": wanted}))
    for stale in (*(folder / name for name in outputs), *folder.rglob(f"{UNFINISHED}*")):
        stale.unlink(missing_ok=True)


def _check_earlier(folder: Path, wanted: dict[str, dict[str, str]], outputs: Sequence[str]) -> None:
    elsewhere = "Give --out another folder, or add --force to"
    earlier = Store(folder).read(_GRID, "cells")
    if earlier is None:
        for name in (name for name in (_GRID, *outputs) if (folder / name).exists()):
            raise InputError(f"{folder}: already holds {name}. {elsewhere} replace it.")
        return
    for name, inputs in earlier.items():
        if not (folder / records_file(inputs)).exists():
            continue  # it never finished, as when its policy was at fault and is now mended
        if name not in wanted:
            raise InputError(
                f"{folder}: holds a sweep with the cell {name}, which this one lacks. "
                f"{elsewhere} replace its table."
            )
        changed = [what for what in inputs if inputs[what] != wanted[name].get(what)]
        if "simrun itself" in changed:  # its other digests may be made in another way
            changed = ["simrun itself"]
        if changed:
            raise InputError(
                f"{folder}: {' and '.join(changed)} changed since the cell {name} was "
                f"run. {elsewhere} run the changed cells again."
            )
