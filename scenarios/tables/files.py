"""Find the table in delimited text or a workbook, and split it into cells of text."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from scenarios.checks import limits
from scenarios.checks.messages import first_few, show
from scenarios.tables.text import WORKBOOK_MARKS, decode, read_bytes, stream_lines, tidy
from scenarios.tables.writing import from_text
from sim import InputError

DELIMITERS = ",;\t|"

_MOST_TITLE_LINES = 50

Record = tuple[int, list[str]]
"""A row as any kind of file yields it: its line, and its cells."""


class TableFile(NamedTuple):
    """`records` are the filled rows under the header. `sheet` is named if there are others."""

    header_line: int
    header: list[str]
    records: Iterator[Record]
    usual_decimal_mark: str
    sheet: str | None


def open_table(
    path: Path, wanted: Sequence[str], *, limit_cells: bool = True, stream: bool = False
) -> TableFile:
    """The header is the row with most of the `wanted` names, or else the widest.

    With `stream`, a long text file is not held in memory, and its reader must limit its rows.
    """
    lines = stream_lines(path) if stream else None
    data, sheet, mark = b"" if lines else read_bytes(path), None, "."
    if data.startswith(WORKBOOK_MARKS):
        sheet, records = _find_sheet(path, data, wanted)
    else:
        if lines is None:
            text = decode(path, data)
            limits.TABLE_ROWS.check(text.count("\n", 0, -1), path)
            if limit_cells:
                limits.TABLE_CELLS.check(max(map(text.count, DELIMITERS)), path)
            lines = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
        top = list(islice(lines, _MOST_TITLE_LINES))
        delimiter, title_lines = _find_header(top, wanted)
        records = _tidied(split_lines(path, chain(top, lines), delimiter, title_lines))
        mark = _usual_mark(delimiter)
    filled = ((line, cells) for line, cells in records if any(cells))
    header_line, header = next(filled, (1, []))
    while header and not header[-1]:
        header.pop()
    return TableFile(header_line, header, filled, mark, sheet)


def read_sheets(path: Path, wanted: Sequence[str]) -> tuple[dict[str, list[Record]], str]:
    """Return the filled rows of each visible sheet, with any titles, and the usual decimal mark.

    Delimited text is one sheet, with no name.
    """
    data, mark = read_bytes(path), "."
    if data.startswith(WORKBOOK_MARKS):
        from scenarios.tables.workbooks import Workbook

        book = Workbook(path, data)
        sheets = {name: book.records(name) for name in book.sheets}
    else:
        text = decode(path, data)
        limits.TABLE_CELLS.check(max(map(text.count, DELIMITERS)), path)
        lines = text.splitlines(keepends=True)
        delimiter, _ = _find_header(lines[:_MOST_TITLE_LINES], wanted)
        sheets, mark = {"": _tidied(split_lines(path, lines, delimiter))}, _usual_mark(delimiter)
    return {name: [row for row in rows if any(row[1])] for name, rows in sheets.items()}, mark


def _tidied(records: Iterable[Record]) -> Iterator[Record]:
    return ((line, [tidy(from_text(cell)) for cell in cells]) for line, cells in records)


def _usual_mark(delimiter: str) -> str:
    return "," if delimiter == ";" else "."


def split_lines(
    place: object, lines: Iterable[str], delimiter: str, skip: int = 0
) -> Iterator[Record]:
    """Yield each row after the first `skip` lines, with its cells as they are written."""
    reader = csv.reader(
        islice(lines, skip, None), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = skip + 1
    try:
        for cells in reader:
            yield line, cells
            line = skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{place}, row {line}: cannot be split into cells ({error}). "
            'Look for a stray or missing quotation mark (").'
        ) from None


def column_name(cell: str) -> str:
    """Turn ``Stop ID`` into ``stop_id``, and ``Distance (m)`` into ``distance_m``."""
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def _likeness(cells: Iterable[str], wanted: Sequence[str]) -> tuple[int, int]:
    """Score a row as the header: by the wanted columns in it, and then by its other words."""
    names = {column_name(cell) for cell in islice(cells, limits.TABLE_COLUMNS.most)} - {""}
    return len(names.intersection(wanted)), min(sum(not n[0].isdigit() for n in names), len(wanted))


def _find_header(lines: list[str], wanted: Sequence[str]) -> tuple[str, int]:
    """Choose the delimiter and the first line that score best as the header."""
    return max(
        ((delimiter, index) for index in range(len(lines)) for delimiter in DELIMITERS),
        key=lambda each: _likeness(lines[each[1]].split(each[0]), wanted),
        default=(",", 0),
    )


def _find_sheet(
    path: Path, data: bytes, wanted: Sequence[str]
) -> tuple[str | None, Iterator[Record]]:
    """Read the sheet with the wanted columns from its header on. Name it if there are others."""
    from scenarios.tables.workbooks import Workbook  # Slow to import, and seldom needed.

    book = Workbook(path, data)
    headers: dict[str, tuple[tuple[int, int], int]] = {}
    for name in book.sheets:
        top = islice(book.records(name), _MOST_TITLE_LINES)
        if found := [(_likeness(cells, wanted), line) for line, cells in top if any(cells)]:
            headers[name] = max(found, key=lambda each: each[0])
    if not headers:
        raise InputError(f"{path}: has no visible sheet that holds a table. Add or unhide it.")
    fitting = [show(name) for name in headers if headers[name][0][0] == len(wanted)]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: several sheets may be this table ({first_few(fitting)}). "
            "Hide or remove all but one, or save that one as a file of its own."
        )
    name = max(headers, key=lambda each: headers[each][0])
    return name if len(headers) > 1 else None, islice(
        book.records(name), headers[name][1] - 1, None
    )
