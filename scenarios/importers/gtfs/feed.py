"""A feed's tables. They are streamed, and only the wanted rows are kept."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, NamedTuple, TypeVar

from scenarios.checks import limits
from scenarios.checks.messages import count, first_few, show, warn
from scenarios.importers.gtfs.files import File, list_files, open_text, reading
from scenarios.tables.files import DELIMITERS, Record, split_lines
from scenarios.tables.text import tidy
from sim.errors import InputError

T = TypeVar("T")

_cell = lru_cache(maxsize=1 << 16)(tidy)  # ids and times recur, and so share their memory


class Row(NamedTuple):
    """The wanted cells of a row, trimmed. A column that the file lacks is empty."""

    file: str
    line: int
    cells: dict[str, str]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, row {self.line}: {message}")

    def read(self, column: str, parse: Callable[[str], T]) -> T:
        if (value := self.optional(column, parse)) is None:
            raise self.error(f"{column} is empty. Fill it in.")
        return value

    def optional(self, column: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(self.cells[column]) if self.cells[column] else None
        except InputError as error:
            raise InputError(f"{self.file}, row {self.line}, {column}: {error}") from None


class Feed:
    """The files by their names in the specification."""

    def __init__(self, path: Path, files: Mapping[str, File]) -> None:
        self.path = path
        self._files = files

    def __contains__(self, name: str) -> bool:
        return name in self._files

    def rows(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Container[str] | None = None,
    ) -> Iterator[Row]:
        """The rows whose first required column is in `only`. An absent file has none."""
        if (file := self._files.get(name)) is None:
            return
        with reading(file.place), open_text(file) as text:
            records = _records(file.place, text)
            if (header := next(records, None)) is None:
                return
            indices = _find_columns(f"{file.place}, row {header[0]}", header[1], required, optional)
            key, width = indices[required[0]], len(header[1])
            blank, kept = dict.fromkeys([*required, *optional], ""), 0
            for line, cells in records:
                cells += [""] * (width - len(cells))
                if (only is not None and _cell(cells[key]) not in only) or cells == header[1]:
                    continue
                row = Row(
                    file.place, line, blank | {n: _cell(cells[i]) for n, i in indices.items()}
                )
                if any(map(str.strip, cells[width:])):
                    raise row.error(
                        f"has more cells than the header's {width}. Put quotes around a cell "
                        "that holds a comma."
                    )
                limits.TABLE_ROWS.check(kept := kept + 1, file.place)
                yield row


@contextmanager
def open_feed(path: Path) -> Iterator[Feed]:
    """Open a zip or a folder. The feed may lie in a folder within it."""
    with ExitStack() as stack:
        yield Feed(path, list_files(path, stack))


def distinct(rows: Iterator[Row]) -> list[Row]:
    """Leave out rows that repeat an earlier one, and say so."""
    first: dict[tuple[str, ...], Row] = {}
    repeats = [row for row in rows if first.setdefault(tuple(row.cells.values()), row) is not row]
    if repeats:
        lines = first_few([row.line for row in repeats])
        warn(f"{repeats[0].file}: left out {count(len(repeats), 'duplicate row')} ({lines}).")
    return list(first.values())


def by_id(rows: Iterator[Row], column: str) -> dict[str, Row]:
    """Rows by their id, which two rows that differ may not share."""
    found: dict[str, Row] = {}
    for row in distinct(rows):
        if (first := found.setdefault(row.read(column, str), row)) is not row:
            raise row.error(
                f"{column} {show(row.cells[column])} is on row {first.line} too, with other "
                "values. Keep one."
            )
    return found


def _records(place: str, text: IO[str]) -> Iterator[Record]:
    """Each row that is not empty, with its line."""
    first = next((line for line in text if line.strip()), "")
    text.seek(0)
    records = split_lines(place, text, max(DELIMITERS, key=first.count))
    return (record for record in records if any(map(str.strip, record[1])))


def _find_columns(
    place: str, header: list[str], required: Sequence[str], optional: Sequence[str]
) -> dict[str, int]:
    limits.TABLE_COLUMNS.check(len(header), place)
    names = [tidy(cell).casefold().replace(" ", "_") for cell in header]
    for name in (*required, *optional):
        if names.count(name) > 1:
            raise InputError(f"{place}: has the column {name!r} more than once. Keep one.")
        if name in required and name not in names:
            raise InputError(
                f"{place}: the header has no column {name!r}; it has "
                f"{first_few([show(cell) for cell in header])}. GTFS wants the header first, "
                f"with {', '.join(required)}."
            )
    return {name: names.index(name) for name in (*required, *optional) if name in names}
