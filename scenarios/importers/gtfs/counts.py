"""Turn GTFS-ride's board_alight.txt into riders, by fitting the flows of each trip."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from datetime import date
from itertools import combinations

import numpy as np

from scenarios.arrays import Floats
from scenarios.checks import limits
from scenarios.checks.messages import counted, warn
from scenarios.importers.counts.flows import fit_flows, whole_riders
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed, distinct
from scenarios.importers.gtfs.riders import Departures, nearest, positions_of, same_place
from scenarios.importers.gtfs.timetable import ScheduledTrip
from scenarios.tables.rows import Row
from sim import Rider, Route

_TIMES = ("service_departure_time", "service_arrival_time")
_COUNTS = ("boardings", "alightings")


def count_rows(feed: Feed, trip_ids: Container[str]) -> list[Row]:
    """Read the rows of these trips that have counts. Others only say that a trip ran."""
    optional = ["stop_id", "stop_sequence", "record_use", "service_date", *_COUNTS, *_TIMES]
    rows = distinct(feed.rows("board_alight.txt", ["trip_id"], optional, trip_ids))
    return [row for row in rows if row.text("record_use") != "1" and any(map(row.text, _COUNTS))]


def boardings_by_date(rows: Sequence[Row]) -> Counter[date | None]:
    found = Counter[date | None]()
    for row in rows:
        found[row.optional("service_date", cells.date)] += (
            row.optional("boardings", cells.whole) or 0
        )
    return found


def counted_riders(
    rows: Sequence[Row], day: date, route: Route, by_trip: Departures
) -> tuple[tuple[Rider, ...], str]:
    """Return the riders, each booked for their bus's published time, and any caution."""
    trips, journeys = by_trip[""], list[tuple[int, int, int]]()
    counts = _by_departure(rows, day, by_trip)
    for number, (on, off) in sorted(counts.items()):
        limits.RIDERS.check(len(journeys) + on.sum(), rows[0].source, "Check the boardings.")
        journeys += _journeys(route, trips[number], on, off)
    if lost := round(sum(on.sum() for on, _ in counts.values()) - len(journeys)):
        warn(
            f"{rows[0].source}: left out {lost:,} boardings at the end of a trip, with no stop "
            "ahead."
        )
    riders = tuple(Rider(str(number), *each) for number, each in enumerate(journeys, start=1))
    if len(counts) in (0, len(trips)):
        return riders, ""
    return riders, (
        f"board_alight.txt has counts for {len(counts):,} of the {len(trips):,} trips on {day}, so "
        "the other trips have no riders. To average several days, use simrun import-counts."
    )


def _by_departure(rows: Sequence[Row], day: date, by_trip: Departures) -> dict[int, Floats]:
    """Sum the boardings and the alightings at each position of each counted departure."""
    numbers = {id(trip): number for number, trip in enumerate(by_trip[""])}
    counts: dict[int, Floats] = {}
    left_out = defaultdict(list)
    for row in (r for r in rows if r.optional("service_date", cells.date) in (None, day)):
        ridden = by_trip.get(row.text("trip_id"), [])
        time_ms = (
            next(filter(None, (row.optional(name, cells.time_ms) for name in _TIMES)), None)
            if ridden[1:]
            else 0
        )
        if not ridden:
            left_out["a trip that was not imported"].append(row.line)
        elif not (positions := positions_of(row, "", ridden[0])):
            left_out["a stop that its trip does not serve"].append(row.line)
        elif time_ms is None:
            left_out["no time to tell its trip's departures apart"].append(row.line)
        else:
            trip = nearest(ridden, positions[0], time_ms)
            on, off = counts.setdefault(numbers[id(trip)], np.zeros((2, len(trip.calls))))
            on[positions[0]] += row.optional("boardings", cells.whole) or 0
            off[positions[-1]] += row.optional("alightings", cells.whole) or 0
    for cause, lines in left_out.items():
        warn(f"{rows[0].source}: left out {counted(lines, 'row', f'with {cause}')}.")
    return counts


def _journeys(
    route: Route, trip: ScheduledTrip, on: Floats, off: Floats
) -> Iterator[tuple[int, int, int]]:
    served = [position for position in range(len(on)) if position not in trip.skips]
    pairs = [
        pair for pair in combinations(served, 2) if on[pair[0]] and not same_place(route, *pair)
    ]
    if not pairs:
        return
    origins, destinations = np.array(pairs).T
    on, off = on * np.isin(np.arange(len(on)), origins), off * (np.arange(len(off)) > origins[0])
    fitted = fit_flows(origins, destinations, np.ones(len(pairs)), on, off).riders
    for (origin, destination), riders in zip(
        pairs, whole_riders(origins, destinations, fitted), strict=True
    ):
        yield from [(origin, destination % len(route.stops), trip.arrive_ms[origin])] * int(riders)
