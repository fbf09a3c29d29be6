"""Split a feed's file into rows, such that a stray quotation mark spoils one row at most."""

import csv
from collections import deque
from collections.abc import Iterator
from typing import IO

from scenarios.tables.files import DELIMITERS

Split = tuple[int, list[str], bool]
"""A row's line, its cells, and whether its quotation marks are broken."""


def split_rows(text: IO[str]) -> Iterator[Split]:
    """Yield the rows that are not empty, the header first."""
    first = next((line for line in text if line.strip()), "")
    text.seek(0)
    delimiter, width, line = max(DELIMITERS, key=first.count), 0, 1
    again, taken = deque[str](), list[str]()

    def lines() -> Iterator[str]:
        while following := again.popleft() if again else text.readline():
            taken.append(following)
            yield following

    def swallowed_rows(cells: list[str]) -> bool:
        return len(cells) != width or taken[0].count(delimiter) >= width - 1 <= taken[1].count(
            delimiter
        )

    while True:
        try:
            for cells in csv.reader(
                lines(), delimiter=delimiter, skipinitialspace=True, strict=True
            ):
                if len(taken) > 1 and width and swallowed_rows(cells):
                    break
                if any(map(str.strip, cells)):
                    width = width or len(cells)
                    yield line, cells, False
                line += len(taken)
                taken.clear()
            else:
                return
        except csv.Error:
            pass
        yield line, _leniently(taken[0].rstrip("\r\n"), delimiter, width), True
        again.extendleft(reversed(taken[1:]))
        line += 1
        taken.clear()


def _leniently(row: str, delimiter: str, width: int) -> list[str]:
    """Split at every delimiter, or else only outside pairs of quotation marks."""
    cells = row.split(delimiter)
    if len(cells) > width:
        pieces, cells = cells, []
        for piece in pieces:
            is_open = cells and cells[-1].count('"') % 2
            cells.append(cells.pop() + delimiter + piece if is_open else piece)
    return [
        cell.strip().removeprefix('"').removesuffix('"') if cell.lstrip()[:1] == '"' else cell
        for cell in cells
    ]
