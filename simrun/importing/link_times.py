"""Import observed link times as the table of running times of a scenario that exists."""

from collections.abc import Sequence
from pathlib import Path

from scenarios import load_scenario, scenario_files
from scenarios.importers.folder import RUN_TIMES, write_run_times
from scenarios.importers.link_times import read_link_times
from scenarios.reading.run_times import RunTimes, with_run_times
from scenarios.tables.column_times import TimeFormat
from simrun.results.folder import result_folder


def import_link_times(
    file: Path,
    scenario: str,
    time_format: TimeFormat,
    first_number: int | None,
    columns: Sequence[str],
    unit: str | None,
    out: Path,
    force: bool,
) -> RunTimes:
    without = {"route.run_times": None}
    route = load_scenario(scenario, without).route
    inputs = [file, *scenario_files(scenario, without)]
    with result_folder(out, "links", [RUN_TIMES], force=force, inputs=inputs) as (_, staging):
        run_times = read_link_times(file, route, time_format, first_number, columns, unit)
        write_run_times(staging, with_run_times(route, run_times))
    return run_times
