"""Simulates a whole plan, trip by trip. Buses never overtake, so no event queue is needed."""

from collections.abc import Callable
from math import fsum, sqrt
from typing import NamedTuple

import numpy as np

from optimizers.evaluator.jit import inner, kernel, specialized
from optimizers.evaluator.lanes import copy, get, get_real, width
from optimizers.evaluator.references import by_reference
from optimizers.evaluator.tables import (
    COST,
    MODULES,
    Cells,
    Ints,
    Tables,
    blank_rows,
    by_day,
    new_cells,
    travellers,
)
from optimizers.evaluator.transfers import new_on_board
from optimizers.evaluator.trip import gap_after, run_trip, select_batch, sum_over_days
from sim import Costs
from sim.model.clock import MINUTE_MS
from sim.results.metrics import peak_modules


@kernel
def run_days(tables: Tables, rows: Ints, states: Cells, records: Cells, on_board: Cells) -> float:
    """The plan's mean cost.

    By batch, `states` gets the state before each trip and after the last. With fewer rows it wraps
    around, and `records` can then take the first cells of each trip's state.
    """
    cost, tables = 0.0, by_reference(tables)
    for batch in range(len(tables.batches.travellers)):
        select_batch(tables, batch)
        ring = states[batch % len(states)]
        copy(tables.batches.initial_states[batch], ring[0], 0, tables.layout.size)
        costs = tables.prices.unserved * get(tables.batches.travellers[batch], 0, 0)
        for index in range(len(rows)):
            before, state = ring[index % len(ring)], ring[(index + 1) % len(ring)]
            run_trip(
                tables, batch, rows[index], gap_after(tables, rows, index), before, state, on_board
            )
            costs = costs + get_real(state, COST)
            if len(records):
                copy(state, records[batch, index], 0, records.shape[2])
        cost += sum_over_days(tables, batch, costs)
    return cost / tables.batches.days


@inner
def standard_error(mean: float, squares: float, days: int) -> float:
    return sqrt(max(0.0, squares / days - mean * mean) / (days - 1))


def run_plan(tables: Tables, rows: Ints, states: Cells, records: Cells | None = None) -> float:
    records = states[:0] if records is None else records
    return run_days(tables, rows, states, records, new_on_board(tables))


def mean_cost(tables: Tables, rows: Ints) -> float:
    return run_plan(tables, rows, new_cells(tables, 1, 2, tables.layout.size))


def cost_function(tables: Tables) -> Callable[[Ints], float]:
    """`mean_cost` for many plans in a row, on one thread. It saves most of a call's overhead."""
    states, on_board = new_cells(tables, 1, 2, tables.layout.size), new_on_board(tables)
    records = states[:0]
    run = specialized(run_days, tables, blank_rows(tables.rules, 1), states, records, on_board)
    return lambda rows: run(tables, rows, states, records, on_board)


class Trips(NamedTuple):
    """By day and trip: the totals from RUNNING to SHIFT, and the times at each position."""

    totals: Ints
    arrive_ms: Ints
    ready_ms: Ints
    leave_ms: Ints


def run_trips(tables: Tables, rows: Ints) -> Trips:
    layout, batches = tables.layout, tables.batches
    records = new_cells(tables, len(batches.travellers), len(rows), layout.head)
    run_plan(tables, rows, new_cells(tables, 1, 2, layout.size), records)
    totals = records.view(np.float64)[..., : COST * width(records)]
    times = np.split(records[..., layout.arrive :], 3, axis=2)
    return Trips(*(by_day(tables, each).astype(np.int64) for each in (totals, *times)))


def after_trips(tables: Tables, rows: Ints) -> Tables:
    """Tables whose days begin once these trips have run."""
    states = new_cells(tables, len(tables.batches.travellers), 2, tables.layout.size)
    run_plan(tables, rows, states)
    batches = tables.batches._replace(initial_states=states[:, len(rows) % 2].copy())
    return tables._replace(batches=batches)


def itemize(costs: Costs, tables: Tables, trips: Trips, rows: Ints) -> dict[str, float]:
    """The means over the tables' days of the costs and of what they are made from."""
    days, modules, parts = [], int(rows[:, MODULES].sum()), ["wait", "ride", "walk"]
    parts += ["shift"] if tables.promises.active else []
    sums, riders = trips.totals.sum(axis=1).tolist(), travellers(tables).tolist()
    for day, (running_ms, wait_ms, ride_ms, walk_ms, finished, shift_ms) in enumerate(sums):
        totals = {"wait_ms": wait_ms, "ride_ms": ride_ms, "walk_ms": walk_ms, "shift_ms": shift_ms}
        totals["unserved"] = unserved = riders[day] - finished
        if costs.per_fleet_module:
            free_ms = trips.leave_ms[day, :, -1] + tables.rules.turnaround_ms
            totals["fleet"] = peak_modules(rows[:, MODULES], trips.arrive_ms[day, :, 0], free_ms)
        priced = costs.price(trips=len(rows), modules=modules, running_ms=running_ms, **totals)
        if not costs.per_fleet_module:
            del priced["fleet_cost"]
        minutes = {f"{part}_min": totals[f"{part}_ms"] / MINUTE_MS for part in parts}
        days.append(priced | minutes | {"unserved": unserved})
    return {key: fsum(day[key] for day in days) / len(days) for key in days[0]}
