"""``simrun import-gtfs`` and ``simrun export-gtfs``."""

import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from simrun.cli import options

if TYPE_CHECKING:
    from scenarios.importers.gtfs.feed import Feed
    from scenarios.importers.gtfs.importing import Imported
    from sim import Plan, Scenario


def _feed_flag(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, show_default=False, rich_help_panel="Feed")


def import_gtfs(
    feed: Annotated[Path, Argument(metavar="FEED", help="A GTFS zip, or a folder of its files.")],
    route: Annotated[
        str | None,
        Option("--route", metavar="ID", help="A route's id or short name. Without it, list them."),
    ] = None,
    direction: Annotated[
        int | None, Option("--direction", metavar="0|1", help="Which way.", show_default="0")
    ] = None,
    date: Annotated[
        str | None,
        Option("--date", metavar="YYYY-MM-DD", help="Which day.", show_default="the busiest"),
    ] = None,
    pattern: Annotated[
        int, Option("--pattern", metavar="N", help="Which stops, if trips differ. 1 is commonest.")
    ] = 1,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Make a scenario of one route in a GTFS feed, with its timetable as the baseline."""
    from scenarios.checks.messages import at
    from scenarios.importers.gtfs.feed import open_feed
    from scenarios.importers.gtfs.importing import import_route
    from scenarios.importers.gtfs.saving import NAMES, replay_errors_s, save_scenario
    from scenarios.tables.times import iso_date
    from sim import InputError
    from simrun.cli.terminal import tell
    from simrun.results.folder import result_folder

    with at("--date"):
        day = None if date is None else iso_date(date)
    if direction not in (None, 0, 1):
        raise InputError(f"--direction is {direction}. Give 0 or 1.")
    with open_feed(feed) as opened:
        if route is None:
            _print_routes(opened)
            tell("No scenario was written. Choose a route with --route ID.")
            return
        imported = import_route(opened, route, direction, day, pattern)
    with result_folder(out, f"gtfs-{route}", NAMES, force=force, inputs=[feed]) as (folder, files):
        save_scenario(imported.scenario, files)
        errors_s = replay_errors_s(files, imported.runs)
    _print_import(imported, errors_s)
    path = folder if folder.is_absolute() else f"./{folder}"  # never taken for a bundled name
    tell(f"The scenario is in {folder}. Run it with: simrun --scenario {shlex.quote(str(path))}")


def export_gtfs(
    run: Annotated[
        Path | None, Argument(metavar="[RUN]", help="A run's folder; or give --plan.")
    ] = None,
    scenario: Annotated[
        str | None,
        Option("--scenario", metavar="NAME|PATH", help="The scenario that --plan is for."),
    ] = None,
    plan: Annotated[Path | None, Option("--plan", metavar="FILE", help="A plan file.")] = None,
    settings: options.Settings = None,
    riders: Annotated[
        bool | None,
        Option(
            "--riders/--no-riders",
            help="Whether times allow for getting on and off.",
            show_default="yes, except in the scenario's own timetable",
        ),
    ] = None,
    agency: Annotated[str, _feed_flag("--agency", "NAME", "The operator.")] = "",
    url: Annotated[str, _feed_flag("--agency-url", "URL", "The operator's web site.")] = "",
    timezone: Annotated[str, _feed_flag("--timezone", "ZONE", "Such as Asia/Shanghai.")] = "",
    start: Annotated[str, _feed_flag("--start-date", "YYYY-MM-DD", "The first day.")] = "",
    end: Annotated[str, _feed_flag("--end-date", "YYYY-MM-DD", "The last, if later.")] = "",
    days: Annotated[str, _feed_flag("--days", "DAYS", "Such as mon-fri, if not all.")] = "",
    sheet_only: Annotated[
        bool, Option("--sheet-only", help="Write no feed, and so need no coordinates or agency.")
    ] = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Write a plan as a GTFS feed, and as a dispatcher's sheet of departures and formations."""
    from scenarios.checks.messages import count
    from scenarios.exporters import dispatch_sheet as dispatch
    from scenarios.exporters import gtfs as exporting
    from scenarios.exporters.publication import read_publication
    from sim import draw_day
    from simrun.cli.terminal import tell
    from simrun.results.folder import result_folder

    loaded, planned, seed = _load_plan(run, scenario, plan, options.parse_pairs(settings))
    publication = None
    if not sheet_only:
        exporting.require_coordinates(loaded)
        publication = read_publication(agency, url, timezone, start, end, days)
    riders = not _is_published(loaded, planned) if riders is None else riders
    aboard = draw_day(loaded, seed).riders if riders else ()
    names = (exporting.FEED, dispatch.SHEET)
    with result_folder(out, f"{loaded.name}-export", names, force=force) as (folder, files):
        trips = dispatch.timed_calls(loaded, planned, aboard)
        dispatch.warn_of_late_starts(planned, trips)
        dispatch.write_sheet(files / dispatch.SHEET, loaded, planned, trips)
        if publication:
            exporting.write_feed(files / exporting.FEED, loaded, trips, publication)
    skips = sum(len(trip.skips) for trip in planned.trips)
    _print_facts(
        {
            "Scenario": loaded.name,
            "Note": loaded.note,
            "Plan": f"{count(len(trips), 'trip')}, {count(skips, 'skipped stop')}",
            "Times": f"a replay in calm traffic, with {count(len(aboard), 'rider')}",
            "Dates": f"{publication.days} ({publication.timezone})" if publication else "",
        }
    )
    tell(f"Wrote {' and '.join(str(folder / name) for name in names[sheet_only:])}")


def _print_routes(feed: "Feed") -> None:
    from scenarios.importers.gtfs.routes import count_trips, read_routes
    from simrun.cli.terminal import print_rows

    trips = count_trips(feed)
    rows = [
        (route.id, route.name, route.mode, f"{trips[route.id, 0]:,}", f"{trips[route.id, 1]:,}")
        for route in read_routes(feed)
    ]
    print_rows(
        [("Route", "Name", "Mode", "trips.txt, direction 0", "direction 1"), *rows], left=(0, 1, 2)
    )


def _print_import(imported: "Imported", errors_s: list[float]) -> None:
    from scenarios.checks.messages import count
    from sim.model.clock import format_clock
    from simrun.cli.terminal import print_rows, warn

    route, runs = imported.scenario.route, imported.runs
    length_km = sum(link.distance_m for link in route.links) / 1000
    first, last = (format_clock(run.depart_ms[0]) for run in (runs[0], runs[-1]))
    missed_s = [abs(error_s) for error_s in errors_s if abs(error_s) >= 1]
    kept = f"{len(runs) - len(missed_s):,} of {len(runs):,}"
    facts = {
        "Stops": f"{len(route.stops)} on a {'loop' if route.loop else 'line'}, {length_km:.1f} km",
        "Trips": f"{len(runs):,}, leaving from {first} to {last}",
        "Check": f"{kept} trips take their published time in a calm replay with no riders",
    }
    _print_facts(imported.choices | facts)
    if len(imported.patterns) > 1:
        rows = [[str(n), *map(str, each)] for n, each in enumerate(imported.patterns, start=1)]
        print_rows([("Pattern", "Trips", "Calls", "From", "To"), *rows], left=(3, 4))
    if missed_s:
        warn(
            f"the published time of {count(len(missed_s), 'trip')} is missed by up to "
            f"{max(missed_s):,.0f} s, as buses here neither overtake nor share a stop."
        )


def _print_facts(facts: Mapping[str, str]) -> None:
    from simrun.cli.terminal import plain, results

    console = results()
    for name, fact in facts.items():
        if fact:
            console.print(plain(f"{name:<10} {fact}"), soft_wrap=True)
    console.print()


def _load_plan(
    run: Path | None, scenario: str | None, plan: Path | None, settings: dict[str, object]
) -> tuple["Scenario", "Plan", int]:
    """The scenario, the plan, and the seed from which its riders were drawn."""
    from scenarios import load_scenario, read_plan
    from sim import InputError

    seed = 0
    if run and not (scenario or plan or settings):
        scenario, settings, seed = _read_record(run)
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


def _read_record(run: Path) -> tuple[str, dict[str, object], int]:
    """A run's scenario, settings and seed, provided that the scenario is still what it was."""
    from hashlib import sha256

    from scenarios import scenario_files
    from sim import InputError

    mend = f"give --scenario and --plan {run / 'plan.json'} in place of the folder."
    try:
        record = json.loads((run / "run.json").read_bytes())
        source, settings, seed = record["scenario"], dict(record["settings"]), int(record["seed"])
        digests = list(dict(record["sha256"]).values())
    except (OSError, ValueError, LookupError, TypeError, OverflowError):
        source = None
    if not isinstance(source, str) or seed < 0:
        raise InputError(
            f"{run}: has no run.json that names a scenario. Name the folder of one run, or {mend}"
        )
    try:
        files = scenario_files(source, settings)
        changed = [path for path in files if sha256(path.read_bytes()).hexdigest() not in digests]
    except (InputError, OSError):
        raise InputError(
            f"{run}: its scenario, {source}, cannot be read from here. Go to the folder in which "
            f"the run was made, or {mend}"
        ) from None
    if changed:
        raise InputError(f"{changed[0]}: has changed since the run. Run it again, or {mend}")
    return source, settings, seed


def _is_published(scenario: "Scenario", plan: "Plan") -> bool:
    """Whether it is the scenario's own timetable, whose times already allow for riders."""

    def timing(plan: "Plan") -> list[object]:
        return [(trip.departure_ms, trip.skips, trip.holds_ms) for trip in plan.trips]

    published = scenario.service.timetable
    return published is not None and timing(published) == timing(plan)
