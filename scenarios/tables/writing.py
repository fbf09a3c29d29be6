"""Write tables and scenario files that people can open, and that the readers give back."""

import csv
import datetime
import io
import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TextIO

from sim import InputError

ENCODING = "utf-8-sig"  # Excel needs the byte-order mark to read Chinese stop names

_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)['\s]*[-=+@]")
_UNFIT_FOR_TOML = re.compile("[\x7f\xa0\ufeff]")
_COMMENT_WIDTH = 90


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


def to_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    _write_rows(text, rows)
    return text.getvalue()


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file in which text stays text. None is an empty cell. Replaces the file."""
    with open_for_writing(path, ENCODING) as file:
        _write_rows(file, chain([header], rows))


def write_toml(
    path: Path, values: Mapping[str, object], comments: Mapping[str, str] | None = None
) -> None:
    """Write a scenario file from dotted keys, as in ``{"route.stops": "stops.csv"}``.

    A value of None is left out. A comment stands above the key or the table that it is filed
    under, and that of ``""`` heads the file. Replaces the file.
    """
    comments = comments or {}
    tables: dict[str, list[str]] = {"": _comment(comments.get("", ""))}
    for key, value in values.items():
        if value is not None:
            table, _, name = key.rpartition(".")
            lines = tables.setdefault(table, [*_comment(comments.get(table, "")), f"[{table}]"])
            lines += [*_comment(comments.get(key, "")), f"{name} = {_toml_value(value)}"]
    with open_for_writing(path) as file:
        file.write("\n\n".join("\n".join(lines) for lines in tables.values() if lines) + "\n")


@contextmanager
def open_for_writing(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Open a text file, and turn any failure to write it into an `InputError`."""
    try:
        with path.open("w", encoding=encoding, errors="replace", newline="") as file:
            yield file
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another place."
        ) from None


def _write_rows(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    safe = (
        [as_text(c) if isinstance(c, str) and not c[:1].isalnum() else c for c in row]
        for row in rows
    )
    csv.writer(file, lineterminator="\n").writerows(safe)


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in textwrap.wrap(printable, _COMMENT_WIDTH)]


def _toml_value(value: object) -> str:
    if isinstance(value, Path):
        value = value.as_posix()
    elif isinstance(value, datetime.date):
        value = value.isoformat()
    written = json.dumps(value, ensure_ascii=False)  # JSON's scalars are TOML's too.
    return _UNFIT_FOR_TOML.sub(lambda match: f"\\u{ord(match[0]):04x}", written)
