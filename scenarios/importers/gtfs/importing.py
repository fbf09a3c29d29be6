"""From a feed to a scenario for one route, direction, date and pattern of stops."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from attrs import frozen

from scenarios.checks import limits
from scenarios.checks.messages import count, first_few, show, warn
from scenarios.importers.gtfs import choice, line, riders, routes, timetable
from scenarios.importers.gtfs.calendars import Calendar
from scenarios.importers.gtfs.distances import link_distances
from scenarios.importers.gtfs.feed import Feed, Row
from scenarios.importers.gtfs.runs import Run, list_runs
from scenarios.importers.gtfs.trips import read_trips
from sim.errors import InputError
from sim.model.demand import Demand
from sim.model.route import Route
from sim.model.scenario import Scenario, Service, Vehicle

_LONGEST_LINK_M = 1_000_000
_PLACEHOLDER = (
    f"The demand is a placeholder, not data: {riders.RIDERS_A_TRIP} made-up riders for each "
    "published trip. Replace rates.csv before drawing conclusions."
)
_RECORDED = "Riders are from the feed's rider_trip.txt, booked for the time when they boarded."


class PatternLine(NamedTuple):
    trips: int
    stops: int
    first: str
    last: str


@frozen(kw_only=True)
class Imported:
    """A scenario, the published times behind it, and what was chosen on the way."""

    scenario: Scenario
    runs: list[Run]
    choices: dict[str, str]
    patterns: list[PatternLine]


class _Line(NamedTuple):
    route: Route
    vehicle: Vehicle
    service: Service
    runs: list[Run]
    distances_from: str


def import_route(
    feed: Feed,
    label: str,
    direction: int | None = None,
    day: date | None = None,
    pattern: int = 1,
) -> Imported:
    """What is not given is chosen. Whatever is mended or left out gives an `InputWarning`."""
    route = routes.find_route(feed, label)
    rows = routes.trip_rows(feed, route)
    direction, why_direction = choice.choose_direction(feed, route, rows, direction)
    rows = {key: row for key, row in rows.items() if routes.direction_of(row) == direction}
    place = f"{feed.path}, route {show(route.id)}, direction {direction}"
    rider_rows = riders.rider_rows(feed, rows)
    day, why_day, patterns = _patterns_of_a_day(feed, place, rows, rider_rows, day)
    chosen = choice.choose_pattern(place, patterns, pattern)
    stop_rows = line.stop_rows(feed, {stop_id for each in patterns for stop_id in each.stop_ids})
    built = _build_line(feed, place, chosen, stop_rows)
    if route.mode != "bus":
        warn(f"{place}: its mode is {route.mode}, but it gets a bus's sizes and costs.")
    recorded = riders.recorded_riders(rider_rows, day, built.route, built.runs)
    rates = () if recorded else riders.placeholder_rates(built.route, built.runs)
    source = f"Timetable of {day}, direction {direction}, from GTFS ({feed.path.resolve().name})."
    scenario = Scenario(
        name=route.name,
        note=f"{source} {_RECORDED if recorded else _PLACEHOLDER}",
        route=built.route,
        demand=Demand(recorded, rates),
        vehicle=built.vehicle,
        service=built.service,
    )
    choices = {
        "Route": f"{route.id} ({route.name})",
        "Direction": f"{direction} ({why_direction})",
        "Date": f"{day:%A} {day} ({why_day})",
        "Pattern": f"{pattern} of {len(patterns)}",
        "Distances": built.distances_from,
        "Demand": (
            f"{count(len(recorded), 'rider')} from rider_trip.txt"
            if recorded
            else "placeholder rates, as the feed has no riders for these trips"
        ),
    }
    listed = [_describe(each, stop_rows) for each in patterns]
    return Imported(scenario=scenario, runs=built.runs, choices=choices, patterns=listed)


def _patterns_of_a_day(
    feed: Feed, place: str, rows: Mapping[str, Row], rider_rows: Sequence[Row], day: date | None
) -> tuple[date, str, list[choice.Pattern]]:
    services = {trip_id: row.read("service_id", str) for trip_id, row in rows.items()}
    calendar = Calendar(feed, set(services.values()))
    trips, faults = read_trips(feed, rows)
    choice.refuse_if_none_sound(place, trips, faults)

    def running(day: date) -> dict[str, str]:
        return {key: fault for key, fault in faults.items() if calendar.runs(services[key], day)}

    if day:
        sound = [trip for trip in trips if calendar.runs(trip.service, day)]
        choice.refuse_if_none_sound(f"{place}, {day}", sound, running(day))
    day, why = choice.choose_date(place, calendar, trips, riders.riders_by_date(rider_rows), day)
    choice.warn_of_faults(running(day))
    if undated := [
        show(trip_id) for trip_id, service in services.items() if service not in calendar
    ]:
        warn(
            f"{place}: left out {count(len(undated), 'trip')} whose service_id is not in the "
            f"calendar ({first_few(undated)})."
        )
    return day, why, choice.list_patterns([t for t in trips if calendar.runs(t.service, day)])


def _build_line(
    feed: Feed, place: str, pattern: choice.Pattern, stop_rows: Mapping[str, Row]
) -> _Line:
    limits.STOPS.check(len(pattern.stop_ids), place, "Choose another route.")
    limits.TRIPS.check(pattern.departures, place, "Choose another route.")
    stops = line.read_stops(feed, stop_rows, pattern.stop_ids)
    coordinates = [(stop.lat or 0.0, stop.lon or 0.0) for stop in stops]
    distances_m, distances_from = link_distances(feed, pattern.trips, coordinates)
    runs = list_runs(pattern.trips, distances_m)
    served = line.served_positions(place, runs)
    distances_m = [round(sum(distances_m[start:end]), 1) for start, end in pairwise(served)]
    if not 0 < max(distances_m) <= _LONGEST_LINK_M:
        raise InputError(
            f"{place}: its longest link would be {max(distances_m) / 1000:,.0f} km. Correct "
            "stop_lat and stop_lon in stops.txt."
        )
    runs = timetable.in_single_file(place, [run.at(served) for run in runs])
    skips = timetable.allowed_skips(place, runs)
    runs = list(map(timetable.without_stays_at_skips, runs, skips))
    accel_s = line.choose_accel_s(runs)
    route = line.build_route([stops[p] for p in served], distances_m, runs, skips, accel_s)
    service = timetable.build_service(place, runs, skips)
    return _Line(route, Vehicle(accel_s=accel_s), service, runs, distances_from)


def _describe(pattern: choice.Pattern, stop_rows: Mapping[str, Row]) -> PatternLine:
    first, last = (
        (stop_rows[stop_id].cells["stop_name"] if stop_id in stop_rows else "") or stop_id
        for stop_id in (pattern.stop_ids[0], pattern.stop_ids[-1])
    )
    return PatternLine(pattern.departures, len(pattern.stop_ids), first, last)
