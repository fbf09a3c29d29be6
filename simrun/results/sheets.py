"""Records as a table that opens in a spreadsheet."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from scenarios.tables.writing import write_table


def write_records(path: Path, records: Sequence[Mapping[str, object]]) -> None:
    """Write a table with a column for each key that any record has."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    write_table(path, columns, ([record.get(column) for column in columns] for record in records))
