"""A sweep's results: the tidy table, the summary, and what to warn of."""

from collections.abc import Iterator, Sequence
from typing import Any

from simrun.report.measures import Measure
from simrun.running.summary import estimate
from simrun.studies.sweep.grid import Axes, Cell
from simrun.studies.sweep.running import Runs
from simrun.studies.sweep.store import FORMAT, plan_file
from simrun.studies.wording import with_interval

COST = Measure("total_cost", "Total cost", decimals=0)
WAIT = Measure("mean_wait_min", "Mean wait, min", decimals=2)
UNSERVED = Measure("unserved", "Unserved", decimals=2)


def tidy_rows(cells: Sequence[Cell], results: Sequence[Runs]) -> list[dict[str, object]]:
    """A row for each cell and replication. A cell that failed has one row, with its error."""
    rows: list[dict[str, object]] = []
    for cell, runs in zip(cells, results, strict=True):
        where = {"policy": cell.policy, **cell.settings}
        if isinstance(runs, str):
            rows.append({**where, "replication": None, "error": runs})
        else:
            rows += [
                {**where, "replication": n, "error": None, **run} for n, run in enumerate(runs, 1)
            ]
    return rows


def summarize_sweep(cells: Sequence[Cell], results: Sequence[Runs], axes: Axes) -> dict[str, Any]:
    """What ``sweep.json`` holds."""
    first = next(cell.experiment for cell in cells if cell.experiment)
    entries = []
    for cell, runs in zip(cells, results, strict=True):
        entry: dict[str, Any] = {"policy": cell.policy, "settings": dict(cell.settings)}
        if isinstance(runs, str):
            entries.append(entry | {"error": runs})
        else:
            metrics = {key: estimate(run[key] for run in runs) for key in runs[0]}
            entries.append(entry | {"plan": plan_file(cell), "metrics": metrics})
    notes = (cell.experiment.scenario.note for cell in cells if cell.experiment)
    return {
        "format": FORMAT,
        "scenario": first.scenario.name,
        "reps": first.reps,
        "seed": first.seed,
        "optimizer": first.optimizer.name,
        "effort": first.effort,
        "currency": first.scenario.costs.currency,
        "note": " ".join(filter(None, dict.fromkeys(notes))),
        "varied": axes,
        "cells": entries,
    }


def overview(sweep: dict[str, Any]) -> list[list[str]]:
    """A header, and a row for each cell."""
    keys = [key.rpartition(".")[2] for key in sweep["varied"]]
    rows = [["Policy", *keys, f"{COST.label}, {sweep['currency']}", WAIT.label, UNSERVED.label]]
    for cell in sweep["cells"]:
        figures = ["failed", "", ""]
        if metrics := cell.get("metrics"):
            figures = [with_interval(measure, metrics[measure.key]) for measure in (COST, WAIT)]
            figures.append(UNSERVED.show(metrics[UNSERVED.key]["mean"]))
        rows.append([cell["policy"], *map(str, cell["settings"].values()), *figures])
    return rows


def sweep_cautions(sweep: dict[str, Any]) -> Iterator[str]:
    cells = sweep["cells"]
    for cell in (cell for cell in cells if "error" in cell):
        yield f"the cell {Cell(cell['policy'], cell['settings']).name} failed: {cell['error']}"
    if stranding := sum(
        cell["metrics"]["unserved"]["mean"] > 0 for cell in cells if "metrics" in cell
    ):
        yield f"riders were left unserved in {stranding} of {len(cells)} cells. Their cost counts."
