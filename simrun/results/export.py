"""Export a run's plan, or a plan file, as a GTFS feed and a dispatcher's sheet."""

from pathlib import Path

from scenarios import load_scenario, read_plan
from scenarios.exporters.dispatch_sheet import SHEET, warn_of_late_starts, write_sheet
from scenarios.exporters.gtfs import FEED, Publication, write_feed
from scenarios.replay import calm_replay
from sim import InputError, Plan, Rider, Scenario, draw_day
from simrun.results.folder import result_folder
from simrun.results.record import read_record


def load_plan(
    run: Path | None, scenario: str | None, plan: Path | None, settings: dict[str, object]
) -> tuple[Scenario, Plan, int]:
    """Return the scenario and plan of a run or of files, and the seed that draws the riders."""
    seed = 0
    if run and not (scenario or plan or settings):
        scenario, settings, seed = read_record(run)
        plan = run / "plan.json"
    elif run or not (scenario and plan):
        raise InputError(
            "give either a run's folder, or --scenario and --plan with any --set that they need."
        )
    loaded = load_scenario(scenario, settings)
    planned = read_plan(plan, loaded)
    if not planned.trips:
        raise InputError(f"{plan}: has no trips, so there is nothing to export. Give another plan.")
    return loaded, planned, seed


def export_plan(
    scenario: Scenario,
    plan: Plan,
    riders: tuple[Rider, ...],
    publication: Publication | None,
    out: Path | None,
    force: bool,
) -> list[Path]:
    """Write the sheet, and the feed if there is a `publication`. Return the files."""
    label = f"{scenario.name}-export"
    with result_folder(out, label, (FEED, SHEET), force=force) as (folder, staging):
        trips = calm_replay(scenario, plan, riders)
        warn_of_late_starts(plan, trips)
        write_sheet(staging / SHEET, scenario, plan, trips)
        if publication:
            write_feed(staging / FEED, scenario, trips, publication)
    return [folder / FEED, folder / SHEET] if publication else [folder / SHEET]


def riders_to_time(
    scenario: Scenario, plan: Plan, seed: int, wanted: bool | None
) -> tuple[Rider, ...]:
    """Draw the riders, by default except for the scenario's timetable, which allows for them."""

    def timing(plan: Plan) -> list[object]:
        return [(trip.departure_ms, trip.skips, trip.holds_ms) for trip in plan.trips]

    if wanted is None:
        published = scenario.service.timetable
        wanted = published is None or timing(published) != timing(plan)
    return tuple(draw_day(scenario, seed).riders) if wanted else ()
