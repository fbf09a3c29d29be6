"""``simrun import-arrivals`` fits traffic to observed buses, and ``validate`` checks the fit."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument

from simrun.cli import file_options, options
from simrun.cli.file_options import ARRIVAL_ROLES, FILES
from simrun.cli.options import flag, with_shared

if TYPE_CHECKING:
    from scenarios.importers.arrivals.visits import Source


class Reading(NamedTuple):
    """The flags that say how to read a file of stop times."""

    days: file_options.Days = None
    column: Annotated[list[str] | None, flag("--column", "ROLE=NAME", ARRIVAL_ROLES, FILES)] = None
    only: file_options.Only = None
    stop_numbers: file_options.StopNumbers = None
    time_unit: file_options.TimeUnit = None
    utc_offset: file_options.UtcOffset = None
    day_starts: file_options.DayStarts = "03:00"
    encoding: file_options.Encoding = None

    def source(self, file: Path) -> "Source":
        from scenarios.importers.arrivals.days import choose_days
        from scenarios.importers.arrivals.visits import Source
        from scenarios.tables.column_times import read_time_format

        times = read_time_format(self.time_unit, self.utc_offset, None, self.day_starts)
        days = choose_days(self.days)
        return Source(file, times, days, self.stop_numbers, self.column or (), self.only or ())


@with_shared(Reading)
def import_arrivals(
    shared: Reading,
    file: Annotated[Path, Argument(metavar="FILE", help="A table of stop times, by trip.")],
    out: file_options.Out,
    stops: Annotated[
        Path | None, flag("--stops", "FILE", "The stops table.", default="as the trips show")
    ] = None,
    hold_out: Annotated[
        bool, flag("--hold-out", "", "Keep every second day out of the fit, for validate.")
    ] = False,
    force: options.Force = False,
) -> None:
    """Make a scenario whose traffic and timetable are fitted to observed buses."""
    from scenarios.checks.messages import count
    from simrun.cli.importing import print_reading, tell_where
    from simrun.cli.terminal import tell
    from simrun.importing.arrivals import import_arrivals

    observed, fitted, found = import_arrivals(shared.source(file), stops, hold_out, out, force)
    rows, trips, route = observed.rows, observed.trips, observed.route

    def figure(value: float | None) -> str:
        return "too few to tell" if value is None else f"{value:g}"

    print_reading(
        rows,
        [
            (f"Stops on the {'loop' if route.loop else 'line'}", f"{len(route.stops):,}"),
            (f"Trips on {count(len(trips.dates), 'day')}", f"{len(trips):,}"),
            ("  joined from two records", f"{observed.joined:,}"),
            ("  with gaps", f"{trips.incomplete:,}"),
            (f"  fitted, on {count(len(fitted.dates), 'day')}", f"{len(fitted):,}"),
            ("Trips on a typical day", f"{len(found.typical_ms):,}"),
            ("route.run_time_cv", figure(found.run_time_cv)),
            ("route.day_cv", figure(found.day_cv)),
            ("service.departure_sd_s", figure(found.departure_sd_s)),
        ],
    )
    tell_where(out, "--policy conventional")
    if hold_out:
        tell(
            "Check its fit with: simrun validate --scenario "
            f"{shlex.quote(str(out / 'scenario.toml'))}"
        )


@with_shared(Reading)
def validate(
    shared: Reading,
    scenario: options.Scenario,
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", help="A table of stop times.", show_default="the held-out days"),
    ] = None,
    start: Annotated[
        str | None, flag("--from", "TIME", "Compare trips that leave from then.")
    ] = None,
    end: Annotated[str | None, flag("--to", "TIME", "And before then.")] = None,
    reps: Annotated[int, flag("--reps", "N", "Replications of each observed day.")] = 10,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Check the simulation against observed buses, on days that it was not fitted to."""
    from simrun.cli.terminal import finish, plain, print_rows, progress_bars, results
    from simrun.running.options import RunOptions
    from simrun.studies.validation import Request, held_out_file, validate, wording

    def show(found: dict[str, Any]) -> None:
        results().print(plain(wording.heading(found), "bold"), plain(found["note"]), "", sep="\n")
        print_rows(wording.table(found))
        results().print(plain(found["verdict"], "bold"))

    source = shared.source(file or held_out_file(scenario))
    request = Request(scenario, options.parse_pairs(settings), source, start, end, reps, seed)
    with progress_bars() as bars:
        found, folder = validate(request, RunOptions(out=out, force=force, progress=bars))
    finish(found, None if as_json else show, found["cautions"], folder)
