"""Import taps, with a picture of the arrivals, or link times into a result folder."""

from collections.abc import Sequence
from pathlib import Path

from scenarios import load_scenario, scenario_files
from scenarios.importers.folder import RUN_TIMES, write_run_times
from scenarios.importers.link_times import read_link_times
from scenarios.importers.taps.importing import TABLES, Options, write_import
from scenarios.importers.taps.intensity import Estimate
from scenarios.importers.taps.reading import Reading
from scenarios.reading.locate import FILE_NAME
from scenarios.reading.run_times import RunTimes, with_run_times
from scenarios.tables.column_times import TimeFormat
from simrun.results.folder import result_folder

_PICTURE = "intensity.png"


def import_taps(given: Options, out: Path, force: bool) -> tuple[Reading, Estimate, float]:
    from simrun.report.static import save_figure  # Matplotlib is slow to import.
    from simrun.report.taps import intensity_figure

    names = (*TABLES, _PICTURE, FILE_NAME)
    inputs = [given.file, given.stops, *filter(None, [given.link_times])]
    with result_folder(out, "taps", names, force=force, inputs=inputs) as (_, staging):
        reading, found, bookings = write_import(staging, given)
        save_figure(intensity_figure(found, given.selection), staging / _PICTURE)
    return reading, found, bookings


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
