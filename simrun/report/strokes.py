"""How a trajectory is drawn, on a page and on paper: colour for occupancy, width for formation."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simrun.report.grid import Floats, Grid, Ints

# Steps of viridis. They darken as the bus fills, so they also read in grey.
OCCUPANCIES = {
    "under 25% full": "#adc932",
    "25 to 50%": "#3fb977",
    "50 to 75%": "#26828e",
    "75 to 99%": "#3e4989",
    "full": "#2b0136",
}

_FEW_TRIPS = 15


class Strokes(NamedTuple):
    """The links that look alike. A row has the corners of one link and of the stop after it."""

    occupancy: str
    modules: int
    times_ms: Ints
    km: Floats


def strokes(grid: Grid, km: Floats, module_capacity: int) -> Iterator[Strokes]:
    modules = grid.modules[:, :-1]
    quarters = 4 * grid.load[:, :-1] // (modules * module_capacity)
    # The first link also takes in the time at the first stop.
    begins_ms = grid.depart_ms[:, :-1].copy()
    begins_ms[:, 0] = grid.arrive_ms[:, 0]
    corners = [begins_ms, grid.depart_ms[:, :-1], grid.arrive_ms[:, 1:], grid.depart_ms[:, 1:]]
    times_ms = np.stack(corners, axis=-1)
    places_km = np.broadcast_to(np.stack([km[:-1], km[:-1], km[1:], km[1:]], -1), times_ms.shape)
    for quarter, occupancy in enumerate(OCCUPANCIES):
        for size in _formations(grid):
            if (alike := (quarters == quarter) & (modules == size)).any():
                yield Strokes(occupancy, size, times_ms[alike], places_km[alike])


def trip_labels(grid: Grid, km: Floats, span_ms: tuple[int, int], most: int) -> tuple[Ints, ...]:
    """Where to write trips' numbers within a span of time: the trips, the times and the positions.

    A number stands at the last stop that its trip leaves within the span, unless one is near.
    """
    first_ms, last_ms = span_ms
    kept: list[tuple[int, int, int]] = []
    for trip, times_ms in zip(grid.trip[:, 0].tolist(), grid.depart_ms.tolist(), strict=True):
        position = bisect_right(times_ms, last_ms) - 1
        if position < 0 or times_ms[position] < first_ms:
            continue
        is_crowded = any(
            abs(times_ms[position] - other_ms) < (last_ms - first_ms) / most
            and abs(km[position] - km[other]) <= km[-1] / 40
            for _, other_ms, other in kept[-3:]
        )
        if not is_crowded:
            kept.append((trip, times_ms[position], position))
    return tuple(np.array(kept, np.int64).reshape(-1, 3).T)


def _formations(grid: Grid) -> list[int]:
    return sorted(set(grid.modules[:, 0].tolist()))


def line_widths_px(grid: Grid, max_modules: int) -> dict[int, float]:
    """The width for each formation that ran. A few trips have room for bolder lines."""
    thinnest = 2.2 if len(grid) <= _FEW_TRIPS else 1.2
    step = 2 * thinnest / max(max_modules - 1, 2)
    return {size: thinnest + step * (size - 1) for size in _formations(grid)}
