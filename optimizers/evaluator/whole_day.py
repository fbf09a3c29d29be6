"""A whole plan, trip by trip. Buses never overtake, so no event queue is needed."""

from math import fsum

import numpy as np

from optimizers.evaluator.boarding import new_cabin
from optimizers.evaluator.jit import kernel
from optimizers.evaluator.tables import MODULES, TOTALS, Ints, Tables
from optimizers.evaluator.trip import copy, gap_after, run_trip, trip_cost
from sim import Costs
from sim.model.clock import MINUTE_MS


@kernel
def run_day(tables: Tables, day: int, rows: Ints, states: Ints, cabin: Ints) -> float:
    """The plan's cost on one day.

    `states` gets the state before each trip and after the last; with too few rows it is a ring.
    """
    copy(tables.dawn, states[0], 0, len(tables.dawn))
    cost = tables.prices.unserved * tables.rider_count
    for index in range(len(rows)):
        before, state = states[index % len(states)], states[(index + 1) % len(states)]
        run_trip(tables, day, rows[index], gap_after(tables, rows, index), before, state, cabin)
        cost += trip_cost(tables, state)
    return cost


def all_states(tables: Tables, rows: Ints, day: int = 0) -> Ints:
    """The state after each trip."""
    states = np.empty((len(rows) + 1, tables.layout.width), np.int64)
    run_day(tables, day, rows, states, new_cabin(tables))
    return states[1:]


def mean_cost(tables: Tables, rows: Ints) -> float:
    """The plan's cost, averaged over the tables' days."""
    ring, cabin = np.empty((2, tables.layout.width), np.int64), new_cabin(tables)
    days = len(tables.road.traffic)
    return fsum(run_day(tables, day, rows, ring, cabin) for day in range(days)) / days


def itemize(costs: Costs, tables: Tables, rows: Ints) -> dict[str, float]:
    """The means over the tables' days of the costs and of what they are made from."""
    days = []
    for day in range(len(tables.road.traffic)):
        sums = all_states(tables, rows, day)[:, :TOTALS].sum(axis=0).tolist()
        running_ms, wait_ms, ride_ms, walk_ms, finished = sums
        unserved = tables.rider_count - finished
        days.append(
            costs.price(
                trips=len(rows),
                modules=int(rows[:, MODULES].sum()),
                running_ms=running_ms,
                wait_ms=wait_ms,
                ride_ms=ride_ms,
                walk_ms=walk_ms,
                unserved=unserved,
            )
            | {
                "wait_min": wait_ms / MINUTE_MS,
                "ride_min": ride_ms / MINUTE_MS,
                "walk_min": walk_ms / MINUTE_MS,
                "unserved": unserved,
            }
        )
    return {key: fsum(day[key] for day in days) / len(days) for key in days[0]}
