"""The one reader of tables: it checks the header and hands out cells as text, with their place."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from attrs import frozen

from scenarios.checks import limits
from scenarios.checks.messages import count, first_few, show, warn
from scenarios.checks.problems import STOP_AT_FIRST, Problems
from scenarios.tables.files import TableFile, column_name, open_table
from scenarios.tables.numerals import ExactNumber, decimal_mark, parse_number
from sim.errors import InputError, suggest

T = TypeVar("T")


@frozen
class Columns:
    """What a kind of table must and may have. `numeric` ones show which decimal mark it uses."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    most_rows: limits.Limit = limits.TABLE_ROWS


class Row(NamedTuple):
    """A data row: its line in the file, its number among the data rows, and its cells."""

    line: int
    number: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        """A cell, trimmed; empty where the table has no such column."""
        return self.cells.get(column, "")


@frozen
class Table:
    """A file's data rows, and readers of their cells whose errors name the row and the column.

    `read` and `number` raise their errors. `report` and the `try_` readers hand them to `problems`.
    """

    path: Path
    columns: Columns
    rows: list[Row]
    usual_decimal_mark: str = "."
    problems: Problems = STOP_AT_FIRST
    sheet: str | None = None

    @property
    def source(self) -> str:
        """The file, and the sheet where a workbook has several."""
        return _source(self.path, self.sheet)

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.source}, row {row.line}: {message}")

    def read(self, row: Row, column: str, parse: Callable[[str], T]) -> T:
        """Parse a cell that must not be empty."""
        if not (cell := row.text(column)):
            raise self.error(row, f"{column} is empty. Fill it in, or remove the row.")
        try:
            return parse(cell)
        except InputError as error:
            raise InputError(f"{self.source}, row {row.line}, {column}: {error}") from None

    def number(self, row: Row, column: str, check: Callable[[float], T]) -> T:
        return self.read(row, column, lambda cell: check(self.parse_number(cell)))

    def report(self, row: Row, column: str, message: str) -> None:
        self.problems.add(self.error(row, message), f"{self.source}, {column}")

    def try_read(self, row: Row, column: str, parse: Callable[[str], T]) -> T | None:
        try:
            return self.read(row, column, parse)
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


class Stream(NamedTuple):
    """A table's column `names`, and its `rows`, which are read as they are asked for."""

    file: TableFile
    names: tuple[str, ...]
    rows: Iterator[Row]


def read_table(path: Path, columns: Columns, problems: Problems = STOP_AT_FIRST) -> Table:
    """Read delimited text or a workbook. Lines above the header and empty rows are passed over."""
    file = open_table(path, columns.required)
    rows = list(_rows(_source(path, file.sheet), file, columns, problems))
    return Table(path, columns, rows, file.usual_decimal_mark, problems, file.sheet)


def stream_table(path: Path, likely_names: Sequence[str]) -> Stream:
    """Read a table whose columns are not known beforehand. Every named column is kept."""
    file = open_table(path, likely_names, limit_cells=False)  # the rows are not held at once
    names = tuple(filter(None, map(column_name, file.header)))
    return Stream(file, names, _rows(str(path), file, Columns((), names), STOP_AT_FIRST))


def _source(path: Path, sheet: str | None) -> str:
    return str(path) if sheet is None else f"{path}, sheet {show(sheet)}"


def _rows(source: str, file: TableFile, columns: Columns, problems: Problems) -> Iterator[Row]:
    header, number = file.header, 0
    names = _check_header(f"{source}, row {file.header_line}", header, columns)
    for line, cells in file.records:
        if any(cells[len(names) :]):
            error = InputError(
                f"{source}, row {line}: has more cells than the header's {len(names)}. Name every "
                "column, and put quotes around a cell that holds the delimiter."
            )
            problems.add(error, f"{source}, rows with too many cells")
        elif cells[: len(header)] != header:  # Files that were joined repeat their header.
            if number == columns.most_rows.most:
                raise columns.most_rows.refusal(source)
            number += 1
            yield Row(line, number, dict(zip(names, cells, strict=False)))


def _check_header(place: str, header: Sequence[str], columns: Columns) -> list[str]:
    limits.TABLE_COLUMNS.check(len(header), place)
    names = [column_name(cell) for cell in header]
    known = (*columns.required, *columns.optional)
    unknown = [cell for cell, name in zip(header, names, strict=True) if cell and name not in known]
    if missing := [name for name in columns.required if name not in names]:
        found = first_few([show(cell) for cell in header]) or "nothing"
        raise InputError(
            f"{place}: the header has no column {' or '.join(map(repr, missing))}; "
            f"it has {found}. "
            f"The table needs a header with {', '.join(columns.required)}."
        )
    for name in known:
        if names.count(name) > 1:
            raise InputError(
                f"{place}: has {count(names.count(name), 'column')} {name!r}. Keep one."
            )
    absent = [name for name in columns.optional if name not in names]
    for cell in unknown:
        hint = suggest(cell, absent) if absent else ""
        hint = hint.replace("Use one of", "Optional columns are")
        warn(f"{place}: the column {show(cell)} is unknown and was not read. {hint}".rstrip())
    return names
