"""Read a feed's routes, and the rows of their trips."""

from collections import Counter
from typing import NamedTuple

from scenarios.checks.messages import show, show_few
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed, by_id
from scenarios.tables.rows import Row
from sim import InputError

_BASIC_MODES = {
    **dict(enumerate(["tram", "metro", "rail", "bus", "ferry", "cable tram", "lift", "funicular"])),
    11: "bus",
    12: "monorail",
}
_MODES_BY_HUNDRED = {1: "rail", 2: "bus", 4: "metro", 7: "bus", 8: "bus", 9: "tram", 10: "ferry"}


class FeedRoute(NamedTuple):
    """The `mode` of a route is "bus" for coaches and trolleybuses too."""

    id: str
    short_name: str
    long_name: str
    mode: str

    @property
    def name(self) -> str:
        return f"{self.short_name} {self.long_name}".strip() or self.id


def read_routes(feed: Feed, label: str | None = None) -> list[FeedRoute]:
    """With a `label`, read only the routes that have it for their id or short name."""
    names = ("route_short_name", "route_long_name")
    if not (listed := list(feed.rows("routes.txt", ["route_id", "route_type"], names))):
        raise InputError(f"{feed.path}: routes.txt lists no route. Give a whole GTFS feed.")
    wanted = (row for row in listed if label in (None, row.text("route_id"), row.text(names[0])))
    rows = by_id(wanted, "route_id")
    return [
        FeedRoute(route_id, row.text(names[0]), row.text(names[1]), _mode(row))
        for route_id, row in rows.items()
    ]


def find_route(feed: Feed, label: str) -> FeedRoute:
    """Find a route by its id, or by a short name that no other has."""
    routes = read_routes(feed, label)
    found = [route for route in routes if route.id == label]
    found = found or [route for route in routes if label and route.short_name == label]
    if len(found) > 1:
        ids = show_few(route.id for route in found)
        raise InputError(f"{feed.path}: {show(label)} may be any of {ids}. Give --route one id.")
    if not found:
        raise InputError(
            f"{feed.path}: has no route {show(label)}. Leave out --route to list the routes."
        )
    return found[0]


def list_routes(feed: Feed) -> list[tuple[str, ...]]:
    """Return each route's id, name and mode, and its rows of trips.txt in each direction."""
    rows = feed.rows("trips.txt", ["route_id"], ["direction_id"])
    trips = Counter((row.text("route_id"), direction_of(row)) for row in rows)
    return [
        (route.id, route.name, route.mode, f"{trips[route.id, 0]:,}", f"{trips[route.id, 1]:,}")
        for route in read_routes(feed)
    ]


def trip_rows(feed: Feed, route: FeedRoute) -> dict[str, Row]:
    required, optional = ["route_id", "trip_id", "service_id"], ["direction_id", "shape_id"]
    rows = by_id(feed.rows("trips.txt", required, optional, {route.id}), "trip_id")
    if not rows:
        raise InputError(
            f"{feed.path}: trips.txt has no trip of route {show(route.id)}. Choose another route."
        )
    return rows


def direction_of(trip: Row) -> int:
    """A trip without a direction counts as 0."""
    return trip.optional("direction_id", cells.zero_or_one) or 0


def _mode(route: Row) -> str:
    kind = route.optional("route_type", cells.whole)
    if kind is None:
        return "unknown"
    return _BASIC_MODES.get(kind) or _MODES_BY_HUNDRED.get(kind // 100, f"type {kind}")
