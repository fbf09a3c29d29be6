"""A feed's tables. They are streamed, and only the wanted rows are kept."""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO

from scenarios.checks import limits
from scenarios.checks.messages import counted, show, warn
from scenarios.importers.gtfs.archive import File, list_files, open_text, reading
from scenarios.tables.files import DELIMITERS, Record, split_lines
from scenarios.tables.rows import Columns, Row, check_header, too_many_cells
from scenarios.tables.text import tidy

_cell = lru_cache(maxsize=1 << 16)(tidy)  # ids and times recur, and so share their memory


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
            names = [tidy(cell).casefold().replace(" ", "_") for cell in header[1]]
            place, columns = f"{file.place}, row {header[0]}", Columns(required, optional)
            check_header(place, header[1], names, columns, "GTFS wants the header first,")
            indices = {n: names.index(n) for n in (*required, *optional) if n in names}
            key, width, kept = indices[required[0]], len(names), 0
            for line, cells in records:
                cells += [""] * (width - len(cells))
                if (only is not None and _cell(cells[key]) not in only) or cells == header[1]:
                    continue
                row = Row(file.place, line, {n: _cell(cells[i]) for n, i in indices.items()})
                if any(map(str.strip, cells[width:])):
                    raise too_many_cells(row, width)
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
        lines = [row.line for row in repeats]
        warn(f"{repeats[0].source}: left out {counted(lines, 'duplicate row')}.")
    return list(first.values())


def by_id(rows: Iterator[Row], column: str) -> dict[str, Row]:
    """Rows by their id, which two rows that differ may not share."""
    found: dict[str, Row] = {}
    for row in distinct(rows):
        if (first := found.setdefault(row.read(column, str), row)) is not row:
            raise row.error(
                f"{column} {show(row.text(column))} is on row {first.line} too, with other "
                "values. Keep one."
            )
    return found


def _records(place: str, text: IO[str]) -> Iterator[Record]:
    """Each row that is not empty, with its line."""
    first = next((line for line in text if line.strip()), "")
    text.seek(0)
    records = split_lines(place, text, max(DELIMITERS, key=first.count))
    return (record for record in records if any(map(str.strip, record[1])))
