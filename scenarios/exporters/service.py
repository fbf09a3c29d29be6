"""The service that is exported: for each route, its plan and the times that its trips keep."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sim import Plan, Scenario
from sim.results.duties import Duty, Move
from sim.results.records import Call


class RouteService(NamedTuple):
    scenario: Scenario
    plan: Plan
    trips: Sequence[Sequence[Call]]


Services = Mapping[str | None, RouteService]
"""By route. A single route has the name None."""


def trip_id(route: str | None, trip: int) -> str:
    return str(trip) if route is None else f"{route}-{trip}"


def blocks(duties: Sequence[Duty]) -> dict[str, str]:
    """Give each trip a block, which is the unbroken sequence of trips that one module leads.

    A formation is led by its module with the lowest number. A block is named after that module,
    and a module that has ridden behind another begins a new one.
    """
    found: dict[str, str] = {}
    led: set[Move] = set()
    module_before, count, goes_on = 0, 0, False
    for module, move in duties:
        if module != module_before:
            module_before, count, goes_on = module, 0, False
        if move.trip is not None:
            if leads := move not in led:
                count += not goes_on
                found[trip_id(move.route, move.trip)] = f"{module}.{count}"
                led.add(move)
            goes_on = leads
    return found
