"""Put the scenario of one route together from its settings and tables."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any

from attrs import evolve

from scenarios.checks import limits
from scenarios.checks.messages import Problems, warn
from scenarios.reading.demand import Bookings, DemandReader
from scenarios.reading.locate import FILE_NAME, NETWORK_NAME
from scenarios.reading.plans import parse_plan
from scenarios.reading.run_times import add_run_times
from scenarios.reading.scaling import scale_demand
from scenarios.reading.settings import Settings
from scenarios.reading.stop_lookup import StopLookup
from scenarios.reading.stopping import without_stopping
from scenarios.reading.stops import read_stops
from scenarios.reading.window import fill_window, slowest_run_s, wanted_departures
from scenarios.tables.row_times import TimeSettings
from sim import Costs, Demand, InputError, Plan, Route, Scenario, Service, Vehicle
from sim.model.clock import format_clock, to_ms
from sim.model.rules import plan_faults

_LATER_KEYS = ("same_day", "walk_ups")
_BEHAVIOUR_KEYS = ("lead_min", "cancel_share", "no_show_share", "early_s", "punctuality_s")
_WINDOW_KEYS = ("service.last_departure", "service.first_departure")


def read_route(
    given: Settings, plan_path: Path | None, problems: Problems
) -> tuple[Scenario | None, Plan | None]:
    key_problems = len(problems)
    route = _route(given, problems)
    observed, demand, estimated = read_demands(
        given, StopLookup(route) if route else None, problems
    )
    if route is None:
        return None, None
    timetable = _whole_plan(given.values.get("service.timetable"), route, problems)
    window_is_known = len(problems) == key_problems or given.values.keys() >= set(_WINDOW_KEYS)
    plan = _whole_plan(plan_path, route, problems)
    if any(key.startswith("service.") for key in given.refused):
        return None, None
    vehicle = Vehicle(**given.table("vehicle"))
    route = without_stopping(route, vehicle, _as_observed(observed))
    service = problems.attempt(lambda: _service(given, route, vehicle, demand, timetable))
    if service is None or not window_is_known:
        return None, None
    scenario = Scenario(
        name=given.values.get("name") or default_name(given.path),
        note=with_estimates(given.values.get("note", ""), estimated),
        caution=given.values.get("caution", ""),
        route=route,
        demand=demand,
        vehicle=vehicle,
        service=service,
        costs=Costs(**given.table("costs")),
    )
    if plan is not None and not any(key.startswith("vehicle.") for key in given.refused):
        _check_rules(scenario, plan, plan_path, problems)
    return _with_checked_timetable(scenario, given, problems), plan


def default_name(path: Path) -> str:
    return (
        path.resolve().parent.name if path.name in (FILE_NAME, NETWORK_NAME) else ""
    ) or path.stem


def _route(given: Settings, problems: Problems) -> Route | None:
    keys = given.table("route")
    if "stops" not in keys:
        return None
    route = problems.attempt(lambda: read_stops(keys["stops"], keys.get("loop"), problems))
    if route is None:
        return None
    if "run_times" in keys:
        times = evolve(_time_settings(given, "route.time_unit"), any_single_date=True)
        read = partial(add_run_times, route, keys["run_times"], times, problems)
        route = problems.attempt(read) or route
    hours = ceil(sum(map(slowest_run_s, route.links)) / 3600)
    problems.attempt(lambda: limits.TRIP_HOURS.check(hours, given.place("route.stops")))
    return evolve(route, **{key: keys[key] for key in ("run_time_cv", "day_cv") if key in keys})


def read_demands(
    given: Settings, stops: StopLookup | None, problems: Problems
) -> tuple[Demand, Demand, list[str]]:
    """Return the demand as given, the same after scaling, and the tables that hold estimates."""
    times = _time_settings(given, "demand.time_unit")
    reader = DemandReader(given.table("demand"), stops, times, problems)
    observed = _demand(given.table("demand"), reader, problems)
    scale, place = given.values.get("demand.scale", 1), given.place("demand.scale")
    demand = problems.attempt(lambda: scale_demand(observed, scale, place)) or Demand()
    problems.attempt(lambda: _check_demand(demand, given))
    return observed, demand, reader.estimated


def _demand(keys: Mapping[str, Any], reader: DemandReader, problems: Problems) -> Demand:
    demand = Demand()
    for kind in ("riders", "rates"):
        if kind in keys:
            demand = problems.attempt(partial(reader.advance, kind)) or Demand()
    further = {key: keys[key] for key in _BEHAVIOUR_KEYS if key in keys}
    for key in _LATER_KEYS:
        if isinstance(keys.get(key), Path):
            further[key] = problems.attempt(partial(reader.pattern, key)) or ()
        elif key in keys:
            further[key] = keys[key]
    return evolve(demand, **further)


def with_estimates(note: str, tables: Sequence[str]) -> str:
    """An importer's table says that it is an estimate in whichever scenario it is used."""
    if not tables or "Destinations are estimated" in note:
        return note
    return f"{note} Destinations are estimated in {' and '.join(tables)}.".lstrip()


def _as_observed(demand: Demand) -> Demand:
    """The riders whose stopping is in observed link times. A log's later ones may not be used."""
    if demand.riders or demand.rates:
        return Demand(demand.riders, demand.rates)
    return evolve(demand, log=None)


def _check_demand(demand: Demand, given: Settings) -> None:
    if (share := demand.cancel_share + demand.no_show_share) > 1 + 1e-9:
        raise InputError(
            f"{given.place('demand.cancel_share', 'demand.no_show_share')}: cancel_share and "
            f"no_show_share add up to {share:g}. Both are shares of all bookings, so lower one."
        )
    later = [f"demand.{key}" for key in _LATER_KEYS if getattr(demand, key)]
    if later:
        limits.RIDERS.check(Bookings(demand).riders.sum(), given.place(*later), "Lower it.")
    for key in later:
        if not (demand.riders or demand.rates or isinstance(given.values[key], Path)):
            warn(
                f"{given.place(key)}: is a multiple of the advance bookings, of which there are "
                "none, so it adds nobody. Give it a table of rates or of past riders."
            )
    tables_alone = later and not given.values.keys() & {"demand.riders", "demand.rates"}
    if tables_alone and given.values.get("demand.scale", 1) != 1:
        warn(f"{given.place('demand.scale')}: scales only demand.riders or demand.rates.")


def _time_settings(given: Settings, unit_key: str) -> TimeSettings:
    """A unit that was refused is read as seconds, so that every row is not a problem too."""
    unit = "s" if unit_key in given.refused else given.values.get(unit_key)
    return TimeSettings(unit_key, unit, given.values.get("demand.date"))


def _whole_plan(path: Path | None, route: Route, problems: Problems) -> Plan | None:
    """Read a plan, or return None if any of its trips cannot be read."""
    earlier_problems = len(problems)
    plan = problems.attempt(partial(parse_plan, path, route, problems)) if path else None
    return plan if len(problems) == earlier_problems else None


def _service(
    given: Settings, route: Route, vehicle: Vehicle, demand: Demand, timetable: Plan | None
) -> Service:
    keys = given.table("service")
    keys["timetable"] = timetable
    first_ms, last_ms = keys.pop("first_departure", None), keys.pop("last_departure", None)
    service = Service(first_departure_ms=0, last_departure_ms=0, **keys)
    wanted_ms = wanted_departures(route, vehicle, demand, timetable)
    first_ms, last_ms = fill_window(first_ms, last_ms, wanted_ms, to_ms(service.slot_s), timetable)
    service = evolve(service, first_departure_ms=first_ms, last_departure_ms=last_ms)
    _check_window(service, given)
    if "promise_reliability" in keys and service.promise_window_s is None:
        place = given.place("service.promise_reliability")
        warn(f"{place}: has no effect until service.promise_window_s turns promises on.")
    return service


def _check_window(service: Service, given: Settings) -> None:
    first, last = format_clock(service.first_departure_ms), format_clock(service.last_departure_ms)
    if service.last_departure_ms < service.first_departure_ms:
        raise InputError(
            f"{given.place(*_WINDOW_KEYS)}: the last departure, {last}, is before the first, "
            f'{first}. Swap them; past midnight, write a time like "24:30".'
        )
    limits.SLOTS.check(len(service.slots_ms), given.place("service.slot_s", *_WINDOW_KEYS))


def _check_rules(scenario: Scenario, plan: Plan, path: Path | None, problems: Problems) -> None:
    for fault in plan_faults(scenario, plan):
        problems.add(InputError(f"{path}: {fault}"), str(path))


def _with_checked_timetable(scenario: Scenario, given: Settings, problems: Problems) -> Scenario:
    """Check the timetable, except for its formations, which policies choose themselves."""
    if scenario.service.timetable is None:
        return scenario
    published, most = scenario.service.timetable, scenario.most_modules
    trips = (evolve(trip, modules=min(trip.modules, most)) for trip in published.trips)
    timetable = evolve(published, trips=trips)
    _check_rules(scenario, timetable, given.values["service.timetable"], problems)
    return evolve(scenario, service=evolve(scenario.service, timetable=timetable))
