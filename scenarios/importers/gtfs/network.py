"""Make a network of several of a feed's routes, or of both directions of one."""

import re
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
from attrs import evolve, frozen
from scipy.cluster.hierarchy import DisjointSet

from scenarios.checks.messages import show
from scenarios.checks.values import FORMAT
from scenarios.importers.geometry import in_space
from scenarios.importers.gtfs import counts, riders, routes
from scenarios.importers.gtfs.choice import common_date
from scenarios.importers.gtfs.feed import Feed
from scenarios.importers.gtfs.importing import Imported, import_route, ridership_by_date
from scenarios.reading.locate import FILE_NAME, NETWORK_NAME
from scenarios.tables.writing import write_toml
from sim import InputError, Stop

_ACROSS_THE_STREET_M = 200  # between stops of one name
_AT_A_TERMINAL_M = 500  # between where one direction ends and the other begins
_TURNAROUND_S = 300

Choice = tuple[str, int]  # a route's id, and a direction


@frozen
class ImportedNetwork:
    """`routes` have names that also serve for their folders."""

    name: str
    routes: dict[str, Imported]
    date_choice: str

    @property
    def facts(self) -> dict[str, str]:
        return {"Network": self.name, "Date": self.date_choice}

    @property
    def table(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("Route", "Trips", "Stops", "From", "To", "Riders")]
        for name, each in self.routes.items():
            route, riders = each.scenario.route, len(each.scenario.demand.riders)
            ends = route.stops[0].name, route.stop_at(route.last_position).name
            counts = f"{len(each.trips):,}", f"{len(route.stops):,}"
            rows.append((name, *counts, *ends, f"{riders:,}" if riders else "made up"))
        return rows

    def save(self, folder: Path) -> None:
        for name, each in self.routes.items():
            (folder / name).mkdir()
            each.save(folder / name, in_network=True)
        values = {
            "format": FORMAT,
            "name": self.name,
            **{f"routes.{name}": f"{name}/{FILE_NAME}" for name in self.routes},
            "vehicle.accel_s": next(iter(self.routes.values())).scenario.vehicle.accel_s,
            "vehicle.turnaround_s": _TURNAROUND_S,
        }
        comments = {
            "": "Made by simrun import-gtfs. Set your own vehicle sizes and costs here, including "
            "costs.per_fleet_module, the cost of owning a module for a day.",
            "vehicle.turnaround_s": "The least time between a module's trips. This was not "
            "measured.",
        }
        write_toml(folder / NETWORK_NAME, values, comments)


def import_network(
    feed: Feed, labels: Sequence[str], direction: int | None, day: date | None, pattern: int
) -> ImportedNetwork:
    """Without a `direction`, take all that each route has. Without a `day`, choose one for all."""
    if pattern != 1:
        raise InputError(
            "--pattern chooses among the trips of one route and direction. Leave it out."
        )
    found = list(dict.fromkeys(routes.find_route(feed, label) for label in labels))
    choices = [
        (route.id, way)
        for route in found
        for way in (
            sorted(set(map(routes.direction_of, routes.trip_rows(feed, route).values())))
            if direction is None
            else [direction]
        )
    ]
    why = "as asked"
    if day is None and (common := _common_date(feed, found, choices)):
        day, why = common
    imported = {choice: import_route(feed, *choice, day) for choice in choices}
    accel_s = min(each.scenario.vehicle.accel_s for each in imported.values())
    with warnings.catch_warnings(action="ignore"):  # They have been given once.
        for choice, each in imported.items():
            if each.scenario.vehicle.accel_s > accel_s:
                imported[choice] = import_route(feed, *choice, day, accel_s=accel_s)
    places, named = _places(imported), dict[str, Imported]()
    for (route_id, way), each in imported.items():
        name = f"{re.sub(r'[^A-Za-z0-9_-]+', '_', route_id)[:60]}-{way}"
        while name.casefold() in map(str.casefold, named):
            name += "x"
        route = each.scenario.route
        stops = tuple(
            evolve(stop, place=places.get(stop.place or stop.id, stop.place))
            for stop in route.stops
        )
        note = each.scenario.note.replace(f", direction {way},", ",")
        named[name] = evolve(
            each, scenario=evolve(each.scenario, route=evolve(route, stops=stops), note=note)
        )
    return ImportedNetwork(
        ", ".join(route.name for route in found), named, f"{day:%A} {day} ({why})"
    )


def _common_date(
    feed: Feed, found: Sequence[routes.FeedRoute], choices: Sequence[Choice]
) -> tuple[date, str] | None:
    with warnings.catch_warnings(action="ignore"):  # Each route's import gives them.
        trips = {route.id: routes.trip_rows(feed, route) for route in found}
        rows = {
            f"route {show(route_id)} in direction {way}": {
                key: row for key, row in trips[route_id].items() if routes.direction_of(row) == way
            }
            for route_id, way in choices
        }
        ids = {key for each in rows.values() for key in each}
        ridership = ridership_by_date(riders.rider_rows(feed, ids), counts.count_rows(feed, ids))
    return common_date(feed, rows, ridership)


def _places(imported: Mapping[Choice, Imported]) -> dict[str, str]:
    """Join the stops of a station, near stops of one name, and the ends of two directions."""
    stops = {s.place or s.id: s for each in imported.values() for s in each.scenario.route.stops}
    together, firsts = DisjointSet(stops), dict[object, str]()
    for each in imported.values():
        for stop in each.scenario.route.stops:
            together.merge(
                firsts.setdefault(each.stations[stop.id], stop.place or stop.id),
                stop.place or stop.id,
            )
    namesakes: dict[str, list[str]] = {}
    for key, stop in stops.items():
        for other in namesakes.setdefault(stop.name, []):
            if _apart_m(stop, stops[other]) <= _ACROSS_THE_STREET_M:
                together.merge(key, other)
        namesakes[stop.name].append(key)
    for (route_id, way), each in imported.items():
        if back := imported.get((route_id, 1 - way)):
            route = each.scenario.route
            ends = route.place_at(route.last_position), back.scenario.route.place_at(0)
            if not route.loop and _apart_m(*(stops[end] for end in ends)) <= _AT_A_TERMINAL_M:
                together.merge(*ends)
    return {key: min(group) for group in together.subsets() if len(group) > 1 for key in group}


def _apart_m(one: Stop, other: Stop) -> float:
    """It is NaN if either has no coordinates."""
    points = in_space(np.array([(stop.lat, stop.lon) for stop in (one, other)], float).tolist())
    return float(np.linalg.norm(points[0] - points[1]))
