"""Match each trip's rows to positions along the route."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from scenarios.arrays import NONE, Ints
from scenarios.checks.messages import count
from scenarios.importers.arrivals.visits import Visits
from scenarios.reading.stop_lookup import StopLookup
from sim import InputError, Route


def place_rows(visits: Visits, route: Route, first_number: int | None) -> Ints:
    """Find each trip's row at each position, or `NONE`."""
    rows, stops, lookup = visits.rows, visits.rows.table["stop"], StopLookup(route, first_number)
    positions = [sorted(lookup.matches(label), reverse=True) for label in stops.values]
    if route.loop:
        positions = [[route.last_position] * (0 in each) + each for each in positions]
    first = stops.per_row([each[-1] if each else NONE for each in positions])
    if (first[rows.kept] == NONE).all():
        rows.drop("unknown stop", rows.kept, *lookup.advice(rows.table.path, stops.values))
    rows.drop("not a stop of the route", first == NONE)
    times = np.nan_to_num(np.stack([visits.arrive_ms, visits.leave_ms]), nan=NONE)
    placed, (repeated, backwards, stray) = [], np.zeros((3, len(first)), bool)
    for trip in visits.by_trip(first):
        repeated[trip[1:]] = (np.diff(first[trip]) == 0) & ~np.diff(times[:, trip]).any(axis=0)
        trip = trip[~repeated[trip]]
        chain = _longest_chain([positions[code] for code in stops.codes[trip].tolist()])
        if 2 * len(chain) < len(np.unique(first[trip])):
            backwards[trip] = True
            continue
        placed.append(np.full(route.last_position + 1, NONE))
        placed[-1][list(chain)] = trip[list(chain.values())]
        stray[np.delete(trip, list(chain.values()))] = True
    rows.drop("duplicate", repeated)
    rows.drop("trip against the order of the stops", backwards)
    if stray.sum() > rows.kept.sum() / 2:
        raise InputError(
            f"{rows.table.path}: {count(int(stray.sum()), 'row')} repeat a stop of their trip at "
            "another time. Give each trip of a day its own id, and each row its date."
        )
    rows.drop("out of order, or a second time at a stop", stray)
    return np.array(placed)


def _longest_chain(options: Sequence[Sequence[int]]) -> dict[int, int]:
    """Give as many rows as possible rising positions. Each row's options are in falling order."""
    ends: list[int] = []  # the lowest position at which a chain of each length can end
    chains: list[Any] = []  # each is (position, row, the chain before)
    for row, positions in enumerate(options):
        for position in positions:
            length = bisect_left(ends, position)
            ends[length : length + 1] = [position]
            chains[length : length + 1] = [(position, row, chains[length - 1] if length else None)]
    found, chain = {}, chains[-1]
    while chain:
        position, row, chain = chain
        found[position] = row
    return found
