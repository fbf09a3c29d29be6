"""Import taps, with a picture of the arrivals, or link times into a result folder."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scenarios import scenario_files
from scenarios.checks.messages import warn
from scenarios.importers.arrivals.timetable import USUAL_HEADWAY_S
from scenarios.importers.folder import RUN_TIMES, write_run_times
from scenarios.importers.link_times import read_link_times, with_link_times
from scenarios.importers.taps.importing import TABLES, Options, write_import
from scenarios.importers.taps.intensity import Estimate
from scenarios.importers.taps.reading import Reading
from scenarios.reading.load import load_route
from scenarios.reading.run_times import RunTimes
from scenarios.tables.column_times import TimeFormat
from simrun.importing.folder import import_folder
from simrun.results.folder import result_folder

_PICTURE = "intensity.png"


def import_taps(given: Options, out: Path, force: bool) -> tuple[Reading, Estimate, float]:
    from simrun.report.static import save_figure  # Matplotlib is slow to import.
    from simrun.report.taps import intensity_figure

    others = (given.link_times, given.arrivals, given.counts, given.other_stops)
    inputs = [given.file, given.stops, *others]
    with import_folder(out, "taps", (*TABLES, _PICTURE), force, inputs) as (_, staging):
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
    headway_s: float | None,
    out: Path,
    force: bool,
) -> RunTimes:
    without = {"route.run_times": None}
    loaded = load_route(scenario, without)
    route, timetable = loaded.route, loaded.service.timetable
    starts_ms = np.array(
        [trip.departure_ms for trip in timetable.trips] if timetable else [], float
    )
    reached_ms = 1000 * np.cumsum([0, *(link.run_s for link in route.links)])
    inputs = [file, *scenario_files(scenario, without)]
    with result_folder(out, "links", [RUN_TIMES], force=force, inputs=inputs) as (_, staging):
        run_times = read_link_times(file, route, time_format, first_number, columns, unit)
        passing_ms = starts_ms + reached_ms[:, None]
        write_run_times(staging, with_link_times(route, run_times, headway_s, list(passing_ms)))
    if headway_s is None and len(starts_ms) < 2:
        warn(
            f"the scenario has no timetable, so the observed buses are taken to have run every "
            f"{USUAL_HEADWAY_S} s. Give --link-headway-s, which is 0 if the times hold no stopping."
        )
    return run_times
