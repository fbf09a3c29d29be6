"""Parse numbers that are written with decimal points or decimal commas."""

import re
from collections.abc import Iterable

from scenarios.checks.messages import show
from sim import InputError

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,\s'\u2019])\d{3}(\1\d{3})*(\.\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_SIGNS = str.maketrans("\uff0e\uff0d\u2212", ".--")  # Full-width and typeset signs.
_SWAP_MARKS = str.maketrans(".,", ",.")


class ExactNumber(str):
    """A workbook stores this cell as a number, so its decimal mark is certain."""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that the cells show for certain, if they show just one."""
    marks = {
        mark
        for cell in cells
        for mark in ".,"
        if mark in cell and not _EITHER.fullmatch(cell) and _read(cell, mark) is not None
        if cell.count(mark) == 1
    }
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, mark: str | None, usual_mark: str) -> float:
    """Read a cell. ``1,357`` has two readings: the table's `mark` decides, else the usual one."""
    if isinstance(cell, ExactNumber):
        return float(cell)
    if _EITHER.fullmatch(cell):
        if mark is None and usual_mark not in cell:
            raise InputError(
                f"{show(cell)} may have a decimal mark or a thousands separator. "
                f"Write {cell[:-4]}{cell[-3:]}, or {cell[:-4]}{usual_mark}{cell[-3:]}."
            )
        marks = mark or usual_mark
    else:
        marks = ".,"
    for candidate in marks:
        if (number := _read(cell, candidate)) is not None:
            return number
    raise InputError(f"{show(cell)} is not a number. Write digits alone, like 12 or 12.5.")


def _read(cell: str, mark: str) -> float | None:
    cell = (cell if mark == "." else cell.translate(_SWAP_MARKS)).translate(_PLAIN_SIGNS)
    if _PLAIN.fullmatch(cell):
        return float(cell)
    if _GROUPED.fullmatch(cell):
        return float(re.sub(r"[^-\d.]", "", cell))
    return None
