"""Import taps into a result folder, with a picture of the estimated arrivals."""

from pathlib import Path

from scenarios.importers.taps.importing import TABLES, Options, write_import
from scenarios.importers.taps.intensity import Estimate
from scenarios.importers.taps.reading import Reading
from scenarios.reading.locate import FILE_NAME
from simrun.report.static import save_figure
from simrun.report.taps import intensity_figure
from simrun.results.folder import result_folder

_PICTURE = "intensity.png"


def import_taps(given: Options, out: Path, force: bool) -> tuple[Reading, Estimate, float]:
    names = (*TABLES, _PICTURE, FILE_NAME)
    inputs = [given.file, given.stops, *filter(None, [given.link_times])]
    with result_folder(out, "taps", names, force=force, inputs=inputs) as (_, staging):
        reading, found, bookings = write_import(staging, given)
        save_figure(intensity_figure(found, given.selection), staging / _PICTURE)
    return reading, found, bookings
