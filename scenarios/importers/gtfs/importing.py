"""Make a scenario of one route, direction, date and pattern of stops in a feed."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path

from attrs import evolve, frozen

from scenarios.checks import limits
from scenarios.checks.messages import count, show, warn
from scenarios.importers.folder import write_scenario
from scenarios.importers.gtfs import choice, counts, links, riders, routes, timetable
from scenarios.importers.gtfs.distances import link_distances
from scenarios.importers.gtfs.feed import Feed
from scenarios.importers.gtfs.stops import FeedStops, without_misplaced
from scenarios.importers.gtfs.timetable import ScheduledTrip, schedule_trips
from scenarios.reading.load import load_route
from scenarios.replay import calm_replay
from scenarios.tables.rows import Row
from sim import Demand, InputError, Plan, Scenario, Vehicle

_LONGEST_LINK_M = 1_000_000
_PLACEHOLDER = (
    f"The demand is a placeholder, not data: {riders.RIDERS_A_TRIP} made-up riders for each "
    "published trip. Replace rates.csv before drawing conclusions."
)
_NO_DATA = "placeholder rates, as the feed has no riders for these trips"
_RECORDED = "Riders are from the feed's rider_trip.txt, booked for their trip's published time."
_COUNTED = (
    "Riders are from the feed's board_alight.txt, booked for their trip's published time. "
    "Destinations are estimated by iterative proportional fitting."
)
_COMMENTS = {
    "": "Made by simrun import-gtfs. GTFS has no vehicle sizes or costs, so those keep their "
    "defaults until you set them here.",
    "note": "Shown with every result. Change it when you change the demand.",
    "route": "Link times are the published ones, less vehicle.accel_s at each end.",
    "vehicle.accel_s": "Changing this makes every trip faster or slower than published.",
    "service": "These rules admit the published timetable. The window of departures follows from "
    "it and from the demand, unless you set first_departure and last_departure.",
}


@frozen
class Imported:
    """An import holds a scenario, the published times behind it, and the choices made.

    Each of the day's `patterns` has its trips, its calls, and its first and last stop.
    """

    scenario: Scenario
    trips: list[ScheduledTrip]
    choices: dict[str, str]
    patterns: list[tuple[int, int, str, str]]
    is_estimated: bool
    stations: dict[str, tuple[str, str]]  # of each stop

    def save(self, folder: Path, *, in_network: bool = False) -> None:
        scenario, service = self.scenario, self.scenario.service
        settings = {
            "name": scenario.name,
            "note": scenario.note,
            "caution": scenario.caution or None,
            "route.loop": scenario.route.loop,
            "vehicle.accel_s": scenario.vehicle.accel_s,
            "service.slot_s": service.slot_s,
            "service.min_headway_s": service.min_headway_s,
            "service.max_hold_s": service.max_hold_s,
        }
        if in_network:  # Vehicles are then the network's.
            settings |= {"vehicle.accel_s": None, "vehicle.turnaround_s": None}
        write_scenario(
            folder,
            scenario.route,
            settings,
            _COMMENTS,
            riders=scenario.demand.riders or None,
            rates=scenario.demand.rates,
            timetable=service.timetable,
            empty_columns=True,
            bases=["counts"] * len(scenario.demand.riders) * self.is_estimated,
        )

    def replay_errors_s(self, folder: Path) -> list[float]:
        """Return how far each empty trip of the saved scenario is from its published duration."""
        scenario = load_route(folder)
        replayed = calm_replay(scenario, scenario.service.timetable or Plan([]), ())
        return [
            (calls[-1].arrive_ms - calls[0].depart_ms - own.arrive_ms[-1] + own.depart_ms[0]) / 1000
            for own, calls in zip(self.trips, replayed, strict=True)
        ]


def import_route(
    feed: Feed,
    label: str,
    direction: int | None = None,
    day: date | None = None,
    pattern: int = 1,
    accel_s: float | None = None,
) -> Imported:
    """Choose what is not given. Whatever is corrected or left out gives an `InputWarning`."""
    route = routes.find_route(feed, label)
    rows = routes.trip_rows(feed, route)
    direction, why_direction = choice.choose_direction(feed, route, rows, direction)
    rows = {key: row for key, row in rows.items() if routes.direction_of(row) == direction}
    place = f"{feed.path}, route {show(route.id)}, direction {direction}"
    rider_rows = riders.rider_rows(feed, rows)
    count_rows = counts.count_rows(feed, rows)
    ridership = ridership_by_date(rider_rows, count_rows)
    day, why_day, usable, stops = choice.trips_of_a_day(feed, place, rows, ridership, day)
    patterns = choice.list_patterns(usable, stops)
    chosen = choice.choose_pattern(place, patterns, pattern)
    built, trips, distances_from = _without_demand(feed, place, chosen, stops, accel_s)
    if route.mode != "bus":
        warn(f"{place}: its mode is {route.mode}, but it gets a bus's sizes and costs.")
    by_trip = riders.departures_by_id(trips, chosen.trips)
    recorded = riders.recorded_riders(rider_rows, day, built.route, by_trip)
    counted, caution = counts.counted_riders(count_rows, day, built.route, by_trip)
    if recorded and len(counted) > len(recorded):
        warn(
            f"{place}: rider_trip.txt has {count(len(recorded), 'rider')}, who were imported, but "
            f"board_alight.txt counts {len(counted):,}. To use the counts, remove rider_trip.txt."
        )
    listed, is_estimated = recorded or counted, bool(counted and not recorded)
    rates = () if listed else riders.placeholder_rates(built.route, trips)
    source = f"Timetable of {day}, direction {direction}, from GTFS ({feed.path.resolve().name})."
    note = f"{source} {_RECORDED if recorded else _COUNTED if counted else _PLACEHOLDER}"
    scenario = evolve(
        built,
        name=route.name,
        note=note,
        caution=caution * is_estimated,
        demand=Demand(listed, rates),
    )
    table = "board_alight.txt" if is_estimated else "rider_trip.txt"
    choices = {
        "Route": f"{route.id} ({route.name})",
        "Direction": f"{direction} ({why_direction})",
        "Date": f"{day:%A} {day} ({why_day})",
        "Pattern": f"{pattern} of {len(patterns)}",
        "Distances": distances_from,
        "Demand": f"{count(len(listed), 'rider')} from {table}" if listed else _NO_DATA,
    }
    stations = {stop.id: stops.station(stop.place or stop.id) for stop in built.route.stops}
    described = [_describe(each, stops) for each in patterns]
    return Imported(scenario, trips, choices, described, is_estimated, stations)


def ridership_by_date(rider_rows: Sequence[Row], count_rows: Sequence[Row]) -> Counter[date | None]:
    return riders.riders_by_date(rider_rows) or counts.boardings_by_date(count_rows)


def _without_demand(
    feed: Feed, place: str, pattern: choice.Pattern, feed_stops: FeedStops, accel_s: float | None
) -> tuple[Scenario, list[ScheduledTrip], str]:
    """Return a pattern's route and service, its published times, and the source of distances."""
    limits.STOPS.check(len(pattern.stop_ids), place, "Choose another route.")
    limits.TRIPS.check(pattern.departures, place, "Choose another route.")
    stops, points = feed_stops.read(pattern.stop_ids), feed_stops.points(pattern.stop_ids)
    times_ms = [call.times_ms for call in pattern.trips[0].calls]
    stops, points = without_misplaced(place, stops, points, times_ms)
    distances_m, distances_from = link_distances(feed, pattern.trips, points)
    trips = schedule_trips(pattern.trips, distances_m)
    served = links.served_positions(place, trips)
    distances_m = [round(sum(distances_m[start:end]), 1) for start, end in pairwise(served)]
    if not 0 < max(distances_m) <= _LONGEST_LINK_M:
        raise InputError(
            f"{place}: its longest link would be {max(distances_m) / 1000:,.0f} km. Correct "
            "stop_lat and stop_lon in stops.txt."
        )
    trips = timetable.in_departure_order(place, [trip.at(served) for trip in trips])
    trips = timetable.with_skips(place, trips)
    accel_s = links.choose_accel_s(trips) if accel_s is None else accel_s
    route = links.build_route([stops[p] for p in served], distances_m, trips, accel_s)
    service = timetable.build_service(place, trips)
    vehicle = Vehicle(accel_s=accel_s)
    built = Scenario(name="", route=route, demand=Demand(), vehicle=vehicle, service=service)
    return built, trips, distances_from


def _describe(pattern: choice.Pattern, stops: FeedStops) -> tuple[int, int, str, str]:
    ids = pattern.stop_ids
    return pattern.departures, len(ids), stops.name(ids[0]), stops.name(ids[-1])
