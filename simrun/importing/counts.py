"""Import counts by stop, or a matrix, into a result folder."""

from pathlib import Path

from scenarios.importers.counts.importing import TABLES, Options, write_import
from scenarios.importers.counts.stop_counts import Counted
from simrun.importing.folder import import_folder


def import_counts(given: Options, out: Path, force: bool) -> Counted:
    with import_folder(out, "counts", TABLES, force, [given.source.path, given.stops]) as (
        _,
        staging,
    ):
        return write_import(staging, given)
