"""``simrun import-gtfs`` reads a GTFS feed, and ``export-gtfs`` writes one."""

import shlex
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from simrun.cli import options
from simrun.cli.file_options import Encoding, PlanFile
from simrun.cli.options import flag

if TYPE_CHECKING:
    from scenarios.importers.gtfs.importing import Imported


_feed_flag = partial(flag, panel="Feed")


def import_gtfs(
    feed: Annotated[Path, Argument(metavar="FEED", help="A GTFS zip, or a folder of its files.")],
    route: Annotated[
        list[str] | None,
        flag("--route", "ID", "A route's id or short name. Repeatable. Without it, list them."),
    ] = None,
    direction: Annotated[
        str | None,
        flag("--direction", "0|1|both", "Which way.", default="0; both for several routes"),
    ] = None,
    date: Annotated[
        str | None, flag("--date", "YYYY-MM-DD", "Which day.", default="the busiest")
    ] = None,
    pattern: Annotated[
        int, flag("--pattern", "N", "Which stops, if trips differ. 1 is commonest.")
    ] = 1,
    encoding: Encoding = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Make a scenario or a network from a GTFS feed, with its timetable as the baseline."""
    from scenarios.checks.values import checked
    from scenarios.importers.gtfs.feed import open_feed
    from scenarios.importers.gtfs.importing import import_route
    from scenarios.importers.gtfs.network import import_network
    from scenarios.importers.gtfs.routes import list_routes
    from scenarios.tables.times import iso_date
    from sim import InputError
    from simrun.cli.terminal import print_rows, tell
    from simrun.importing.gtfs import save_network, save_route

    day = None if date is None else checked("--date", date, iso_date)
    if direction not in (None, "0", "1", "both"):
        raise InputError(f"--direction is {direction}. Give 0 or 1, or both.")
    way = int(direction) if direction in ("0", "1") else None
    with open_feed(feed) as opened:
        if not route:
            header = ("Route", "Name", "Mode", "trips.txt, direction 0", "direction 1")
            print_rows([header, *list_routes(opened)], left=(0, 1, 2))
            tell("No scenario was written. Choose a route with --route ID.")
            return
        if len(set(route)) > 1 or direction == "both":
            network = import_network(opened, route, way, day, pattern)
            folder = save_network(network, feed, out, force)
            _print_facts(network.facts)
            print_rows(network.table, left=(0, 3, 4))
        else:
            imported = import_route(opened, route[0], way, day, pattern)
            folder, missed_s = save_route(imported, feed, route[0], out, force)
            _print_import(imported, missed_s)
    path = folder if folder.is_absolute() else f"./{folder}"  # never taken for a bundled name
    tell(f"The scenario is in {folder}. Run it with: simrun --scenario {shlex.quote(str(path))}")


def export_gtfs(
    run: Annotated[
        Path | None, Argument(metavar="RUN", help="A run's folder; or give --plan.")
    ] = None,
    scenario: Annotated[
        str | None, flag("--scenario", "NAME|PATH", "The scenario that --plan is for.")
    ] = None,
    plan: PlanFile = None,
    settings: options.Settings = None,
    riders: Annotated[
        bool | None,
        Option(
            "--riders/--no-riders",
            help="Time the plan in calm traffic, with or without riders.",
            show_default="a run's own times; for --plan, riders unless it is service.timetable",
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
    """Write a run's typical service, or a plan, as a GTFS feed and a dispatcher's sheet."""
    from scenarios.checks.messages import count
    from scenarios.exporters.gtfs import read_publication
    from simrun.cli.terminal import tell
    from simrun.results.export import load_export, write_export

    export = load_export(run, scenario, plan, options.parse_pairs(settings), riders)
    loaded, publication = export.scenario, None
    trips = [trip for service in export.services.values() for trip in service.plan.trips]
    if not sheet_only:
        publication = read_publication(loaded, agency, url, timezone, start, end, days)
    files = write_export(export, publication, out, force)
    skips = sum(len(trip.skips) for trip in trips)
    _print_facts(
        {
            "Scenario": loaded.name,
            "Note": loaded.note,
            "Plan": f"{count(len(trips), 'trip')}, {count(skips, 'skipped stop')}",
            "Times": export.source,
            "Dates": f"{publication.days} ({publication.timezone})" if publication else "",
        }
    )
    tell(f"Wrote {' and '.join(map(str, files))}")


def _print_import(imported: "Imported", missed_s: list[float]) -> None:
    from scenarios.checks.messages import count
    from sim.model.clock import format_clock
    from simrun.cli.terminal import print_rows, warn

    route, trips = imported.scenario.route, imported.trips
    length_km = sum(link.distance_m for link in route.links) / 1000
    first, last = (format_clock(trip.depart_ms[0]) for trip in (trips[0], trips[-1]))
    kept = f"{len(trips) - len(missed_s):,} of {len(trips):,}"
    facts = {
        "Stops": f"{len(route.stops)} on a {'loop' if route.loop else 'line'}, {length_km:.1f} km",
        "Trips": f"{len(trips):,}, leaving from {first} to {last}",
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
