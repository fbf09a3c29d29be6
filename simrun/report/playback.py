"""What the report's playback shows of a day. playback.js draws it."""

from typing import Any

import numpy as np

from sim import Outcome
from sim.results.events import PASSES_TERMINAL
from simrun.report.axes import short_name
from simrun.report.grid import Grid, stops_by_position

MOST_EVENTS = 200_000  # for all routes of a page together

Playback = dict[str, Any]


def record(outcome: Outcome, grid: Grid) -> Playback:
    """Times are in milliseconds. A load or a queue is a list of times, and one of its values."""
    stops = stops_by_position(outcome.scenario.route)
    loads: list[dict[int, int]] = [{} for _ in range(len(grid))]
    holds: list[list[tuple[int, int]]] = [[] for _ in range(len(grid))]
    queues: list[dict[int, int]] = [{} for _ in stops]
    waiting = [0] * len(stops)
    event: Any
    for event in outcome.events:
        kind, time_ms, position, trip = event[:4]
        if kind in ("board", "alight"):
            loads[trip - 1][time_ms] = event.load
        elif kind in ("hold", "held"):
            start_ms = time_ms - event.duration_ms * (kind == "held")
            holds[trip - 1].append((start_ms, start_ms + event.duration_ms))
        if kind == "alight" and event.reason == PASSES_TERMINAL:
            kind, position = "appear", 0
        if kind in ("appear", "board", "leave"):
            waiting[position] += 1 if kind == "appear" else -1
            queues[position][time_ms] = waiting[position]
    return {
        "places": outcome.scenario.vehicle.module_capacity,
        "stops": [
            {"name": stop.name, "short": short_name(stop.name), "queue": _steps(queue)}
            for stop, queue in zip(stops, queues, strict=True)
        ],
        "trips": [
            {
                "modules": int(grid.modules[trip, 0]),
                "arrive": grid.arrive_ms[trip],
                "depart": grid.depart_ms[trip],
                "skips": np.flatnonzero(grid.skipped[trip]),
                "holds": holds[trip],
                "load": _steps(loads[trip]),
            }
            for trip in range(len(grid))
        ],
    }


def _steps(values: dict[int, int]) -> list[list[int]]:
    return [list(values), list(values.values())]
