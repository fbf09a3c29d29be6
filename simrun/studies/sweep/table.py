"""A sweep's results: the tidy table, the summary, and what to warn of."""

from collections.abc import Iterator, Sequence

from simrun.report.measures import Measure
from simrun.running.runner import RunResult
from simrun.running.store import FORMAT, plan_file
from simrun.running.summary import estimate_all
from simrun.studies.sweep.grid import PARAMETER, Axes, Cell
from simrun.writing import Document

COST = Measure("total_cost", "Total cost", decimals=0)
WAIT = Measure("mean_wait_min", "Mean wait, min", decimals=2)
UNSERVED = Measure("unserved", "Unserved", decimals=2)


def tidy_rows(cells: Sequence[Cell], results: Sequence[RunResult]) -> list[dict[str, object]]:
    """A row for each cell and replication. A cell that failed has one row, with its error."""
    rows: list[dict[str, object]] = []
    for cell, result in zip(cells, results, strict=True):
        where = {"policy": cell.policy, **cell.settings, "replication": None, "error": result.error}
        days = enumerate(result.records, start=1)
        rows += [where | {"replication": n, **metrics} for n, metrics in days] or [where]
    return rows


def summarize_sweep(cells: Sequence[Cell], results: Sequence[RunResult], axes: Axes) -> Document:
    """What ``sweep.json`` holds."""
    experiments, entries = [cell.run.experiment for cell in cells if cell.run], []
    for cell, result in zip(cells, results, strict=True):
        entry: Document = {"policy": cell.policy, "settings": dict(cell.settings)}
        if cell.run is None or result.error:
            entries.append(entry | {"error": result.error})
        else:
            plan = next(map(plan_file, cell.run.searches), None)
            used = cell.run.experiment.policy.params.items()
            params = {key: value for key, value in used if PARAMETER + key in cell.settings}
            entries.append(
                entry | {"plan": plan, "params": params, "metrics": estimate_all(result.records)}
            )
    first, notes = experiments[0], (experiment.scenario.note for experiment in experiments)
    return {
        "format": FORMAT,
        "scenario": first.scenario.name,
        "reps": first.reps,
        "seed": first.seed,
        "optimizer": first.optimizer.name,
        "effort": first.effort,
        "search_each": all(each.searches_each for each in experiments),
        "currency": first.scenario.costs.currency,
        "note": " ".join(filter(None, dict.fromkeys(notes))),
        "varied": axes,
        "cells": entries,
    }


def overview(sweep: Document) -> list[list[str]]:
    """A header, and a row for each cell."""
    keys = [key.rpartition(".")[2] for key in sweep["varied"]]
    rows = [["Policy", *keys, f"{COST.label}, {sweep['currency']}", WAIT.label, UNSERVED.label]]
    for cell in sweep["cells"]:
        figures = ["failed", "", ""]
        if metrics := cell.get("metrics"):
            figures = [measure.with_interval(metrics[measure.key]) for measure in (COST, WAIT)]
            figures.append(UNSERVED.show(metrics[UNSERVED.key]["mean"]))
        rows.append([cell["policy"], *map(str, cell["settings"].values()), *figures])
    return rows


def sweep_cautions(sweep: Document) -> Iterator[str]:
    cells = sweep["cells"]
    for cell in (cell for cell in cells if "error" in cell):
        yield f"the cell {Cell(cell['policy'], cell['settings']).name} failed: {cell['error']}"
    if stranding := sum(
        cell["metrics"]["unserved"]["mean"] > 0 for cell in cells if "metrics" in cell
    ):
        yield f"riders were left unserved in {stranding} of {len(cells)} cells. Their cost counts."
