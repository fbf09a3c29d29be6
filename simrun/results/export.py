"""Export the service that a run ran, or a plan file, as a GTFS feed and a dispatcher's sheet."""

from pathlib import Path
from typing import Any, NamedTuple

from scenarios import load_scenario
from scenarios.checks.messages import count, warn
from scenarios.exporters.dispatch_sheet import SHEET, warn_of_late_starts, write_sheet
from scenarios.exporters.gtfs import FEED, Publication, write_feed
from scenarios.exporters.service import RouteService, Services
from scenarios.replay import by_trip, calm_replay
from scenarios.tables.writing import write_table
from sim import InputError, Network, NetworkDay, NetworkPlan, Plan, Scenario, draw_day, simulate
from sim.model.clock import to_ms
from sim.model.day import calm_day
from sim.results.duties import Duty, Move, list_duties
from simrun.results.folder import result_folder
from simrun.results.record import read_record
from simrun.results.tables import DUTY_COLUMNS, duty_rows
from simrun.results.traces.reader import open_trace
from simrun.results.typical import typical_empty_runs, typical_service
from simrun.running.given_plans import missing_control, read_given_plan

_FEWEST_DAYS = 5
_DUTIES = "duties.csv"


class Export(NamedTuple):
    """`source` says where the times come from. Only a network has `duties`."""

    scenario: Scenario | Network
    services: Services
    duties: list[Duty]
    source: str


def load_export(
    run: Path | None,
    scenario: str | None,
    plan: Path | None,
    settings: dict[str, object],
    riders: bool | None,
) -> Export:
    """Time a run by its trace. Time a plan file, or a run with `riders` given, by a calm replay."""
    seed, was_given, search_each = 0, False, False
    if run and not (scenario or plan or settings):
        scenario, settings, seed, was_given, search_each = read_record(run)
        plan = run / "plan.json"
    elif run or not (scenario and plan):
        raise InputError(
            "give either a run's folder, or --scenario and --plan with any --set that they need."
        )
    loaded = load_scenario(scenario, settings)
    planned = read_given_plan(plan, loaded)
    if run and riders is None:
        export = _as_run(
            run, loaded, shares_plan=was_given or not (loaded.has_rates or search_each)
        )
    else:
        export = _as_planned(loaded, planned, seed, riders)
    if not any(each.trips for each in export.services.values()):
        raise InputError(f"{plan}: has no trips, so there is nothing to export. Give another plan.")
    return export


def write_export(
    export: Export, publication: Publication | None, out: Path | None, force: bool
) -> list[Path]:
    """Write the sheet, and the feed if there is a `publication`. Return the files."""
    label, names = f"{export.scenario.name}-export", [FEED, SHEET, *[_DUTIES] * bool(export.duties)]
    with result_folder(out, label, names, force=force) as (folder, staging):
        write_sheet(staging / SHEET, export.services)
        if export.duties:
            rows = (row[1:] for row in duty_rows(1, export.duties))
            write_table(staging / _DUTIES, DUTY_COLUMNS[1:], rows)
        if publication:
            write_feed(staging / FEED, export.services, export.duties, publication)
    return [folder / name for name in names[not publication :]]


def _routes(scenario: Scenario | Network) -> dict[str | None, Scenario]:
    return {**scenario.routes} if isinstance(scenario, Network) else {None: scenario}  # type: ignore[dict-item]


def _as_run(run: Path, scenario: Scenario | Network, shares_plan: bool) -> Export:
    trace = open_trace(run)
    reps, routes = trace.header["reps"] if shares_plan else 1, _routes(scenario)
    typical = {name: typical_service(trace.on_route(name), reps) for name in routes}
    services = {name: RouteService(routes[name], *each[:2]) for name, each in typical.items()}
    days, duties = min(each.replications for each in typical.values()), []
    if isinstance(scenario, Network):
        trips = (
            Move(
                calls[0].arrive_ms,
                calls[-1].depart_ms,
                *ends,
                calls[0].modules,
                name,
                calls[0].trip,
            )
            for name, ends in scenario.terminals.items()
            for calls in services[name].trips
        )
        moves = [*trips, *typical_empty_runs(trace, reps)]
        duties = list_duties(moves, to_ms(scenario.vehicle.turnaround_s))
    if days < _FEWEST_DAYS and not scenario.is_calm:
        mend = "--reps 20" if shares_plan else f"--plan {run} --reps 20, so that days share a plan"
        warn(
            f"the times come from {count(days, 'replication')} only, and so show the luck of the "
            f"traffic. For typical times, repeat the run with {mend}."
        )
    if not any(route.service.departure_sd_s for route in routes.values()):
        warn_of_late_starts(services)
    policy = trace.header["policy"]
    return Export(
        scenario, services, duties, f"medians of {count(days, 'replication')} under {policy}"
    )


def _as_planned(
    scenario: Scenario | Network, plan: Any, seed: int, with_riders: bool | None
) -> Export:
    """By default there are riders, except in the scenario's timetable, which allows for them."""

    def timing(plan: Plan) -> list[object]:
        return [(trip.departure_ms, trip.skips, trip.holds_ms) for trip in plan.trips]

    for caution in missing_control(plan, None):
        warn(f"{caution} To export the times that the policy kept, name a run's folder alone.")
    routes = _routes(scenario)
    plans: Any = plan.routes if isinstance(plan, NetworkPlan) else {None: plan}
    if with_riders is None:
        published = ((route.service.timetable, plans[name]) for name, route in routes.items())
        with_riders = any(own is None or timing(own) != timing(used) for own, used in published)
    if isinstance(scenario, Network):
        day = draw_day(scenario, seed)
        calm = {
            n: calm_day(r, day.routes[n].riders if with_riders else ())
            for n, r in scenario.routes.items()
        }
        whole = simulate(scenario, plan, day=NetworkDay(calm, day.riders if with_riders else ()))
        trips, duties, riders = (
            {n: by_trip(each) for n, each in whole.routes.items()},
            whole.duties,
            len(whole.riders),
        )
    else:
        own = draw_day(scenario, seed).riders if with_riders else ()
        trips, duties, riders = {"": calm_replay(scenario, plan, own)}, [], len(own)
    services = {name: RouteService(routes[name], plans[name], trips[name or ""]) for name in routes}
    warn_of_late_starts(services)
    return Export(
        scenario, services, duties, f"a replay in calm traffic, with {count(riders, 'rider')}"
    )
