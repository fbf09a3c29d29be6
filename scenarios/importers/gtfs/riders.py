"""Give an imported route GTFS-ride's riders, or else placeholder rates."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date

from scenarios.checks.messages import counted, warn
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed, distinct
from scenarios.importers.gtfs.timetable import ScheduledTrip
from scenarios.importers.gtfs.trips import FeedTrip
from scenarios.tables.rows import Row
from scenarios.tables.times import DAY_MS
from sim import InputError, Rate, Rider, Route
from sim.model.clock import HOUR_MS, MINUTE_MS

RIDERS_A_TRIP = 10

_LEAD_MS = 30 * MINUTE_MS
_LATEST_MS = 10 * MINUTE_MS  # for a rider whose row names no trip
_ENDS = ("boarding", "alighting")


Departures = Mapping[str, Sequence[ScheduledTrip]]
"""The departures of each trip_id. Those under "" are all of them."""


def departures_by_id(trips: Sequence[ScheduledTrip], published: Sequence[FeedTrip]) -> Departures:
    by_trip = defaultdict(list, {"": list(trips)})
    for trip in trips:
        by_trip[trip.trip_id].append(trip)
    return {**by_trip, **{twin: by_trip[trip.id] for trip in published for twin in trip.twins}}


def nearest(ridden: Sequence[ScheduledTrip], position: int, time_ms: int) -> ScheduledTrip:
    """Find the departure that a recorded time is about. Buses are more often late than early."""

    def remoteness(trip: ScheduledTrip) -> int:
        late_ms = (time_ms - trip.depart_ms[position] + DAY_MS // 2) % DAY_MS - DAY_MS // 2
        return max(late_ms, -2 * late_ms)

    return min(ridden, key=remoteness)


def rider_rows(feed: Feed, trip_ids: Container[str]) -> list[Row]:
    """Read the rows of rider_trip.txt that name one of these trips, or no trip."""
    stops = [f"{end}_stop_{key}" for end in _ENDS for key in ("id", "sequence")]
    optional = ["trip_id", "service_date", "boarding_time", *stops]
    rows = feed.rows("rider_trip.txt", ["rider_id"], optional)
    return distinct(r for r in rows if r.text("trip_id") in trip_ids or not r.text("trip_id"))


def riders_by_date(rows: Sequence[Row]) -> Counter[date | None]:
    return Counter(row.optional("service_date", cells.date) for row in rows if row.text("trip_id"))


def recorded_riders(
    rows: Sequence[Row], day: date, route: Route, by_trip: Departures
) -> tuple[Rider, ...]:
    """List the riders of these trips, numbered anew since a rider_id may be a card number."""
    riders: list[Rider] = []
    left_out = defaultdict(list)
    for row in rows:
        if row.optional("service_date", cells.date) not in (None, day):
            left_out["another date"].append(row.line)
        elif not (ridden := by_trip.get(row.text("trip_id"))):
            left_out["a trip that was not imported"].append(row.line)
        elif (journey := _journey(row, route, ridden[0])) is None:
            left_out["no two stops in the order of this route"].append(row.line)
        elif (time_ms := _boarding_ms(row, ridden, journey[0])) is None:
            left_out["no boarding_time that can be read"].append(row.line)
        else:
            riders.append(Rider(str(len(riders) + 1), *journey, time_ms))
    for cause, lines in left_out.items():
        warn(f"{rows[0].source}: left out {counted(lines, 'row', f'with {cause}')}.")
    return tuple(riders)


def placeholder_rates(route: Route, trips: Sequence[ScheduledTrip]) -> tuple[Rate, ...]:
    """Spread made-up riders evenly over the stops and the half hour before each bus."""
    periods = [
        (origin, destination, start_ms, end_ms)
        for origin in range(route.last_position)
        for start_ms, end_ms in _periods(
            sorted(trip.depart_ms[origin] for trip in trips if trip.calls[origin].served)
        )
        for destination in _destinations(route, origin)
    ]
    hours = sum(end_ms - start_ms for *_, start_ms, end_ms in periods) / HOUR_MS
    return tuple(
        Rate(*period, float(f"{RIDERS_A_TRIP * len(trips) / hours:.3g}")) for period in periods
    )


def _journey(row: Row, route: Route, trip: ScheduledTrip) -> tuple[int, int] | None:
    """Find the shortest ride between calls that fit the row, as indices of stops."""
    origins, destinations = (positions_of(row, f"{end}_", trip) for end in _ENDS)
    rides = [
        (trip.arrive_ms[destination] - trip.depart_ms[origin], origin, destination)
        for origin in origins
        for destination in destinations
        if origin < destination and not same_place(route, origin, destination)
    ]
    return (min(rides)[1], min(rides)[2] % len(route.stops)) if rides else None


def positions_of(row: Row, prefix: str, trip: ScheduledTrip) -> list[int]:
    """Find the calls at the row's stop. Its sequence tells two apart, or replaces its id."""
    stop_id = row.text(f"{prefix}stop_id")
    sequence = row.optional(f"{prefix}stop_sequence", cells.whole)
    at_stop = [p for p, call in enumerate(trip.calls) if call.stop_id == stop_id]
    numbered = [p for p, call in enumerate(trip.calls) if call.sequence == sequence]
    return ([p for p in numbered if p in at_stop] or at_stop) if stop_id else numbered


def _boarding_ms(row: Row, ridden: Sequence[ScheduledTrip], origin: int) -> int | None:
    """Book a rider for the published time of their bus, which the real one may not have kept."""
    if len(ridden) == 1 and row.text("trip_id"):
        return ridden[0].arrive_ms[origin]
    try:
        time_ms = row.read("boarding_time", cells.time_ms)
    except InputError:
        return ridden[0].arrive_ms[origin] if len(ridden) == 1 else None
    published_ms = nearest(ridden, origin, time_ms).arrive_ms[origin]
    is_on_it = row.text("trip_id") or abs(time_ms - published_ms) <= _LATEST_MS
    return published_ms if is_on_it else time_ms


def _periods(departures_ms: Sequence[int]) -> Iterator[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for end_ms in departures_ms:
        start_ms = max(0, end_ms - _LEAD_MS)
        if merged and start_ms <= merged[-1][1]:
            start_ms = merged.pop()[0]
        merged.append((start_ms, end_ms))
    return ((start_ms, end_ms) for start_ms, end_ms in merged if start_ms < end_ms)


def _destinations(route: Route, origin: int) -> list[int]:
    """Choose the stops at a third, two thirds and all of the remaining way."""
    ahead = route.last_position - origin
    positions = sorted({origin - (-ahead * thirds // 3) for thirds in (1, 2, 3)})
    return [p % len(route.stops) for p in positions if not same_place(route, origin, p)]


def same_place(route: Route, one: int, other: int) -> bool:
    first, second = route.stop_at(one), route.stop_at(other)
    return (first.place or first.id) == (second.place or second.id)
