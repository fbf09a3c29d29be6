"""``simrun import-counts`` and ``import-od`` make a scenario from ridership by stop and period."""

from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Argument

from simrun.cli import file_options, options
from simrun.cli.arrivals import Reading
from simrun.cli.file_options import COUNT_ROLES, FILES
from simrun.cli.options import flag, with_shared

_PERIOD = "The hours of the file, or of a period that it names. Repeatable."
_MATRIX_ROLES = "Roles: origin, destination, riders, start, end, date. Repeatable."


class Flags(NamedTuple):
    """The flags of both commands."""

    stops: file_options.Stops
    out: file_options.Out
    days: file_options.Days = None
    walk_ups: Annotated[
        bool, flag("--walk-ups", "", "Riders do not book, so one timetable serves every day.")
    ] = False
    period: Annotated[list[str] | None, flag("--period", "[NAME=]FROM-TO", _PERIOD, FILES)] = None
    period_min: Annotated[
        int | None, flag("--period-min", "N", "The length of a period with no end.", FILES)
    ] = None
    day_count: file_options.DayCount = None
    only: file_options.Only = None
    stop_numbers: file_options.StopNumbers = None
    time_unit: file_options.TimeUnit = None
    utc_offset: file_options.UtcOffset = None
    day_starts: file_options.DayStarts = "03:00"
    encoding: file_options.Encoding = None
    force: options.Force = False

    def run(self, file: Path, columns: list[str] | None, is_matrix: bool) -> None:
        from scenarios.importers.counts.importing import Options
        from scenarios.importers.counts.periods import read_periods
        from simrun.cli.importing import print_reading, tell_where
        from simrun.importing.counts import import_counts

        shared = {name: getattr(self, name) for name in Reading._fields if name != "column"}
        source = Reading(column=columns, **shared).source(file)
        periods = read_periods(self.period or (), self.period_min, self.day_count)
        given = Options(source, self.stops, periods, is_matrix, self.walk_ups)
        found = import_counts(given, self.out, self.force)
        riders = ("Riders a day", f"{found.flows.riders.sum():,.0f}")
        print_reading(found.rows, [("Days", f"{found.days:,}"), *found.facts.items(), riders])
        tell_where(self.out)


@with_shared(Flags)
def import_counts(
    shared: Flags,
    file: Annotated[
        Path, Argument(metavar="FILE", help="Counts for each stop, and period or trip.")
    ],
    column: Annotated[list[str] | None, flag("--column", "ROLE=NAME", COUNT_ROLES, FILES)] = None,
) -> None:
    """Make a scenario from boardings and alightings by stop."""
    shared.run(file, column, is_matrix=False)


@with_shared(Flags)
def import_od(
    shared: Flags,
    file: Annotated[Path, Argument(metavar="FILE", help="Riders between stops, by period.")],
    column: Annotated[list[str] | None, flag("--column", "ROLE=NAME", _MATRIX_ROLES, FILES)] = None,
) -> None:
    """Make a scenario from origin-destination matrices."""
    shared.run(file, column, is_matrix=True)
