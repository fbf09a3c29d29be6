"""The sections of a run's report that only a network has."""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import cos, radians
from statistics import fmean
from typing import Any

from sim import Network, Stop
from simrun.report import bus_sections, rider_sections
from simrun.report.duties import route_colour
from simrun.report.grid import stops_by_position
from simrun.report.measures import route_table
from simrun.report.page import Section, Table
from simrun.report.style import INK, label
from simrun.report.tally import Drawn, scope

_MOST_NAMES = 40


def overview(network: Network, summary: Mapping[str, Any]) -> Iterator[Section]:
    header, *rows = route_table(summary)
    text = (
        f"{scope(summary['reps'])} A rider who changes counts on each route that they ride. The "
        "routes' costs leave out empty runs and the cost of owning modules."
    )
    located = [stop for route in network.roads for stop in route.stops if stop.lat is not None]
    if located:
        yield _map(network, located)
    yield Section("Routes", text, table=Table(header, rows), half=bool(located))


def each_route(network: Network, drawn: Drawn) -> Iterator[Section]:
    if len(drawn.grids) < len(network.routes):
        text = f"The first {len(drawn.grids)} routes follow. simrun plot --route NAME draws any."
        yield Section("The routes in detail", text)
    for name, grid in drawn.grids.items():
        route, tally = network.routes[name], drawn.tallies[name]
        for section in (
            bus_sections.time_space(route, grid, 2 / max(2, len(drawn.grids))),
            bus_sections.load_profile(route, tally),
            bus_sections.headways(route, tally),
            *rider_sections.promises(route, tally),
        ):
            yield section._replace(title=f"Route {name}: {section.title.lower()}")


def _map(network: Network, located: list[Stop]) -> Section:
    """Routes are straight lines between stops. Later ones are thinner, to show on a shared road."""
    data: list[dict[str, Any]] = []
    for number, (name, scenario) in enumerate(network.routes.items()):
        stops = [stop for stop in stops_by_position(scenario.route) if stop.lat is not None]
        data.append(
            {
                "name": label(name),
                **_points(stops),
                "mode": "lines+markers",
                "line": {"color": route_colour(number), "width": 2.5 if number % 2 else 7},
                "marker": {"size": 5, "color": "white", "line": {"color": INK, "width": 1}},
                "hovertemplate": "%{text}<extra>%{fullData.name}</extra>",
            }
        )
    routes_at = Counter(
        p for r in network.roads for p in {stop.place or stop.id for stop in r.stops}
    )
    terminals = {end for ends in network.terminals.values() for end in ends}
    places = {stop.place or stop.id: stop for stop in reversed(located)}
    main = [stop for place, stop in places.items() if place in terminals or routes_at[place] > 2]
    data.append(
        {
            **_points(main),
            "mode": "markers+text" if len(main) <= _MOST_NAMES else "markers",
            "textposition": "top center",
            "cliponaxis": False,
            "marker": {"size": 11, "color": "white", "line": {"color": INK, "width": 2}},
            "hovertemplate": "%{text}<extra></extra>",
            "showlegend": False,
        }
    )
    stretch = 1 / max(cos(radians(fmean(stop.lat or 0 for stop in located))), 0.01)
    layout = {
        "height": 380,
        "margin": {"l": 40, "r": 40},
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x", "scaleratio": stretch},
    }
    text = "North is up. Large rings are terminals, and places where three routes or more call."
    return Section("Map", text, {"data": data, "layout": layout}, half=True)


def _points(stops: list[Stop]) -> dict[str, list[Any]]:
    return {
        "x": [stop.lon for stop in stops],
        "y": [stop.lat for stop in stops],
        "text": [label(stop.name) for stop in stops],
    }
