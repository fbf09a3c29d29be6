"""Read the cells of an xlsx workbook as text, so that a sheet reads like a CSV file."""

import datetime
import re
import unicodedata
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import from_excel, to_excel

from scenarios.checks import limits
from scenarios.checks.messages import show, warn
from scenarios.checks.values import LONGEST_S
from scenarios.tables.numerals import ExactNumber
from scenarios.tables.text import OLD_OFFICE_MARK, tidy
from scenarios.tables.writing import from_text
from sim import InputError
from sim.model.clock import format_clock, to_ms

_ENCRYPTED_MARK = "EncryptedPackage".encode("utf-16-le")
_ESCAPED_SPACE = re.compile("_x000[9AD]_")
_DAY_S = 24 * 3600
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# Excel's built-in formats for dates and times in East Asia and Thailand, unknown to openpyxl.
_LOCAL_DATE_FORMATS = {*range(27, 37), *range(50, 59), *range(71, 82)}


class Workbook:
    """A workbook's visible sheets are read a row at a time."""

    def __init__(self, path: Path, data: bytes) -> None:
        self._path, self._data = path, data
        _check_archive(path, data)
        self._book = self._open(computed=True)
        self.sheets: list[str] = [
            sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"
        ]
        self._warned = False

    def records(self, name: str) -> Iterator[tuple[int, list[str]]]:
        """A cell that is merged downwards is repeated in each of its rows."""
        cells, merges = 0, self._merges(name)
        carried: dict[int, tuple[str, int]] = {}  # by column: the text, and its last line
        for line, row in enumerate(self._rows(self._book, name), start=1):
            cells += len(row)
            if line > limits.TABLE_ROWS.most:
                raise limits.TABLE_ROWS.refusal(self._path)
            if cells > limits.TABLE_CELLS.most:
                raise limits.TABLE_CELLS.refusal(self._path)
            with _damage_refused(self._path):
                texts = [self._text(name, cell) for cell in row]
            for column, last_line in merges.get(line, ()):
                carried[column] = "".join(texts[column : column + 1]), last_line
            carried = {column: each for column, each in carried.items() if each[1] >= line}
            for column, (text, _) in carried.items() if any(texts) else ():
                texts += [""] * (column + 1 - len(texts))
                texts[column] = texts[column] or text
            yield line, texts

    def _merges(self, name: str) -> dict[int, list[tuple[int, int]]]:
        """By first line, the column and the last line. Read-only sheets do not list these."""
        merges = defaultdict(list)
        with _damage_refused(self._path), self._book[name]._get_source() as part:
            for reference in _MERGED.findall(part.read()):
                column, first, _, last = (n or 1 for n in range_boundaries(reference.decode()))
                merges[first].append((column - 1, last))
        return merges

    def _open(self, *, computed: bool) -> Any:
        with _damage_refused(self._path):
            return openpyxl.load_workbook(
                BytesIO(self._data), read_only=True, data_only=computed, keep_links=False
            )

    def _rows(self, book: Any, name: str) -> Iterator[tuple[Any, ...]]:
        with _damage_refused(self._path):
            book[name].reset_dimensions()  # Some programs state a size that is too small.
            rows = book[name].iter_rows()
        while True:
            with _damage_refused(self._path):
                row = next(rows, None)
            if row is None:
                return
            yield row

    def _text(self, name: str, cell: Any) -> str:
        if (value := cell.value) is not None:
            if cell.data_type == "n" and cell.style_array.numFmtId in _LOCAL_DATE_FORMATS:
                value = from_excel(value, self._book.epoch)
            return _cell_text(value, cell.number_format or "", self._book.epoch)
        if cell is EMPTY_CELL or cell.data_type != "n":
            return ""
        formula = self._formulas.get((name, cell.row, cell.column), "")
        if formula and not self._warned:
            self._warned = True
            warn(
                f"{self._path}, cell {cell.coordinate}: the formula {show(formula)} has no saved "
                "result, so it was read as text. To compute it, open the workbook and save it."
            )
        return formula

    @cached_property
    def _formulas(self) -> dict[tuple[str, int, int], str]:
        """A formula that no spreadsheet has computed would otherwise pass for an empty cell."""
        with zipfile.ZipFile(BytesIO(self._data)) as archive:
            parts = (archive.read(name) for name in archive.namelist())
            if not any(re.search(rb"</(\w+:)?f>", part) for part in parts):
                return {}
        book = self._open(computed=False)
        return {
            (name, cell.row, cell.column): tidy(str(getattr(cell.value, "text", cell.value)))
            for name in self.sheets
            for _, row in zip(range(limits.TABLE_ROWS.most), self._rows(book, name), strict=False)
            for cell in row
            if cell.data_type == "f"
        }


def _check_archive(path: Path, data: bytes) -> None:
    if data.startswith(OLD_OFFICE_MARK):
        if _ENCRYPTED_MARK in data:
            raise InputError(f"{path}: is protected by a password. Save a copy without one.")
        raise InputError(f"{path}: is in an old Office format, such as .xls. Save it as .xlsx.")
    with _damage_refused(path), zipfile.ZipFile(BytesIO(data)) as archive:
        limits.WORKBOOK_MB.check(limits.unpacked_megabytes(archive), path)
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in archive.namelist()):
            raise InputError(
                f"{path}: is an archive or a document, but no .xlsx workbook. "
                "Save the table as .xlsx or CSV."
            )


@contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    """openpyxl has no error class of its own: damage surfaces as almost any exception."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and the like.
            yield
    except (InputError, Warning):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: is a workbook or an archive that is damaged ({show(error)}). "
            "Open it in a spreadsheet, and save it again as .xlsx or CSV."
        ) from None


def _cell_text(value: object, number_format: str, epoch: datetime.datetime) -> str:
    if isinstance(value, str):
        return tidy(from_text(unicodedata.normalize("NFC", _ESCAPED_SPACE.sub(" ", value))))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        digits = str(value) if isinstance(value, int) else f"{value:.15g}"
        padded = digits.isdecimal() and not number_format.strip("0")  # The id 7, shown as 007.
        return ExactNumber(digits.zfill(len(number_format)) if padded else digits)
    # A time is a number of days, so 25:10 comes back as a date at the start of the calendar.
    seconds = to_excel(value, epoch) * _DAY_S  # type: ignore[no-untyped-call]
    if isinstance(value, datetime.datetime) and seconds >= LONGEST_S:
        is_date = value.time() == datetime.time() and "h" not in number_format.lower()
        return str(value.date() if is_date else value)
    if type(value) is datetime.date:
        return str(value)
    return f"{'-' * (seconds < 0)}{format_clock(to_ms(abs(seconds)))}"
