"""Read an operator's table into compact columns, and keep account of the rows left out.

Such a table may hold card numbers, so nothing here repeats a cell in a message.
"""

import re
import unicodedata
import warnings
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from scenarios.arrays import NONE, Floats, Ints, Mask
from scenarios.checks import limits
from scenarios.checks.messages import FlagsNeeded, count, show, warn
from scenarios.tables.files import column_name, open_table
from scenarios.tables.headers import HIDDEN, is_record, may_be_card, show_name
from scenarios.tables.numerals import decimal_mark, parse_number
from scenarios.tables.rows import Columns, stream_rows
from scenarios.tables.times import with_iso_date
from sim.errors import InputError

NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"})
"""How programs write that a value is missing, in lower case."""

NOT_CHOSEN, OTHER_DAY = "not chosen by --only", "on another day"
ANY_DATE = "2000-01-01"
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")

_BATCH_ROWS = 2_000
_MOST_LISTED = 30
_MOST_LINES = 300
_MUCH_LEFT_OUT = 0.1
_LINE_OR_DIRECTION = re.compile(
    r"(direction|dir|route|line|线路|方向|上下行)(_?(id|no|number|name|short_name))?"
)
_QUOTED = re.compile(r"""(?<![\w(])(?!'\\x..')(['"])(?:\\.|(?!\1).)*?(?:\1|\.\.\.)""")


@frozen(eq=False)
class Column:
    """A column holds its distinct cells, and for each row the index of its own.

    Where `dates` holds the cells' dates, `values` all have `ANY_DATE`, so that few are distinct.
    """

    values: list[str]
    codes: NDArray[np.int32]
    dates: "Column | None" = None

    def per_row(self, by_value: Sequence[int]) -> Ints:
        """Expand a result for each distinct cell to a result for each row."""
        return np.array(by_value, dtype=np.int64)[self.codes]

    def where(self, test: Callable[[str], object]) -> Mask:
        return self.per_row([bool(test(value)) for value in self.values]) > 0

    @property
    def identities(self) -> Ints:
        """Give each row's card or vehicle a code, or `NONE` if it is missing."""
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
    samples: dict[str, list[str]]  # the first cells of every column
    roles: dict[str, str] = field(factory=dict)

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    @property
    def free(self) -> list[str]:
        """The columns that have no role, and whose names may be shown."""
        if len(self.lines) == 0 or is_record(self.header):
            return []
        return [n for n in self.samples if n not in self.roles.values() and not may_be_card(n)]

    @property
    def listing(self) -> str:
        """List the columns' names in a sentence, unless they may be a rider's record."""
        if not self.header:
            return "The file is empty."
        if not len(self.lines):
            return "It has only one row: it needs a header, and rows under it."
        if is_record(self.header):
            return "The first row has numbers or times: if it is not a header, add one."
        names = [show_name(cell) for cell in self.header]
        more = ", ..." if len(names) > _MOST_LISTED else "."
        return f"The columns are {', '.join(names[:_MOST_LISTED])}{more}"

    def with_role(self, role: str, column: Column) -> "ColumnTable":
        """Give a role cells that were worked out from the file's."""
        name = f"({role})"
        return evolve(self, columns=self.columns | {name: column}, roles=self.roles | {role: name})

    def require(self, name: str, flag: str) -> None:
        if name not in self.columns:
            raise InputError(f"{self.path}: has no column {show(name)} for {flag}. {self.listing}")


class RowFilter:
    """A filter marks the rows to keep, and lists the lines of the others by their first fault."""

    def __init__(self, table: ColumnTable) -> None:
        self.table = table
        self.kept: Mask = np.ones(len(table.lines), dtype=bool)
        self.left_out: dict[str, Ints] = {}
        self.by_choice = {NOT_CHOSEN, OTHER_DAY}

    def drop(self, reason: str, rows: Mask, advice: str = "", flags: Sequence[str] = ()) -> None:
        """Leave rows out. With `advice`, warn of them, or refuse the file if most rows go."""
        lines = self.left_out[reason] = self.table.lines[rows & self.kept]
        if advice and len(lines):
            found = f"{count(len(lines), 'row')} ({reason}), first on row {lines[0]}"
            if len(lines) > self.kept.sum() / 2:
                raise FlagsNeeded(f"{self.table.path}: cannot use {found}. {advice}", *flags)
            warn(f"{self.table.path}: left out {found}. {advice}")
        self.kept &= ~rows

    @property
    def faults(self) -> dict[str, Ints]:
        """The lines that were left out for a fault of their own, and not by the user's choice."""
        return {
            why: lines
            for why, lines in self.left_out.items()
            if why not in self.by_choice and len(lines)
        }

    @property
    def caution(self) -> str:
        """What every result should say, if many rows were lost."""
        lost = {why: len(lines) for why, lines in self.faults.items() if why != "duplicate"}
        share = sum(lost.values()) / max(self.kept.sum() + sum(lost.values()), 1)
        if share <= _MUCH_LEFT_OUT:
            return ""
        return (
            f"the import left out {share:.0%} of the chosen rows of {self.table.path.name}, most "
            f"often as {show(max(lost, key=lambda why: lost[why]))}. If the file has other routes "
            "or directions, choose one with --only NAME=VALUE."
        )

    def drop_repeats(self, keys: Sequence[Ints | Floats], among: Mask | bool = True) -> None:
        self.drop("duplicate", repeats(keys, self.kept & among))

    def require(self, what: str, advice: str) -> None:
        if not self.kept.any():
            found = [f"{len(lines):,} {why}" for why, lines in self.left_out.items() if len(lines)]
            raise InputError(
                f"{self.table.path}: has no {what} ({'; '.join(found) or 'no rows'}). {advice}"
            )

    def choice_of_line(self, only: Sequence[str]) -> list[str]:
        """Suggest ``--only`` for each column of lines or directions that the rows differ in."""
        chosen, flags = [column_name(pair.partition("=")[0]) for pair in only], []
        for name in (n for n in self.table.free if n in self.table.columns and is_line(n)):
            column = self.table.columns[name]
            rows = np.bincount(column.codes[self.kept & column.where(is_filled)])
            if name not in chosen and 1 < np.count_nonzero(rows) < _MOST_LINES:
                flags += ["--only", f"{name}={column.values[rows.argmax()]}"]
        return flags[:2]

    def require_one_line(self, only: Sequence[str]) -> None:
        """Rows with no destination cannot show by their stops that they go the other way."""
        if flags := self.choice_of_line(only):
            raise FlagsNeeded(
                f"{self.table.path}: has several values of {show(flags[1].partition('=')[0])}, "
                "which would be added up. Choose the one that the stops table describes with "
                "--only. To keep several, give --only for each.",
                *flags,
            )

    def keep_only(self, pairs: Sequence[str]) -> None:
        """Keep the rows that have, in each column named, one of the values given for it."""
        wanted: dict[str, set[str]] = {}
        for pair in pairs:
            name, equals, value = pair.partition("=")
            if not equals:
                raise InputError("--only: is not of the form NAME=VALUE. Write it like line=300.")
            self.table.require(column_name(name), "--only")
            wanted.setdefault(column_name(name), set()).add(value.strip())
        chosen = [self.table.columns[name].where(wanted[name].__contains__) for name in wanted]
        if chosen:
            self.drop(NOT_CHOSEN, ~np.logical_and.reduce(chosen))


def repeats(keys: Sequence[Ints | Floats], among: Mask) -> Mask:
    """Mark the rows whose keys an earlier row has too."""
    rows, found = np.flatnonzero(among), np.zeros_like(among)
    rows = rows[np.lexsort([key[rows] for key in keys])]
    found[rows[1:]] = np.all([key[rows[1:]] == key[rows[:-1]] for key in keys], axis=0)
    return found


def is_line(name: str) -> bool:
    return _LINE_OR_DIRECTION.fullmatch(name) is not None


def is_filled(cell: str) -> bool:
    return cell.casefold() not in NO_VALUE


def numbers(table: ColumnTable, role: str, mark: str | None = None) -> Floats:
    """Read a role's numbers. A cell that is none gives NaN."""
    column = table[role]
    mark, found = mark or decimal_mark(column.values), np.full(len(column.values), np.nan)
    for code, cell in enumerate(column.values):
        with suppress(InputError):
            found[code] = parse_number(cell, mark, table.usual_decimal_mark)
    return np.where(np.isfinite(found), found, np.nan)[column.codes]


class _Encoder:
    def __init__(self) -> None:
        self.values: dict[str, int] = {}
        self._codes = array("i")

    def add(self, cells: list[str]) -> None:
        self._codes.extend([self.values.setdefault(cell, len(self.values)) for cell in cells])

    def column(self) -> Column:
        return Column(list(self.values), np.asarray(self._codes))


def from_rows(
    path: Path, header: Sequence[str], rows: Sequence[tuple[int, Mapping[str, str]]], mark: str
) -> ColumnTable:
    """Make a table of rows that are already split, each with its line and its cells by name."""
    cells = {name: [row.get(name, "") for _, row in rows] for name in header}
    encoders = {name: _Encoder() for name in header}
    for name, encoder in encoders.items():
        encoder.add(cells[name])
    columns = {name: encoder.column() for name, encoder in encoders.items()}
    lines = np.array([line for line, _ in rows], np.int64)
    return ColumnTable(path, list(header), lines, columns, mark, cells)


def read_columns(
    path: Path, likely_names: Sequence[str], timed: Sequence[str] | None = None
) -> ColumnTable:
    """The header is the row with most of the `likely_names`, or else the widest.

    Give `timed`, the names that columns of times may have, for a table that may cover a year.
    It is then streamed, and of the columns with none of the `likely_names`, only a sample is kept.
    """
    with _hiding_cells(path):
        file = open_table(path, likely_names, limit_cells=False, stream=timed is not None)
        names = tuple(filter(None, map(column_name, file.header)))
        most_rows = limits.TABLE_ROWS if timed is None else limits.STOP_TIMES
        stream = stream_rows(str(path), file, Columns((), names, most_rows=most_rows))
        kept = [*fitting(names, likely_names), *filter(is_line, names)] if timed else names
        lines, encoders = array("q"), {name: _Encoder() for name in kept}
        samples: dict[str, list[str]] = {}
        dates = {name: _Encoder() for name in fitting(kept, timed or ())}
        while rows := list(islice(stream, _BATCH_ROWS)):  # Rows take far more memory than codes.
            lines.extend(row.line for row in rows)
            samples = samples or {name: [row.text(name) for row in rows] for name in names}
            for name, encoder in encoders.items():
                cells = [row.text(name) for row in rows]
                if name in dates:
                    if any(with_iso_date(cell) != cell for cell in cells[::50]):
                        cells = list(map(with_iso_date, cells))
                    found = [DATE.match(cell) for cell in cells]
                    dates[name].add([date[0] if date else "" for date in found])
                    pairs = zip(found, cells, strict=True)
                    cells = [
                        ANY_DATE + cell[date.end() :] if date else cell for date, cell in pairs
                    ]
                encoder.add(cells)
    if file.sheet:
        warn(
            f"{path}: has several sheets, of which {show(file.sheet)} was read. "
            "To choose, hide the rest."
        )
    columns = {name: encoder.column() for name, encoder in encoders.items()}
    for name in (name for name in dates if any(dates[name].values)):
        columns[name] = evolve(columns[name], dates=dates[name].column())
    header = list(filter(None, file.header))
    return ColumnTable(path, header, np.asarray(lines), columns, file.usual_decimal_mark, samples)


@contextmanager
def _hiding_cells(path: Path) -> Iterator[None]:
    """Hide whatever is quoted in the errors and warnings about a file that arise inside."""

    def hidden(message: object) -> str:
        parts = (_QUOTED.sub(HIDDEN, part) for part in str(message).split(str(path), 1))
        return str(path).join(parts).replace(f", which gives {HIDDEN}", "")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except InputError as error:
            raise InputError(hidden(error)) from None
    for message in dict.fromkeys(hidden(warning.message) for warning in caught):
        warn(message)


def fitting(names: Sequence[str], usual: Sequence[str]) -> list[str]:
    run_together = {name.replace("_", "") for name in usual}
    return [name for name in names if name.replace("_", "") in run_together]
