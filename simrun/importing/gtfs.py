"""Save an imported GTFS route in a result folder, and check it against the published times."""

from pathlib import Path

from scenarios.importers.folder import RATES, RIDERS, RUN_TIMES, STOPS, TIMETABLE
from scenarios.importers.gtfs.importing import Imported
from scenarios.importers.gtfs.network import ImportedNetwork
from scenarios.reading.locate import FILE_NAME, NETWORK_NAME
from simrun.importing.folder import import_folder

_NAMES = (STOPS, RUN_TIMES, RATES, RIDERS, TIMETABLE)


def save_route(
    imported: Imported, feed: Path, route: str, out: Path | None, force: bool
) -> tuple[Path, list[float]]:
    """Return the folder, and the errors of the trips that miss their time by a second or more."""
    with import_folder(out, f"gtfs-{route}", _NAMES, force, [feed]) as (folder, files):
        imported.save(files)
        errors_s = imported.replay_errors_s(files)
    return folder, [abs(error_s) for error_s in errors_s if abs(error_s) >= 1]


def save_network(network: ImportedNetwork, feed: Path, out: Path | None, force: bool) -> Path:
    names = [f"{route}/{name}" for route in network.routes for name in (*_NAMES, FILE_NAME)]
    with import_folder(out, "gtfs", names, force, [feed], NETWORK_NAME) as (folder, files):
        network.save(files)
    return folder
