"""Writes results for programs and for people, such that users' text stays text."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarios.tables.writing import write_table

Document = dict[str, Any]
"""What a JSON file holds."""

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Text for a terminal, with its control characters spelled out."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], str(text))


def to_json(document: Document) -> str:
    return json.dumps(document, indent=1, default=str) + "\n"


def write_json(path: Path, document: Document) -> None:
    path.write_text(to_json(document), encoding="utf-8", newline="\n")


def write_records(path: Path, records: Sequence[Mapping[str, object]]) -> None:
    """Write a table with a column for each key that any record has."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    write_table(path, columns, ([record.get(column) for column in columns] for record in records))
