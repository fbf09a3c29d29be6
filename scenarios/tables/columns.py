"""A table whose columns are not known beforehand, read by the one reader and kept by column.

Such a table may hold card numbers, so nothing here repeats a cell in a message.
"""

import re
import unicodedata
import warnings
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
from attrs import field, frozen

from scenarios.arrays import NONE, Ints, Mask
from scenarios.checks.messages import count, show, warn
from scenarios.tables.files import column_name, open_table
from scenarios.tables.rows import Columns, stream_rows
from sim import InputError

NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"})
"""How programs write that a value is missing, in lower case."""

_BATCH_ROWS = 2_000
_MOST_LISTED = 30
_QUOTED = re.compile(r"""(?<![\w(])(?!'\\x..')(['"])(?:\\.|(?!\1).)*?(?:\1|\.\.\.)""")
_TIME_OR_NUMBER = re.compile(r"\d[\d:.,/ tz+-]*(?:[ap]\.?m\.?|utc)?", re.IGNORECASE)


@frozen(eq=False)
class Column:
    """A column's distinct cells, and for each row the index of its own."""

    values: list[str]
    codes: Ints

    def per_row(self, by_value: Sequence[int]) -> Ints:
        """From a result for each distinct cell to a result for each row."""
        return np.array(by_value, dtype=np.int64)[self.codes]

    def where(self, test: Callable[[str], object]) -> Mask:
        return self.per_row([bool(test(value)) for value in self.values]) > 0

    @property
    def identities(self) -> Ints:
        """A code for each row's card or vehicle; `NONE` if it is missing."""
        codes = {"": NONE}
        folded = (unicodedata.normalize("NFKC", value) for value in self.values)
        folded = ("" if value.casefold() in NO_VALUE else value for value in folded)
        return self.per_row([codes.setdefault(value, len(codes)) for value in folded])


@frozen(eq=False)
class ColumnTable:
    path: Path
    header: list[str]
    lines: Ints
    columns: dict[str, Column]
    usual_decimal_mark: str
    roles: dict[str, str] = field(factory=dict)

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    @property
    def listing(self) -> str:
        """A sentence with the columns' names, unless they may be a rider's record."""
        if not self.columns:
            return "The file is empty."
        if not len(self.lines):
            return "It has only one row: it needs a header, and rows under it."
        if any(_TIME_OR_NUMBER.fullmatch(cell) for cell in self.header):
            return "The first row has numbers or times: if it is not a header, add one."
        names = ["(hidden)" if re.search(r"\d{4}", cell) else show(cell) for cell in self.header]
        more = ", ..." if len(names) > _MOST_LISTED else "."
        return f"The columns are {', '.join(names[:_MOST_LISTED])}{more}"

    def require(self, name: str, flag: str) -> None:
        if name not in self.columns:
            raise InputError(f"{self.path}: has no column {show(name)} for {flag}. {self.listing}")


class RowFilter:
    """Records which rows are kept, and the lines of the others under their first fault."""

    def __init__(self, table: ColumnTable) -> None:
        self.table = table
        self.kept: Mask = np.ones(len(table.lines), dtype=bool)
        self.left_out: dict[str, Ints] = {}

    def drop(self, reason: str, rows: Mask, advice: str = "") -> None:
        """Leave rows out. With `advice`, a fault in most rows is the file's, and is refused."""
        lines = self.left_out[reason] = self.table.lines[rows & self.kept]
        if advice and len(lines):
            found = f"{count(len(lines), 'row')} ({reason}), first on row {lines[0]}"
            if len(lines) > self.kept.sum() / 2:
                raise InputError(f"{self.table.path}: cannot use {found}. {advice}")
            warn(f"{self.table.path}: left out {found}. {advice}")
        self.kept &= ~rows


def read_columns(path: Path, likely_names: Sequence[str]) -> ColumnTable:
    """The header is the row with most of the `likely_names`, or else the widest."""
    with _hiding_cells(path):
        file = open_table(path, likely_names, limit_cells=False)  # Rows are not held all at once.
        names = tuple(filter(None, map(column_name, file.header)))
        stream = stream_rows(str(path), file, Columns((), names))
        lines = array("q")
        values: dict[str, dict[str, int]] = {name: {} for name in names}
        codes = {name: array("q") for name in names}
        while rows := list(islice(stream, _BATCH_ROWS)):  # Rows take far more memory than codes.
            lines.extend(row.line for row in rows)
            for name, seen in values.items():
                codes[name].extend([seen.setdefault(row.text(name), len(seen)) for row in rows])
    if file.sheet:
        warn(
            f"{path}: has several sheets, of which {show(file.sheet)} was read. "
            "To choose, hide the rest."
        )
    columns = {name: Column(list(values[name]), np.asarray(codes[name])) for name in names}
    header = list(filter(None, file.header))
    return ColumnTable(path, header, np.asarray(lines), columns, file.usual_decimal_mark)


@contextmanager
def _hiding_cells(path: Path) -> Iterator[None]:
    """Take whatever is quoted out of the errors and warnings about a file that arise inside."""

    def hidden(message: object) -> str:
        return str(path).join(
            _QUOTED.sub("(hidden)", part) for part in str(message).split(str(path), 1)
        )

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except InputError as error:
            raise InputError(hidden(error)) from None
    for message in dict.fromkeys(hidden(warning.message) for warning in caught):
        warn(message)
