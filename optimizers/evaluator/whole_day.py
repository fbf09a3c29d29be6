"""Simulates a whole plan, trip by trip. Buses never overtake, so no event queue is needed."""

from math import fsum, sqrt

import numpy as np

from optimizers.evaluator.boarding import new_on_board
from optimizers.evaluator.jit import inner, kernel
from optimizers.evaluator.tables import MODULES, TOTALS, Ints, Tables
from optimizers.evaluator.trip import copy, gap_after, on_day, run_trip, trip_cost
from sim import Costs
from sim.model.clock import MINUTE_MS
from sim.results.metrics import peak_modules


@kernel
def run_day(tables: Tables, day: int, rows: Ints, states: Ints, on_board: Ints) -> float:
    """The plan's cost on one day.

    `states` gets the state before each trip and after the last. With fewer rows it wraps around.
    """
    tables = on_day(tables, day)
    copy(tables.initial_state, states[0], 0, len(tables.initial_state))
    cost = tables.prices.unserved * tables.rider_count
    for index in range(len(rows)):
        before, state = states[index % len(states)], states[(index + 1) % len(states)]
        run_trip(tables, day, rows[index], gap_after(tables, rows, index), before, state, on_board)
        cost += trip_cost(tables, state)
    return cost


@inner
def standard_error(mean: float, squares: float, days: int) -> float:
    return sqrt(max(0.0, squares / days - mean * mean) / (days - 1))


def all_states(tables: Tables, rows: Ints, day: int = 0) -> Ints:
    """The state after each trip."""
    states = np.empty((len(rows) + 1, tables.layout.width), np.int64)
    run_day(tables, day, rows, states, new_on_board(tables))
    return states[1:]


def rider_count(tables: Tables, day: int) -> int:
    counts = tables.by_day.rider_count
    return int(counts[day]) if len(counts) else tables.rider_count


def after_trips(tables: Tables, rows: Ints, usual: Tables) -> Tables:
    """Tables whose days begin once these trips have run.

    Where all days have the same riders, they all begin as the first of the `usual` tables does.
    """
    days = range(len(tables.by_day.rider_count))
    if not days:
        return tables._replace(initial_state=all_states(usual, rows)[-1])
    states = np.array([all_states(tables, rows, day)[-1] for day in days])
    return tables._replace(by_day=tables.by_day._replace(initial_state=states))


def mean_cost(tables: Tables, rows: Ints) -> float:
    """The plan's cost, averaged over the tables' days."""
    ring, on_board = np.empty((2, tables.layout.width), np.int64), new_on_board(tables)
    days = len(tables.road.traffic)
    return fsum(run_day(tables, day, rows, ring, on_board) for day in range(days)) / days


def itemize(costs: Costs, tables: Tables, rows: Ints) -> dict[str, float]:
    """The means over the tables' days of the costs and of what they are made from."""
    days, modules, parts = [], int(rows[:, MODULES].sum()), ["wait", "ride", "walk"]
    parts += ["shift"] if tables.promises.active else []
    for day in range(len(tables.road.traffic)):
        states = all_states(tables, rows, day)
        running_ms, wait_ms, ride_ms, walk_ms, finished, shift_ms = (
            states[:, :TOTALS].sum(0).tolist()
        )
        free_ms = states[:, tables.layout.head - 1] + tables.rules.turnaround_ms
        starts_ms = states[:, tables.layout.arrive]
        unserved = rider_count(tables, day) - finished
        totals = {
            "wait_ms": wait_ms,
            "ride_ms": ride_ms,
            "walk_ms": walk_ms,
            "shift_ms": shift_ms,
            "unserved": unserved,
            "fleet": costs.per_fleet_module and peak_modules(rows[:, MODULES], starts_ms, free_ms),
        }
        priced = costs.price(trips=len(rows), modules=modules, running_ms=running_ms, **totals)
        if not costs.per_fleet_module:
            del priced["fleet_cost"]
        minutes = {f"{part}_min": totals[f"{part}_ms"] / MINUTE_MS for part in parts}
        days.append(priced | minutes | {"unserved": unserved})
    return {key: fsum(day[key] for day in days) / len(days) for key in days[0]}
