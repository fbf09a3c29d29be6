"""Read a table with known columns row by row, so that each error can name its cell."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from attrs import frozen

from scenarios.checks import limits
from scenarios.checks.messages import STOP_AT_FIRST, Problems, first_few, show, warn
from scenarios.tables.files import TableFile, column_name, open_table
from scenarios.tables.headers import is_record, show_name
from scenarios.tables.numerals import ExactNumber, decimal_mark, parse_number
from sim.errors import InputError, suggest

T = TypeVar("T")


@frozen
class Columns:
    """A kind of table must or may have these columns. `numeric` ones show its decimal mark."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    numeric: Sequence[str] = ()
    most_rows: limits.Limit = limits.TABLE_ROWS


class Row(NamedTuple):
    """A row reads its cells, and names the file, the line and the column in any error."""

    source: str
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        """Return a cell as it was written, or "" if the table has no such column."""
        return self.cells.get(column, "")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}, row {self.line}: {message}")

    def read(self, column: str, parse: Callable[[str], T]) -> T:
        if (value := self.optional(column, parse)) is None:
            raise self.error(f"{column} is empty. Fill it in, or remove the row.")
        return value

    def optional(self, column: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(cell) if (cell := self.cells.get(column)) else None
        except InputError as error:
            raise InputError(f"{self.source}, row {self.line}, {column}: {error}") from None


@frozen
class Table:
    """A table's `report` and `try_` methods hand their errors to `problems`."""

    source: str
    columns: Columns
    rows: list[Row]
    usual_decimal_mark: str
    problems: Problems
    header: Sequence[str] = ()

    def report(self, row: Row, column: str, message: str) -> None:
        self.problems.add(row.error(message), f"{self.source}, {column}")

    def try_read(self, row: Row, column: str, parse: Callable[[str], T]) -> T | None:
        try:
            return row.read(column, parse)
        except InputError as error:
            self.problems.add(error, f"{self.source}, {column}")
            return None

    def try_number(self, row: Row, column: str, check: Callable[[float], T]) -> T | None:
        return self.try_read(row, column, lambda cell: check(self.parse_number(cell)))

    def parse_number(self, cell: str) -> float:
        number = parse_number(cell, self._decimal_mark, self.usual_decimal_mark)
        return int(number) if number.is_integer() else number

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = (row.text(name) for row in self.rows for name in self.columns.numeric)
        return decimal_mark({cell for cell in cells if not isinstance(cell, ExactNumber)})


def read_table(path: Path, columns: Columns, problems: Problems = STOP_AT_FIRST) -> Table:
    """Read delimited text or a workbook. Lines above the header and empty rows are passed over."""
    file = open_table(path, columns.required)
    source = str(path) if file.sheet is None else f"{path}, sheet {show(file.sheet)}"
    rows = list(stream_rows(source, file, columns, problems))
    return Table(
        source, columns, rows, file.usual_decimal_mark, problems, [*map(column_name, file.header)]
    )


def stream_rows(
    source: str, file: TableFile, columns: Columns, problems: Problems = STOP_AT_FIRST
) -> Iterator[Row]:
    header, number, place = file.header, 0, f"{source}, row {file.header_line}"
    names = [column_name(cell) for cell in header]
    check_header(place, header, names, columns, "The table needs a header")
    absent = [name for name in columns.optional if name not in names]
    for cell, name in zip(header, names, strict=True):
        if cell and name not in (*columns.required, *columns.optional):
            hint = suggest(cell, absent) if absent else ""
            hint = hint.replace("Use one of", "Optional columns are")
            unknown = f"the column {show_name(cell)} is unknown and was not read"
            warn(f"{place}: {unknown}. {hint}".rstrip())
    for line, cells in file.records:
        row = Row(source, line, dict(zip(names, cells, strict=False)))
        if any(cells[len(names) :]):
            problems.add(too_many_cells(row, len(names)), f"{source}, rows with too many cells")
        elif cells[: len(header)] != header:  # Files that were joined repeat their header.
            if (number := number + 1) > columns.most_rows.most:
                raise columns.most_rows.refusal(source)
            yield row


def check_header(
    place: str, header: Sequence[str], names: Sequence[str], columns: Columns, advice: str
) -> None:
    """Refuse a header whose `names` lack a required column, or repeat a known one."""
    limits.TABLE_COLUMNS.check(len(header), place)
    if missing := [name for name in columns.required if name not in names]:
        found = first_few([show_name(cell) for cell in header]) or "nothing"
        if is_record(header):
            found = "numbers or times, like a row of data"
        raise InputError(
            f"{place}: the header has no column {' or '.join(map(repr, missing))}; it has "
            f"{found}. {advice} with {', '.join(columns.required)}."
        )
    for name in (*columns.required, *columns.optional):
        if names.count(name) > 1:
            raise InputError(f"{place}: has {names.count(name)} columns {name!r}. Keep one.")


def too_many_cells(row: Row, width: int) -> InputError:
    return row.error(
        f"has more cells than the header's {width}. Name every column, and put quotes around a "
        "cell that holds the delimiter."
    )
