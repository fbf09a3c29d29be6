"""Events as CSV, a row for each."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from scenarios.tables.writing import ENCODING, to_csv
from sim import InputError
from simrun.results.traces.reader import Trace
from simrun.results.traces.schema import EVENT_KEYS, NETWORK_KEYS, Record

_FIRST = ("replication", "time", "time_ms", "event", "trip", "stop", "stop_name")
COLUMNS = tuple(dict.fromkeys([*_FIRST, *EVENT_KEYS]))


def csv_rows(trace: Trace, records: Iterable[Record]) -> Iterator[str]:
    """The heading and then each row, with its line ending."""
    names = {(name, stop.id): stop.name for name, r in trace.routes.items() for stop in r.stops}
    columns = COLUMNS if None in trace.routes else COLUMNS + NETWORK_KEYS
    yield to_csv([columns])
    for record in records:
        named = {**record, "stop_name": names.get((record.get("route"), record.get("stop", "")))}
        yield to_csv([[named.get(column) for column in columns]])


def save_csv(trace: Trace, records: Iterable[Record], path: Path, force: bool) -> int:
    """Write aside and move in, so that a failure loses nothing. Return the number of events."""
    try:
        _check_target(trace, path, force)
        target = path.resolve()
        aside = target.with_name(f".unfinished-{os.getpid()}.csv")
        try:
            with aside.open("w", encoding=ENCODING, errors="replace", newline="") as file:
                rows = sum(1 for row in csv_rows(trace, records) if file.write(row))
            _check_target(trace, path, force)  # it may have been made meanwhile
            aside.replace(target)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Give --csv another place."
        ) from None
    return rows - 1


def _check_target(trace: Trace, path: Path, force: bool) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path}: is not a file. Give --csv a file's name, or - to print.")
    if path.samefile(trace.path):
        raise InputError(f"{path}: is the trace itself. Give --csv another name.")
    if not force:
        raise InputError(f"{path}: exists already. Give --csv another name, or add --force.")
