"""Export the service that a run ran, or a plan file, as a GTFS feed and a dispatcher's sheet."""

from pathlib import Path
from typing import NamedTuple

from scenarios import load_scenario
from scenarios.checks.messages import count, warn
from scenarios.exporters.dispatch_sheet import SHEET, warn_of_late_starts, write_sheet
from scenarios.exporters.gtfs import FEED, Publication, write_feed
from scenarios.replay import calm_replay
from sim import InputError, Plan, Scenario, draw_day
from sim.results.records import Call
from simrun.results.folder import result_folder
from simrun.results.record import read_record
from simrun.results.traces.reader import open_trace
from simrun.results.typical import typical_service
from simrun.running.given_plans import missing_control, read_given_plan

_FEWEST_DAYS = 5


class Export(NamedTuple):
    """`trips` has each trip's calls, and `source` says where their times come from."""

    scenario: Scenario
    plan: Plan
    trips: list[list[Call]]
    source: str


def load_export(
    run: Path | None,
    scenario: str | None,
    plan: Path | None,
    settings: dict[str, object],
    riders: bool | None,
) -> Export:
    """Time a run by its trace. Time a plan file, or a run with `riders` given, by a calm replay."""
    seed, was_given = 0, False
    if run and not (scenario or plan or settings):
        scenario, settings, seed, was_given = read_record(run)
        plan = run / "plan.json"
    elif run or not (scenario and plan):
        raise InputError(
            "give either a run's folder, or --scenario and --plan with any --set that they need."
        )
    loaded = load_scenario(scenario, settings)
    planned = read_given_plan(plan, loaded)
    if run and riders is None:
        export = _as_run(run, loaded, shares_plan=was_given or not loaded.demand.rates)
    else:
        export = _as_planned(loaded, planned, seed, riders)
    if not export.trips:
        raise InputError(f"{plan}: has no trips, so there is nothing to export. Give another plan.")
    return export


def write_export(
    export: Export, publication: Publication | None, out: Path | None, force: bool
) -> list[Path]:
    """Write the sheet, and the feed if there is a `publication`. Return the files."""
    scenario, plan, trips, _ = export
    label = f"{scenario.name}-export"
    with result_folder(out, label, (FEED, SHEET), force=force) as (folder, staging):
        write_sheet(staging / SHEET, scenario, plan, trips)
        if publication:
            write_feed(staging / FEED, scenario, trips, publication)
    return [folder / FEED, folder / SHEET] if publication else [folder / SHEET]


def _as_run(run: Path, scenario: Scenario, shares_plan: bool) -> Export:
    trace = open_trace(run)
    plan, trips, days = typical_service(trace, trace.header["reps"] if shares_plan else 1)
    if days < _FEWEST_DAYS and not scenario.is_calm:
        mend = "--reps 20" if shares_plan else f"--plan {run} --reps 20, so that days share a plan"
        warn(
            f"the times come from {count(days, 'replication')} only, and so show the luck of the "
            f"traffic. For typical times, repeat the run with {mend}."
        )
    if not scenario.service.departure_sd_s:
        warn_of_late_starts(plan, trips)
    policy = trace.header["policy"]
    return Export(scenario, plan, trips, f"medians of {count(days, 'replication')} under {policy}")


def _as_planned(scenario: Scenario, plan: Plan, seed: int, with_riders: bool | None) -> Export:
    """By default there are riders, except in the scenario's timetable, which allows for them."""

    def timing(plan: Plan) -> list[object]:
        return [(trip.departure_ms, trip.skips, trip.holds_ms) for trip in plan.trips]

    for caution in missing_control(plan, None):
        warn(f"{caution} To export the times that the policy kept, name a run's folder alone.")
    if with_riders is None:
        published = scenario.service.timetable
        with_riders = published is None or timing(published) != timing(plan)
    riders = draw_day(scenario, seed).riders if with_riders else ()
    trips = calm_replay(scenario, plan, riders)
    warn_of_late_starts(plan, trips)
    return Export(
        scenario, plan, trips, f"a replay in calm traffic, with {count(len(riders), 'rider')}"
    )
