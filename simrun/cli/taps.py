"""``simrun import-taps`` and ``import-link-times`` make a scenario from an operator's records."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from simrun.cli import file_options as shared
from simrun.cli import options
from simrun.cli.file_options import FILES, LINKS
from simrun.cli.options import flag

_BOOKINGS = "Bookings"
_ROLES = "Roles: time, origin, destination, vehicle, id, record, date, party, action, arrival."
_ENDS = "Taps with no destination"
_BUSES = "Observed buses"


def import_taps(
    file: Annotated[Path, Argument(metavar="FILE", help="A table with a row for each journey.")],
    stops: shared.Stops,
    out: shared.Out,
    column: Annotated[list[str] | None, flag("--column", "ROLE=NAME", _ROLES, FILES)] = None,
    only: shared.Only = None,
    stop_numbers: shared.StopNumbers = None,
    time_unit: shared.TimeUnit = None,
    utc_offset: shared.UtcOffset = None,
    date: shared.Date = None,
    day_starts: shared.DayStarts = "03:00",
    day_count: shared.DayCount = None,
    encoding: shared.Encoding = None,
    other_stops: Annotated[
        Path | None, flag("--other-stops", "FILE", "The stops of the file's other taps.", _ENDS)
    ] = None,
    counts: Annotated[
        Path | None, flag("--counts", "FILE", "Counts by stop, as for import-counts.", _ENDS)
    ] = None,
    count_column: Annotated[
        list[str] | None, flag("--count-column", "ROLE=NAME", shared.COUNT_ROLES, _ENDS)
    ] = None,
    start: Annotated[
        str | None, flag("--from", "TIME", "Bookers reach their stop from then.", _BOOKINGS)
    ] = None,
    end: Annotated[str | None, flag("--to", "TIME", "And before then.", _BOOKINGS)] = None,
    min_km: Annotated[float, flag("--min-km", "KM", "Their least distance.", _BOOKINGS)] = 0,
    period_min: Annotated[
        int, flag("--period-min", "N", "The minutes for which a rate holds.", _BOOKINGS)
    ] = 30,
    rates: Annotated[bool, flag("--rates", "", "Write rates, not riders.", _BOOKINGS)] = False,
    seed: Annotated[int, flag("--seed", "N", "The seed of the arrival times.", _BOOKINGS)] = 1,
    link_times: Annotated[
        Path | None, flag("--link-times", "FILE", "A table of observed link times.", LINKS)
    ] = None,
    link_column: shared.LinkColumns = None,
    link_unit: shared.LinkUnit = None,
    link_headway_s: shared.LinkHeadway = None,
    arrivals: Annotated[
        Path | None, flag("--arrivals", "FILE", "Stop times, as for import-arrivals.", _BUSES)
    ] = None,
    arrival_column: Annotated[
        list[str] | None, flag("--arrival-column", "ROLE=NAME", shared.ARRIVAL_ROLES, _BUSES)
    ] = None,
    force: options.Force = False,
) -> None:
    """Make a scenario from smart-card taps."""
    from scenarios.importers.taps.bookings import read_selection
    from scenarios.importers.taps.chaining import BASES
    from scenarios.importers.taps.importing import Options
    from scenarios.tables.column_times import read_time_format
    from simrun.cli.importing import print_reading, tell_where
    from simrun.importing import taps

    given = Options(
        file=file,
        stops=stops,
        time_format=read_time_format(time_unit, utc_offset, date, day_starts),
        selection=read_selection(start, end, min_km),
        columns=column or [],
        only=only or [],
        first_number=stop_numbers,
        period_min=period_min,
        rates=rates,
        seed=seed,
        link_times=link_times,
        link_columns=link_column or [],
        link_unit=link_unit,
        link_headway_s=link_headway_s,
        arrivals=arrivals,
        arrival_columns=arrival_column or [],
        counts=counts,
        count_columns=count_column or [],
        other_stops=other_stops,
        day_count=day_count,
    )
    reading, found, bookings = taps.import_taps(given, out, force)
    remarks = []
    if not reading.rows.table.roles.keys() & {"id", "record"}:
        remarks.append("With no id of a card or record, equal rows count as different riders.")
    if not (reading.date or day_count):
        remarks.append("The taps have no date, so they count as one day. See --day-count.")
    source = (
        "stop times" if arrivals else "vehicle ids" if found.from_vehicles else "clusters of taps"
    )
    figures = [("Journeys kept", f"{len(found.taps):,}")]
    for number, basis in enumerate(BASES):
        if basis and (riders := (found.taps.basis == number).sum()):
            figures.append((f"  with an estimated destination, {basis}", f"{riders:,}"))
    if found.trips:
        figures.append((f"Trips, from {source}", f"{found.trips:,}"))
        figures.append(("Mean wait, estimated (min)", f"{found.mean_wait_min:.1f}"))
    print_reading(reading.rows, [*figures, ("Bookings", f"{bookings:,.0f}")], *remarks)
    tell_where(out)


def import_link_times(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of observed link times.")],
    scenario: options.Scenario,
    out: shared.Out,
    link_column: shared.LinkColumns = None,
    link_unit: shared.LinkUnit = None,
    link_headway_s: shared.LinkHeadway = None,
    stop_numbers: shared.StopNumbers = None,
    time_unit: shared.TimeUnit = None,
    utc_offset: shared.UtcOffset = None,
    date: shared.Date = None,
    day_starts: shared.DayStarts = "03:00",
    encoding: shared.Encoding = None,
    force: options.Force = False,
) -> None:
    """Make a scenario's run_times.csv from observed link times."""
    from scenarios.checks.messages import count
    from scenarios.importers.folder import RUN_TIMES
    from scenarios.tables.column_times import read_time_format
    from simrun.cli.terminal import plain, results, tell
    from simrun.importing import taps

    time_format = read_time_format(time_unit, utc_offset, date, day_starts)
    run_times = taps.import_link_times(
        file,
        scenario,
        time_format,
        stop_numbers,
        link_column or [],
        link_unit,
        link_headway_s,
        out,
        force,
    )
    links = len({stop for stop, _ in run_times})
    results().print(plain(f"{count(len(run_times), 'running time')} on {count(links, 'link')}"))
    tell(
        f"The table is in {out / RUN_TIMES}. Name it as run_times under [route], or run with "
        f"--set route.run_times={shlex.quote(str(out / RUN_TIMES))}"
    )
