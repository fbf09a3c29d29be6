"""Import observed stop times into a result folder."""

from pathlib import Path

from scenarios.importers.arrivals.fitting import Fit
from scenarios.importers.arrivals.importing import TABLES, write_import
from scenarios.importers.arrivals.trips import Observed, ObservedTrips
from scenarios.importers.arrivals.visits import Source
from simrun.importing.folder import import_folder


def import_arrivals(
    source: Source, stops: Path | None, hold_out: bool, out: Path, force: bool
) -> tuple[Observed, ObservedTrips, Fit]:
    with import_folder(out, "arrivals", TABLES, force, [source.path, stops]) as (_, staging):
        return write_import(staging, source, stops, hold_out)
