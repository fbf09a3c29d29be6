"""Operator cost against waiting, as the value of waiting time varies."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from sim.results.metrics import Metrics
from simrun.running.experiment import Experiment
from simrun.running.plugins import POLICIES, find
from simrun.running.summary import FORMAT, estimate
from simrun.writing import Document

MOST_UNSERVED_SHARE = 0.001  # a point that strands more gives no comparable service

_JACKKNIFE_GROUPS = 20


class Point(NamedTuple):
    buses: str
    wait_per_min: float
    experiment: Experiment


def points(base: Experiment, values: Sequence[float]) -> Iterator[Point]:
    """The base experiment's policy at each value, and then fixed buses of each size."""
    scenario, fixed = base.scenario, find(POLICIES, "fixed-capacity")
    fleets = [(base.policy.name, base.policy, scenario.vehicle)]
    for size in range(1, scenario.most_modules + 1):
        name = f"fixed, {size * scenario.vehicle.module_capacity} places"
        fleets.append((name, fixed, evolve(scenario.vehicle, max_modules=size)))
    for name, policy, vehicle in fleets:
        for value in values:
            changed = evolve(
                scenario, vehicle=vehicle, costs=evolve(scenario.costs, wait_per_min=value)
            )
            yield Point(name, value, evolve(base, scenario=changed, policy=policy))


def trade_off(
    base: Experiment, made: Sequence[Point], results: Sequence[Sequence[Metrics]]
) -> Document:
    """What ``tradeoff.json`` holds."""
    rows = [_measure(point, runs) for point, runs in zip(made, results, strict=True)]
    savings = _savings(base, rows)
    groups = min(base.reps, _JACKKNIFE_GROUPS) if base.reps > 1 else 0
    without = []
    for group in range(groups):
        kept = ([run for n, run in enumerate(runs) if n % groups != group] for runs in results)
        points = zip(made, kept, rows, strict=True)
        without.append(
            _savings(
                base, [_measure(p, runs) | {"serves_all": r["serves_all"]} for p, runs, r in points]
            )
        )
    for index, row in enumerate(savings):
        row["saving_share_ci95"] = _jackknife([each[index]["saving_share"] for each in without])
    return {
        "format": FORMAT,
        "scenario": base.scenario.name,
        "policy": base.policy.name,
        "reps": base.reps,
        "seed": base.seed,
        "currency": base.scenario.costs.currency,
        "note": base.scenario.note,
        "points": rows,
        "search_each": base.searches_each,
        "savings": savings,
    }


def _savings(base: Experiment, rows: Sequence[Document]) -> list[Document]:
    own = [row for row in rows if row["buses"] == base.policy.name]
    curves = {row["buses"]: efficient(rows, row["buses"]) for row in rows[len(own) :]}
    return [saving(row, curves) for row in own if row["serves_all"]]


def _jackknife(shares: Sequence[float | None]) -> float | None:
    """The half-width of an interval, from the savings that each leave out one group of days."""
    half_width = None if None in shares else estimate(shares)["ci95"]
    return None if half_width is None else half_width * (len(shares) - 1)


def efficient(rows: Sequence[Document], buses: str) -> list[tuple[float, float]]:
    """One fleet's (wait, cost) points that serve everyone and that no other of its points beats."""
    usable = (row for row in rows if row["buses"] == buses and row["serves_all"])
    curve: list[tuple[float, float]] = []
    for wait_min, cost in sorted((row["mean_wait_min"], row["operator_cost"]) for row in usable):
        if not curve or cost < curve[-1][1]:
            curve.append((wait_min, cost))
    return curve


def saving(row: Document, curves: dict[str, list[tuple[float, float]]]) -> Document:
    """A point against the cheapest fixed buses that wait no longer. Nothing is extrapolated."""
    wait_min, cost = row["mean_wait_min"], row["operator_cost"]
    rivals = [
        (float(np.interp(wait_min, *np.transpose(curve))), buses)
        for buses, curve in curves.items()
        if curve and curve[0][0] <= wait_min
    ]
    # Past the end of every curve, cheaper fixed plans may exist that were not tried.
    is_spanned = any(curve and curve[0][0] <= wait_min <= curve[-1][0] for curve in curves.values())
    fixed_cost, buses = min(rivals) if is_spanned else (None, None)
    return {
        "wait_per_min": row["wait_per_min"],
        "mean_wait_min": wait_min,
        "operator_cost": cost,
        **{key: row.get(key) for key in ("mean_wait_min_ci95", "operator_cost_ci95")},
        "fixed_buses": buses,
        "fixed_cost": fixed_cost,
        "saving_share": 1 - cost / fixed_cost if fixed_cost else None,
    }


def _measure(point: Point, runs: Sequence[Metrics]) -> Document:
    row: Document = {"buses": point.buses, "wait_per_min": point.wait_per_min}
    operator = [
        sum(run[f"{part}_cost"] or 0 for part in ("dispatch", "running", "fleet")) for run in runs
    ]
    waits = [run["mean_wait_min"] for run in runs]
    for key, values in (("operator_cost", operator), ("mean_wait_min", waits)):
        row[key], row[f"{key}_ci95"] = estimate(values).values()
    for key in ("mean_ride_min", "trips", "riders", "unserved"):
        row[key] = estimate(run[key] for run in runs)["mean"]
    few_stranded = row["unserved"] <= MOST_UNSERVED_SHARE * row["riders"]
    return row | {"serves_all": few_stranded and row["mean_wait_min"] is not None}
