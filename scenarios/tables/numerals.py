"""Parse numbers that are written with decimal points or decimal commas."""

import re
from collections.abc import Collection, Iterable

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


def counts_decimal_mark(cells: Collection[str], usual_mark: str) -> str | None:
    """Do as `decimal_mark` does for counts of riders, which are whole unless they are means.

    Among whole counts, ``1,200`` has a thousands separator if others reach the hundreds, or since
    a mean would not be padded with zeros alone. It takes both signs to overrule the usual mark.
    """
    either = [c for c in cells if _EITHER.fullmatch(c) and not isinstance(c, ExactNumber)]
    separators, mark = {cell[-4] for cell in either}, decimal_mark(cells)
    if mark or len(separators) != 1:
        return mark
    whole = [cell for cell in cells if cell.isdecimal()]
    signs = [any(len(cell) > 2 for cell in whole), whole and any(c[-1] == "0" for c in either)]
    is_settled = all(signs) if usual_mark in separators else any(signs)
    return separators.pop().translate(_SWAP_MARKS) if is_settled else None


def is_ambiguous(cell: str, mark: str | None, usual_mark: str) -> bool:
    is_text = not isinstance(cell, ExactNumber)
    return is_text and mark is None and usual_mark not in cell and bool(_EITHER.fullmatch(cell))


def parse_number(cell: str, mark: str | None, usual_mark: str) -> float:
    """Read a cell. ``1,357`` has two readings: the table's `mark` decides, else the usual one."""
    if isinstance(cell, ExactNumber):
        return float(cell)
    if _EITHER.fullmatch(cell):
        if is_ambiguous(cell, mark, usual_mark):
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
