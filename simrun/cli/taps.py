"""``simrun import-taps`` and ``import-link-times``: a scenario from an operator's records."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Option

from simrun.cli import options

if TYPE_CHECKING:
    from scenarios.importers.taps.bookers import Selection
    from scenarios.importers.taps.estimate import Estimate
    from scenarios.importers.taps.reading import Reading
    from scenarios.tables.moments import Clock

T = TypeVar("T")

_FILES, _BOOKERS, _LINKS = "How the files are written", "Bookings", "Link times"


def _flag(name: str, metavar: str, panel: str, text: str) -> object:
    return Option(name, metavar=metavar, help=text, rich_help_panel=panel)


Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write into.")]
Force = Annotated[bool, Option("--force", help="Replace files already in --out.")]
StopNumbers = Annotated[
    int | None,
    _flag("--stop-numbers", "FIRST", _FILES, "Stops are numbered along the route, from FIRST."),
]
TimeUnit = Annotated[
    str | None,
    _flag(
        "--time-unit",
        "UNIT",
        _FILES,
        "Of times that are numbers: s, min or h from midnight; unix-s or unix-ms from 1970.",
    ),
]
UtcOffset = Annotated[
    str | None, _flag("--utc-offset", "+HH:MM", _FILES, "Local time less UTC, for Unix times.")
]
Date = Annotated[str | None, _flag("--date", "YYYY-MM-DD", _FILES, "The day to read, of several.")]
DayStarts = Annotated[
    str, _flag("--day-starts", "TIME", _FILES, "Earlier dated times belong to the day before.")
]
LinkColumns = Annotated[
    list[str] | None,
    _flag("--link-column", "ROLE=NAME", _LINKS, "Roles: time, end, date, stop, run. Repeatable."),
]
LinkUnit = Annotated[str | None, _flag("--link-unit", "s|min|h", _LINKS, "The link times' unit.")]
Columns = Annotated[
    list[str] | None,
    _flag(
        "--column",
        "ROLE=NAME",
        _FILES,
        "Roles: time, origin, destination, vehicle, id, date, arrival. Repeatable.",
    ),
]
Only = Annotated[
    list[str] | None,
    _flag("--only", "NAME=VALUE", _FILES, "Keep rows with this value, such as a line. Repeatable."),
]


def import_taps(
    file: Annotated[Path, Argument(metavar="FILE", help="A table with a row for each journey.")],
    stops: Annotated[Path, Option("--stops", metavar="FILE", help="The route's stops table.")],
    out: Out,
    column: Columns = None,
    only: Only = None,
    stop_numbers: StopNumbers = None,
    time_unit: TimeUnit = None,
    utc_offset: UtcOffset = None,
    date: Date = None,
    day_starts: DayStarts = "03:00",
    start: Annotated[
        str | None, _flag("--from", "TIME", _BOOKERS, "Bookers reach their stop from then.")
    ] = None,
    end: Annotated[str | None, _flag("--to", "TIME", _BOOKERS, "And before then.")] = None,
    min_km: Annotated[float, _flag("--min-km", "KM", _BOOKERS, "Their least distance.")] = 0,
    period_min: Annotated[
        int, _flag("--period-min", "N", _BOOKERS, "The minutes for which a rate holds.")
    ] = 30,
    rates: Annotated[
        bool, Option("--rates", help="Write rates in place of riders.", rich_help_panel=_BOOKERS)
    ] = False,
    seed: Annotated[int, _flag("--seed", "N", _BOOKERS, "The seed of the arrival times.")] = 1,
    link_times: Annotated[
        Path | None, _flag("--link-times", "FILE", _LINKS, "A table of observed link times.")
    ] = None,
    link_column: LinkColumns = None,
    link_unit: LinkUnit = None,
    force: Force = False,
) -> None:
    """Make a scenario from smart-card taps."""
    from scenarios.checks.values import Number
    from scenarios.importers.observed_links import read_link_times
    from scenarios.importers.taps import folder
    from scenarios.importers.taps.bookers import booked_riders, booking_rates
    from scenarios.importers.taps.estimate import estimate
    from scenarios.importers.taps.reading import read_taps
    from scenarios.reading.stops import read_stops
    from sim import InputError
    from sim.model.clock import HOUR_MS, MINUTE_MS
    from simrun.cli.terminal import tell
    from simrun.report.static import save_figure
    from simrun.report.taps import intensity_figure
    from simrun.results.folder import result_folder

    clock = _clock(time_unit, utc_offset, date, day_starts)
    selection = _selection(start, end, min_km)
    _checked("--period-min", period_min, Number(5, 1440))
    _checked("--seed", seed, Number())
    if link_times is None and (link_column or link_unit):
        raise InputError("--link-column and --link-unit describe --link-times. Give that too.")
    inputs = [file, stops, *filter(None, [link_times])]
    with result_folder(out, "taps", folder.NAMES, force=force, inputs=inputs) as (_, staging):
        route = read_stops(stops, None)
        reading = read_taps(
            file, route, clock, columns=column or [], first_number=stop_numbers, only=only or []
        )
        if link_times:
            run_times = read_link_times(
                link_times,
                route,
                clock,
                unit=_link_unit(link_unit),
                columns=link_column or [],
                first_number=stop_numbers,
            )
            folder.write_link_times(staging, route, run_times)
        found = estimate(reading.taps, route, period_min * MINUTE_MS)
        if rates:
            rows = booking_rates(found, selection)
            bookers = sum(row.per_hour * (row.end_ms - row.start_ms) / HOUR_MS for row in rows)
            folder.write_scenario(staging, route, rows, _note(reading, selection))
        else:
            riders = booked_riders(found, selection, seed)
            bookers = len(riders)
            folder.write_scenario(staging, route, riders, _note(reading, selection))
        if not bookers:
            raise InputError(
                f"{file}: none of its {len(found.taps):,} journeys is a booking. "
                "Widen --from and --to, or lower --min-km."
            )
        folder.write_findings(staging, reading, found)
        save_figure(intensity_figure(found, selection), staging / folder.PICTURE)
    _print_summary(reading, found, bookers)
    tell(
        f"The scenario is in {out}. Run it with: simrun --scenario {_quoted(out, 'scenario.toml')}"
    )


def import_link_times(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of observed link times.")],
    scenario: options.Scenario,
    out: Out,
    link_column: LinkColumns = None,
    link_unit: LinkUnit = None,
    stop_numbers: StopNumbers = None,
    time_unit: TimeUnit = None,
    utc_offset: UtcOffset = None,
    date: Date = None,
    day_starts: DayStarts = "03:00",
    force: Force = False,
) -> None:
    """Make a scenario's run_times.csv from observed link times."""
    from scenarios import load_scenario, scenario_files
    from scenarios.checks.messages import count
    from scenarios.importers.observed_links import read_link_times
    from scenarios.importers.taps.folder import RUN_TIMES, write_link_times
    from simrun.cli.terminal import plain, results, tell
    from simrun.results.folder import result_folder

    clock, unit = _clock(time_unit, utc_offset, date, day_starts), _link_unit(link_unit)
    without = {"route.run_times": None}
    route = load_scenario(scenario, without).route
    inputs = [file, *scenario_files(scenario, without)]
    with result_folder(out, "links", [RUN_TIMES], force=force, inputs=inputs) as (_, aside):
        run_times = read_link_times(
            file, route, clock, unit=unit, columns=link_column or [], first_number=stop_numbers
        )
        write_link_times(aside, route, run_times)
    links = len({stop for stop, _ in run_times})
    results().print(plain(f"{count(len(run_times), 'running time')} on {count(links, 'link')}"))
    tell(
        f"The table is in {out / RUN_TIMES}. Name it as run_times under [route], or run with "
        f"--set route.run_times={_quoted(out, RUN_TIMES)}"
    )


def _quoted(folder: Path, name: str) -> str:
    return shlex.quote(str(folder / name))


def _checked(flag: str, value: object, check: Callable[[object], T]) -> T:
    from scenarios.checks.messages import at

    with at(flag):
        return check(value)


def _link_unit(unit: str | None) -> str | None:
    from scenarios.checks.values import one_of
    from scenarios.tables.times import UNITS_S

    return None if unit is None else _checked("--link-unit", unit, one_of(UNITS_S))


def _clock(unit: str | None, offset: str | None, date: str | None, day_starts: str) -> "Clock":
    from scenarios.checks.values import one_of
    from scenarios.tables.moments import UNIX_UNITS_MS, Clock, utc_offset_ms
    from scenarios.tables.times import UNITS_S, iso_date, time_of_day
    from sim import InputError

    if unit is not None:
        _checked("--time-unit", unit, one_of([*UNITS_S, *UNIX_UNITS_MS]))
    if unit in UNIX_UNITS_MS and offset is None:
        raise InputError(
            f"--time-unit {unit} counts in UTC. Say how far local time was ahead of that on the "
            "day, as in --utc-offset +08:00."
        )
    if unit not in UNIX_UNITS_MS and offset is not None:
        raise InputError(
            "--utc-offset applies only to Unix times. Give --time-unit unix-s or unix-ms, or "
            "leave it out."
        )
    return Clock(
        unit,
        None if date is None else _checked("--date", date, iso_date),
        _checked("--day-starts", day_starts, time_of_day),
        0 if offset is None else _checked("--utc-offset", offset, utc_offset_ms),
    )


def _selection(start: str | None, end: str | None, min_km: float) -> "Selection":
    from scenarios.checks.values import Number
    from scenarios.importers.taps.bookers import Selection
    from scenarios.tables.times import time_flag
    from sim import InputError

    from_ms, to_ms = time_flag("--from", start) or 0, time_flag("--to", end)
    to_ms = Selection().to_ms if to_ms is None else to_ms
    if to_ms <= from_ms:
        raise InputError(f"--to {end} is not after --from. Write a time after midnight like 25:10.")
    return Selection(from_ms, to_ms, 1000 * _checked("--min-km", min_km, Number(most=10_000)))


def _note(reading: "Reading", selection: "Selection") -> str:
    from scenarios.importers.taps.bookers import Selection
    from sim.model.clock import format_clock

    limits = [
        f"arrive from {format_clock(selection.from_ms)}" if selection.from_ms else "",
        f"arrive before {format_clock(selection.to_ms)}" * (selection.to_ms < Selection().to_ms),
        f"travel at least {selection.least_m / 1000:g} km" if selection.least_m else "",
    ]
    day, who = f" of {reading.date}" if reading.date else "", " and ".join(filter(None, limits))
    who = who.replace("and arrive before", "to")
    return f"Demand is estimated from smart-card taps{day}{who and f', for riders who {who}'}."


def _print_summary(reading: "Reading", found: "Estimate", bookers: float) -> None:
    from simrun.cli.terminal import plain, print_rows, results

    columns = ", ".join(f"{role}={name}" for role, name in reading.columns.items())
    results().print(plain(f"Columns: {columns}"))
    if "id" not in reading.columns:
        results().print("With no id of a card or record, equal rows count as different riders.")
    results().print()
    source = "vehicle ids" if found.from_vehicles else "clusters of taps"
    print_rows(
        [
            ("Rows read", f"{reading.rows:,}"),
            *((f"  {why}", f"{len(lines):,}") for why, lines in reading.left_out.items()),
            ("Journeys kept", f"{len(found.taps):,}"),
            (f"Trips, from {source}", f"{found.trips:,}"),
            ("Mean wait, estimated (min)", f"{found.mean_wait_min:.1f}"),
            ("Bookings", f"{bookers:,.0f}"),
        ]
    )
