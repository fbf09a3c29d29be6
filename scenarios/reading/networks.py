"""Put a network together from its file, which names the scenario of each route."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from scenarios.checks import limits
from scenarios.checks.messages import STOP_AT_FIRST, Problems, at, first_few, show, warn
from scenarios.reading.keys import KEYS, TRANSFER_KEYS
from scenarios.reading.locate import own_file
from scenarios.reading.network_plans import parse_network_plan
from scenarios.reading.settings import (
    Settings,
    check_settings,
    find_file,
    parse_toml,
    read_settings,
)
from scenarios.reading.single_route import default_name, read_demands, read_route, with_estimates
from scenarios.reading.stop_lookup import PlaceLookup
from scenarios.reading.window import fill_window, wanted_departures
from scenarios.tables.code_pages import using_encoding
from sim import Costs, InputError, Network, NetworkPlan, Rider, Vehicle
from sim.errors import suggest
from sim.model.clock import HOUR_MS, to_ms
from sim.model.route_demand import with_journeys
from sim.model.rules import plan_faults

_FLEET_TABLES = ("vehicle.", "costs.")
_ROUTE_TABLES = ("route.", "service.", "demand.")
_OF_ONE_ROUTE = ("route.stops", "route.run_times", "route.loop", "service.timetable")
_LATER_KEYS = ("demand.same_day", "demand.walk_ups")


class NetworkSettings(NamedTuple):
    own: Settings
    routes: dict[str, Settings]


def is_network(path: Path) -> bool:
    with warnings.catch_warnings(action="ignore"):
        return "routes" in parse_toml(path)


def network_files(path: Path, overrides: Mapping[str, object]) -> list[Path]:
    with warnings.catch_warnings(action="ignore"):
        own, routes = _read_settings(path, overrides, STOP_AT_FIRST)
    return list(dict.fromkeys(file for each in (own, *routes.values()) for file in each.files))


def read_network(
    path: Path, overrides: Mapping[str, object], plan_path: Path | None, problems: Problems
) -> tuple[Network | None, NetworkPlan | None]:
    if (given := problems.attempt(partial(_read_settings, path, overrides, problems))) is None:
        return None, None
    own, routes = given.own, {}
    for name, settings in given.routes.items():
        with using_encoding(settings.values.get("encoding") or own.values.get("encoding")):
            if route := read_route(settings, None, problems)[0]:
                routes[name] = route
    if problems:
        return None, None
    network = Network(
        name=own.values.get("name") or default_name(path),
        routes=routes,
        vehicle=Vehicle(**own.table("vehicle")),
        costs=Costs(**own.table("costs")),
        caution=own.values.get("caution", ""),
        **{key.partition(".")[2]: own.values[key] for key in TRANSFER_KEYS if key in own.values},
    )
    with using_encoding(own.values.get("encoding")):
        _, demand, estimated = read_demands(_for_demand(own), PlaceLookup(network), problems)
    notes = dict.fromkeys([own.values.get("note", ""), *(route.note for route in routes.values())])
    note = with_estimates(" ".join(filter(None, notes)), estimated)
    network = _with_windows(evolve(network, demand=demand, note=note), given.routes)
    earlier_problems = len(problems)
    plan = (
        problems.attempt(partial(parse_network_plan, plan_path, network, problems))
        if plan_path
        else None
    )
    for fault in plan_faults(network, plan) if plan and len(problems) == earlier_problems else ():
        problems.add(InputError(f"{plan_path}: {fault}"), str(plan_path))
    return network, plan


def _read_settings(
    path: Path, overrides: Mapping[str, object], problems: Problems
) -> NetworkSettings:
    document = parse_toml(path)
    files = _route_files(path, document.pop("routes"), problems)
    common = {key: value for key, value in overrides.items() if not key.startswith("routes.")}
    own = check_settings(path, document, common, problems)
    for key in (key for key in _OF_ONE_ROUTE if key in own.values):
        advice = f"Give it in that route's file, or as the setting routes.NAME.{key}."
        problems.add(InputError(f"{own.place(key)}: belongs to one route. {advice}"))
    written = {
        f"{t}.{k}": v
        for t, keys in document.items()
        if isinstance(keys, dict)
        for k, v in keys.items()
    }
    shared = {key: None for key in KEYS if key.startswith(_FLEET_TABLES)} | {
        key: value
        for key, value in (written | common).items()
        if key.startswith(_FLEET_TABLES + _ROUTE_TABLES)
        and key
        not in (*own.refused, *_OF_ONE_ROUTE, *TRANSFER_KEYS, "demand.riders", "demand.rates")
        and not isinstance(own.values.get(key), Path)
    }
    routes, apart = {}, _route_overrides(overrides, files)
    for name, file in files.items():
        read = partial(read_settings, file, shared | apart[name], problems, needs_demand=False)
        if settings := problems.attempt(read):
            routes[name] = _for_demand(settings)
    _warn_of_unused_keys(own, routes)
    return NetworkSettings(own, routes)


def _route_files(path: Path, listed: object, problems: Problems) -> dict[str, Path]:
    if not isinstance(listed, dict) or not listed:
        raise InputError(
            f'{path}, routes: must list the routes, as in east = "east.toml" under [routes].'
        )
    limits.ROUTES.check(len(listed), path)

    def find(name: str, written: object) -> Path:
        with at(f"{path}, route {show(name)}"):
            if not name.strip() or not name.isprintable() or not isinstance(written, str):
                raise InputError(
                    'needs a name and a file, as in east = "east.toml". Quote a name with a dot.'
                )
            file = own_file(path.parent / written) or find_file(Path(written), [path.parent])
            if is_network(file):
                raise InputError(f"{file} is itself a network. Name the scenario of one route.")
            return file

    found = {name: problems.attempt(partial(find, name, each)) for name, each in listed.items()}
    return {name: file for name, file in found.items() if file}


def _route_overrides(
    overrides: Mapping[str, object], names: Mapping[str, Path]
) -> dict[str, dict[str, object]]:
    """Share out the settings like ``routes.east.service.max_hold_s``."""
    found: dict[str, dict[str, object]] = {name: {} for name in names}
    for key in (key for key in overrides if key.startswith("routes.")):
        name, *own = key.removeprefix("routes.").rsplit(".", 2)
        if name not in names or not ".".join(own).startswith(_ROUTE_TABLES):
            advice = (
                "Write it like routes.NAME.service.max_hold_s."
                if name in names
                else suggest(name, names)
            )
            raise InputError(f"setting {key}: is no key of one of the routes. {advice}")
        found[name][".".join(own)] = overrides[key]
    return found


def _for_demand(settings: Settings) -> Settings:
    """A multiple of the bookings is meant for the parts of a network that have some."""
    if settings.values.keys() & {"demand.riders", "demand.rates"}:
        return settings
    kept = {k: v for k, v in settings.values.items() if k not in _LATER_KEYS or isinstance(v, Path)}
    return evolve(settings, values=kept)


def _warn_of_unused_keys(own: Settings, routes: Mapping[str, Settings]) -> None:
    unused = dict.fromkeys(
        f"{table}.{key}"
        for settings in routes.values()
        for table, keys in parse_toml(settings.path).items()
        if f"{table}." in _FLEET_TABLES and isinstance(keys, dict)
        for key in keys
        if f"{table}.{key}" not in own.values
    )
    if unused:
        warn(
            f"{own.path}: vehicles and costs come from this file, so the routes' own were not used "
            f"({first_few(list(unused))}). Give them here."
        )


def _with_windows(network: Network, given: Mapping[str, Settings]) -> Network:
    """Where a route's file leaves its window open, widen that to serve the network's journeys."""
    ends = ("service.first_departure", "service.last_departure")
    if all(key in settings.values for settings in given.values() for key in ends):
        return network
    demand, routes = network.demand, dict(network.routes)
    edges = [
        Rider("", rate.origin, rate.destination, time_ms)
        for rate in demand.rates
        for time_ms in (rate.start_ms, rate.end_ms)
        if rate.per_hour
    ]
    for name, route in with_journeys(network, (*demand.riders, *edges)).items():
        service = route.service
        wanted = wanted_departures(route.route, route.vehicle, route.demand, service.timetable)
        first_ms, last_ms = (given[name].values.get(key) for key in ends)
        first_ms, last_ms = fill_window(
            first_ms,
            last_ms,
            (wanted[0], wanted[1] + HOUR_MS),
            to_ms(service.slot_s),
            service.timetable,
        )
        service = evolve(service, first_departure_ms=first_ms, last_departure_ms=last_ms)
        routes[name] = evolve(routes[name], service=service)
    return evolve(network, routes=routes)
