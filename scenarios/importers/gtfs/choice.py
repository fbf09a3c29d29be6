"""Narrow a route down to one direction, one date and one pattern of stops."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from statistics import mode
from typing import NamedTuple

from scenarios.checks.messages import count, counted, first_few, show, show_few, warn
from scenarios.importers.gtfs.calendars import Calendar
from scenarios.importers.gtfs.feed import Feed
from scenarios.importers.gtfs.routes import FeedRoute, direction_of
from scenarios.importers.gtfs.stops import FeedStops
from scenarios.importers.gtfs.trips import FeedTrip, read_trips
from scenarios.tables.rows import Row
from sim import InputError

_MOST_ODD_DAYS = 3


class Pattern(NamedTuple):
    """A pattern groups the trips that call at the same stations in the same order.

    Its `stop_ids` are the platforms that most of them use.
    """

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
    feed: Feed,
    place: str,
    rows: Mapping[str, Row],
    riders: Counter[date | None],
    wanted: date | None,
) -> tuple[date, str, list[FeedTrip], FeedStops]:
    """Return the date, the reason for choosing it, its usable trips, and their stops."""
    services = {trip_id: row.read("service_id", str) for trip_id, row in rows.items()}
    calendar = Calendar(feed, set(services.values()))
    trips, faults, stops = read_trips(feed, rows)
    _require_a_trip(place, trips, faults)

    def running(day: date) -> tuple[list[FeedTrip], dict[str, str]]:
        faulty = {key: fault for key, fault in faults.items() if calendar.runs(services[key], day)}
        return [trip for trip in trips if calendar.runs(trip.service, day)], faulty

    if wanted:
        _require_a_trip(f"{place}, {wanted}", *running(wanted))
    day, why = _choose_date(place, calendar, trips, riders, wanted)
    usable, faulty = running(day)
    for trip_id, fault in faulty.items():
        warn(f"left out trip {show(trip_id)}: {fault}")
    if undated := [trip_id for trip_id, service in services.items() if service not in calendar]:
        which = "whose service_id is not in the calendar"
        warn(f"{place}: left out {counted(undated, 'trip', which)}.")
    return day, why, _without_twins(place, usable), stops


def _without_twins(place: str, trips: Sequence[FeedTrip]) -> list[FeedTrip]:
    alike = defaultdict(list)
    for trip in trips:
        alike[trip.timing].append(trip)
    kept = [first._replace(twins=tuple(t.id for t in twins)) for first, *twins in alike.values()]
    if twins := [trip_id for trip in kept for trip_id in trip.twins]:
        warn(
            f"{place}: has {counted(twins, 'trip', 'identical to another')} on that date, as when "
            "two calendars overlap. Identical trips count once."
        )
    return kept


def _choose_date(
    place: str,
    calendar: Calendar,
    trips: Sequence[FeedTrip],
    riders: Counter[date | None],
    wanted: date | None,
) -> tuple[date, str]:
    """Choose a date. `riders` counts those that the feed records on each date."""
    services = dict.fromkeys(trip.service for trip in trips)
    if wanted and any(calendar.runs(service, wanted) for service in services):
        return wanted, "as asked"
    days = set(filter(None, riders)).union(*map(calendar.dates, services))
    if not (departures := _departures(calendar, trips, days)):
        raise InputError(
            f"{place}: runs on no date: the calendar gives none to its service_id "
            f"({show_few(services)}). Choose another route."
        )
    if wanted:
        nearest = min(departures, key=lambda day: (abs(day - wanted), day))
        raise InputError(
            f"{place}: has no trips on {wanted:%A} {wanted}. Give a date on which it runs, such "
            f"as {nearest}, or leave out --date."
        )
    day, most = _busiest(place, departures, riders)
    return day, f"the first with the most {most}; see --date"


def common_date(
    feed: Feed, routes: Mapping[str, Mapping[str, Row]], riders: Counter[date | None]
) -> tuple[date, str] | None:
    """Choose the busiest date on which all run, given the rows of each route and direction.

    If one of them never runs there is no choice, and its own import says why.
    """
    rows = {key: row for each in routes.values() for key, row in each.items()}
    services = {row.read("service_id", str) for row in rows.values()}
    with warnings.catch_warnings(action="ignore"):  # Each route's import gives them.
        calendar, trips = Calendar(feed, services), read_trips(feed, rows)[0]
    days = set(filter(None, riders)).union(*map(calendar.dates, services))
    each = {
        name: _departures(calendar, [trip for trip in trips if trip.id in own], days)
        for name, own in routes.items()
    }
    if not all(each.values()):
        return None
    for number, (name, own) in enumerate(each.items()):
        if not (days := days & own.keys()):
            raise InputError(
                f"{feed.path}: there is no date on which all of these routes run: {name} never "
                f"runs together with {first_few(list(each)[:number])}. Leave out one --route, or "
                "choose one --direction."
            )
    departures = {day: sum(own[day] for own in each.values()) for day in days}
    day, most = _busiest(str(feed.path), departures, riders)
    return day, f"the first with the most {most} of those on which all run; see --date"


def _departures(
    calendar: Calendar, trips: Sequence[FeedTrip], days: Iterable[date]
) -> dict[date, int]:
    """Count the different departures on each of the days that has any."""
    timings: dict[Hashable, int] = {}
    by_service: dict[str, dict[int, int]] = defaultdict(dict)
    for trip in trips:
        timing = timings.setdefault(trip.timing, len(timings))
        by_service[trip.service][timing] = len(trip.departures_ms)

    @cache
    def distinct_departures(services: tuple[str, ...]) -> int:
        return sum({k: n for service in services for k, n in by_service[service].items()}.values())

    running = {day: tuple(s for s in by_service if calendar.runs(s, day)) for day in days}
    return {day: distinct_departures(each) for day, each in running.items() if each}


def _busiest(
    place: str, departures: Mapping[date, int], riders: Counter[date | None]
) -> tuple[date, str]:
    """Return the date, and what it has most of."""
    day = min(departures, key=lambda day: (-riders[day], -departures[day], day))
    usual = sorted(departures.values())[-_MOST_ODD_DAYS - 1 :]
    if len(departures) > 5 * _MOST_ODD_DAYS and departures[day] >= 1.75 * usual[0]:
        warn(
            f"{place}: has {departures[day]:,} trips on {day}, and at most {usual[0]:,} on nearly "
            "all other dates. If two calendars overlap on that day, choose another --date."
        )
    return day, "riders" if riders[day] else "trips"


def _require_a_trip(place: str, trips: Sequence[FeedTrip], faults: Mapping[str, str]) -> None:
    if faults and not trips:
        trip_id, fault = next(iter(faults.items()))
        raise InputError(f"{place}: has no trip that can be used. Trip {show(trip_id)}: {fault}")


def list_patterns(trips: Sequence[FeedTrip], stops: FeedStops) -> list[Pattern]:
    """List the commonest pattern first, and of equally common ones the longest."""
    grouped = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: (trip.departures_ms[0], trip.id)):
        grouped[tuple(map(stops.station, trip.stop_ids))].append(trip)
    patterns = [Pattern(mode(trip.stop_ids for trip in alike), alike) for alike in grouped.values()]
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
    if extended := [trip.id for trip in chosen.trips if trip.extended]:
        warn(
            f"{place}: has {counted(extended, 'trip', 'with no first or last time')}. Such a trip "
            "is taken to keep its own pace to its end."
        )
    pairs = (zip(trip.stop_ids, chosen.stop_ids, strict=True) for trip in chosen.trips)
    if platforms := sorted(
        {f"{show(own)} as {show(usual)}" for each in pairs for own, usual in each if own != usual}
    ):
        warn(f"{place}: counted platforms of one station as one stop ({first_few(platforms)}).")
    return chosen
