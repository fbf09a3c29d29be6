"""Read and write plan files: those of a network, and through `plans` those of one route."""

import json
from functools import partial
from pathlib import Path
from typing import overload

from scenarios.checks import values
from scenarios.checks.messages import STOP_AT_FIRST, Problems, at, show
from scenarios.reading import plans
from scenarios.reading.plans import expect, read_field
from scenarios.tables.text import read_text
from scenarios.tables.times import time_of_day
from scenarios.tables.writing import open_for_writing
from sim import EmptyRun, InputError, Network, NetworkPlan, Plan, Scenario, check_plan
from sim.errors import suggest
from sim.model.clock import format_clock

_ROUTES = '{"east": {"trips": []}, "west": "west.json"}'
_RUN = '{"departure": "09:30", "from": "Harbour", "to": "Station", "modules": 2}'


@overload
def read_plan(path: str | Path, scenario: Scenario) -> Plan: ...
@overload
def read_plan(path: str | Path, scenario: Network) -> NetworkPlan: ...
@overload
def read_plan(path: str | Path, scenario: Scenario | Network) -> Plan | NetworkPlan: ...
def read_plan(path: str | Path, scenario: Scenario | Network) -> Plan | NetworkPlan:
    """Read a plan file. Raises `InputError` if it is malformed or breaks a planning rule."""
    plan: Plan | NetworkPlan
    if isinstance(scenario, Network):
        plan = parse_network_plan(Path(path), scenario)
    else:
        plan = plans.parse_plan(Path(path), scenario.route)
    with at(path):
        check_plan(scenario, plan)
    return plan


def write_plan(plan: Plan | NetworkPlan, scenario: Scenario | Network, path: str | Path) -> None:
    """Write a plan, one trip a line, so that `read_plan` gives it back. Replaces the file."""
    if isinstance(plan, Plan) and isinstance(scenario, Scenario):
        plans.write_trips(Path(path), plan, scenario.route)
    elif isinstance(plan, NetworkPlan) and isinstance(scenario, Network):
        with open_for_writing(Path(path)) as file:
            file.write(_network_text(plan, scenario))
    else:
        check_plan(scenario, plan)


def parse_network_plan(
    path: Path, network: Network, problems: Problems = STOP_AT_FIRST
) -> NetworkPlan:
    """Read a network's plan without checking the planning rules."""
    text = read_text(path)
    with at(path):
        document = expect(plans.parse_json(text), dict, f'{{"routes": {_ROUTES}}}')
        read_field(document, "format", values.format_number, values.FORMAT)
        if "trips" in document:
            raise InputError(
                f'is the plan of one route. For a network, write {{"routes": {_ROUTES}}}.'
            )
        values.known_keys(document, ("format", "made_for", "modules", "empty_runs", "routes"))
        entries = read_field(document, "routes", lambda value: expect(value, dict, _ROUTES))
        for name in entries.keys() - network.routes.keys():
            raise InputError(
                f"the network has no route {show(name)}. {suggest(name, network.routes)}"
            )
        stocks = (
            None if document.get("modules") is None else read_field(document, "modules", _stocks)
        )
        runs = read_field(document, "empty_runs", _empty_runs, list[EmptyRun]())
        made_for = read_field(document, "made_for", values.text, "")

    def route_plan(name: str, entry: object) -> Plan:
        route = network.routes[name].route
        if isinstance(entry, str):
            return plans.parse_plan(path.parent / entry, route, problems)
        return plans.to_plan(entry, f"{path}, route {show(name)}", route, problems)

    routes = {name: route_plan(name, entry) for name, entry in entries.items()}
    made_for = made_for or next(filter(None, (plan.made_for for plan in routes.values())), "")
    return NetworkPlan(routes, stocks, runs, made_for or None)


def _stocks(value: object) -> dict[str, int]:
    stocks = expect(value, dict, '{"Station": 6}')
    return {
        place: 0 if modules == 0 else values.checked(show(place), modules, values.whole_number)
        for place, modules in stocks.items()
    }


def _empty_runs(value: object) -> list[EmptyRun]:
    def run(number: int, given: object) -> EmptyRun:
        with at(f"run {number}"):
            entry = expect(given, dict, _RUN)
            values.known_keys(entry, ("departure", "from", "to", "modules"))
            return EmptyRun(
                read_field(entry, "departure", time_of_day),
                read_field(entry, "from", values.text),
                read_field(entry, "to", values.text),
                read_field(entry, "modules", values.whole_number),
            )

    return [run(*numbered) for numbered in enumerate(expect(value, list, f"[{_RUN}]"), start=1)]


def _network_text(plan: NetworkPlan, network: Network) -> str:
    as_json = partial(json.dumps, ensure_ascii=False)
    runs = (
        {
            "departure": format_clock(r.departure_ms),
            "from": r.origin,
            "to": r.destination,
            "modules": r.modules,
        }
        for r in plan.empty_runs
    )
    routes = (
        f"\n{as_json(name)}: {{{plans.trips_text(plan.routes[name], scenario.route)}}}"
        for name, scenario in network.routes.items()
    )
    stocks = None if plan.modules is None else dict(plan.modules)
    return (
        f'{{{plans.heading(plan.made_for)}"modules": {as_json(stocks)},\n'
        f'"empty_runs": {plans.as_lines(runs)},\n"routes": {{{",".join(routes)}}}}}\n'
    )
