"""Narrow a route down to one direction, one date and one pattern of stops."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from scenarios.checks.messages import count, counted, show, show_few, warn
from scenarios.importers.gtfs.calendars import Calendar
from scenarios.importers.gtfs.feed import Feed
from scenarios.importers.gtfs.riders import riders_by_date
from scenarios.importers.gtfs.routes import FeedRoute, direction_of
from scenarios.importers.gtfs.trips import FeedTrip, read_trips
from scenarios.tables.rows import Row
from sim import InputError


class Pattern(NamedTuple):
    """A pattern groups the trips that list the same stops in the same order."""

    stop_ids: tuple[str, ...]
    trips: list[FeedTrip]

    @property
    def departures(self) -> int:
        return sum(len(trip.departures_ms) for trip in self.trips)


def choose_direction(
    feed: Feed, route: FeedRoute, rows: Mapping[str, Row], wanted: int | None
) -> tuple[int, str]:
    """Return the direction, and the reason for choosing it."""
    directions = sorted({direction_of(row) for row in rows.values()})
    if wanted is None:
        why = "the only one" if len(directions) == 1 else "for the other, add --direction 1"
        return directions[0], why
    if wanted not in directions:
        if any(row.text("direction_id") for row in rows.values()):
            cause = f"all its trips are in direction {directions[0]}. Leave out --direction."
        else:
            cause = "its trips have no direction_id. Leave out --direction, and use --pattern."
        raise InputError(f"{feed.path}: route {show(route.id)} has no direction {wanted}: {cause}")
    return wanted, "as asked"


def trips_of_a_day(
    feed: Feed, place: str, rows: Mapping[str, Row], riders: Sequence[Row], wanted: date | None
) -> tuple[date, str, list[FeedTrip]]:
    """Return the date, the reason for choosing it, and its usable trips among `rows`."""
    services = {trip_id: row.read("service_id", str) for trip_id, row in rows.items()}
    calendar = Calendar(feed, set(services.values()))
    trips, faults = read_trips(feed, rows)
    _require_a_trip(place, trips, faults)

    def running(day: date) -> tuple[list[FeedTrip], dict[str, str]]:
        faulty = {key: fault for key, fault in faults.items() if calendar.runs(services[key], day)}
        return [trip for trip in trips if calendar.runs(trip.service, day)], faulty

    if wanted:
        _require_a_trip(f"{place}, {wanted}", *running(wanted))
    day, why = _choose_date(place, calendar, trips, riders_by_date(riders), wanted)
    usable, faulty = running(day)
    for trip_id, fault in faulty.items():
        warn(f"left out trip {show(trip_id)}: {fault}")
    if undated := [trip_id for trip_id, service in services.items() if service not in calendar]:
        which = "whose service_id is not in the calendar"
        warn(f"{place}: left out {counted(undated, 'trip', which)}.")
    return day, why, usable


def _choose_date(
    place: str,
    calendar: Calendar,
    trips: Sequence[FeedTrip],
    riders: Counter[date | None],
    wanted: date | None,
) -> tuple[date, str]:
    """Choose a date. `riders` counts those that the feed records on each date."""
    by_service = Counter[str]()
    for trip in trips:
        by_service[trip.service] += len(trip.departures_ms)
    if wanted and any(calendar.runs(service, wanted) for service in by_service):
        return wanted, "as asked"
    departures = Counter[date]()
    for service, number in by_service.items():
        ridden = {day for day in riders if day and calendar.runs(service, day)}
        departures.update(dict.fromkeys(calendar.dates(service) | ridden, number))
    if not departures:
        raise InputError(
            f"{place}: runs on no date: the calendar gives none to its service_id "
            f"({show_few(by_service)}). Choose another route."
        )
    if wanted:
        nearest = min(departures, key=lambda day: (abs(day - wanted), day))
        raise InputError(
            f"{place}: has no trips on {wanted:%A} {wanted}. Give a date on which it runs, such "
            f"as {nearest}, or leave out --date."
        )
    day = min(departures, key=lambda day: (-riders[day], -departures[day], day))
    return day, f"the first with the most {'riders' if riders[day] else 'trips'}; see --date"


def _require_a_trip(place: str, trips: Sequence[FeedTrip], faults: Mapping[str, str]) -> None:
    if faults and not trips:
        trip_id, fault = next(iter(faults.items()))
        raise InputError(f"{place}: has no trip that can be used. Trip {show(trip_id)}: {fault}")


def list_patterns(trips: Sequence[FeedTrip]) -> list[Pattern]:
    """List the commonest pattern first, and of equally common ones the longest."""
    grouped = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: (trip.departures_ms[0], trip.id)):
        grouped[trip.stop_ids].append(trip)
    patterns = [Pattern(*item) for item in grouped.items()]
    return sorted(patterns, key=lambda pattern: (-pattern.departures, -len(pattern.stop_ids)))


def choose_pattern(place: str, patterns: Sequence[Pattern], number: int) -> Pattern:
    if not 1 <= number <= len(patterns):
        raise InputError(
            f"{place}: has {count(len(patterns), 'stop pattern')} on that date, so there is no "
            f"pattern {number}. Leave out --pattern to see them."
        )
    chosen = patterns[number - 1]
    if others := sum(pattern.departures for pattern in patterns) - chosen.departures:
        warn(
            f"{place}: left out {count(others, 'trip')} with other stops than pattern {number}. "
            "Choose another with --pattern."
        )
    if wrapped := [trip.id for trip in chosen.trips if trip.wrapped]:
        warn(
            f"{place}: the clock restarts at midnight within {counted(wrapped, 'trip')}. "
            "The times after that were read as past 24:00."
        )
    return chosen
