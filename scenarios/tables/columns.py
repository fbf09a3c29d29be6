"""Read an operator's table into compact columns, and tell which column plays which role.

Such a table may hold card numbers, so nothing here repeats a cell in a message.
"""

import re
import unicodedata
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from scenarios.arrays import NONE, Ints, Mask
from scenarios.checks import limits
from scenarios.checks.messages import count, show, warn
from scenarios.tables.files import column_name, open_table
from scenarios.tables.rows import Columns, stream_rows
from sim.errors import InputError, suggest

NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"})
"""How programs write that a value is missing, in lower case."""

NOT_CHOSEN = "not chosen by --only"
ANY_DATE = "2000-01-01"
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")

_BATCH_ROWS = 2_000
_MOST_LISTED = 30
_QUOTED = re.compile(r"""(?<![\w(])(?!'\\x..')(['"])(?:\\.|(?!\1).)*?(?:\1|\.\.\.)""")
_TIME_OR_NUMBER = re.compile(r"\d[\d:.,/ tz+-]*(?:[ap]\.?m\.?|utc)?", re.IGNORECASE)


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
    roles: dict[str, str] = field(factory=dict)

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    @property
    def listing(self) -> str:
        """List the columns' names in a sentence, unless they may be a rider's record."""
        if not self.header:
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
    """A filter marks the rows to keep, and lists the lines of the others by their first fault."""

    def __init__(self, table: ColumnTable) -> None:
        self.table = table
        self.kept: Mask = np.ones(len(table.lines), dtype=bool)
        self.left_out: dict[str, Ints] = {}

    def drop(self, reason: str, rows: Mask, advice: str = "") -> None:
        """Leave rows out. With `advice`, warn of them, or refuse the file if most rows go."""
        lines = self.left_out[reason] = self.table.lines[rows & self.kept]
        if advice and len(lines):
            found = f"{count(len(lines), 'row')} ({reason}), first on row {lines[0]}"
            if len(lines) > self.kept.sum() / 2:
                raise InputError(f"{self.table.path}: cannot use {found}. {advice}")
            warn(f"{self.table.path}: left out {found}. {advice}")
        self.kept &= ~rows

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


class _Encoder:
    def __init__(self) -> None:
        self.values: dict[str, int] = {}
        self._codes = array("i")

    def add(self, cells: list[str]) -> None:
        self._codes.extend([self.values.setdefault(cell, len(self.values)) for cell in cells])

    def column(self) -> Column:
        return Column(list(self.values), np.asarray(self._codes))


def read_columns(
    path: Path, likely_names: Sequence[str], timed: Sequence[str] | None = None
) -> ColumnTable:
    """The header is the row with most of the `likely_names`, or else the widest.

    Give `timed`, the names that columns of times may have, for a table that may cover a year.
    It is then streamed, and columns that have none of the `likely_names` are not kept.
    """
    with _hiding_cells(path):
        file = open_table(path, likely_names, limit_cells=False, stream=timed is not None)
        names = tuple(filter(None, map(column_name, file.header)))
        most_rows = limits.TABLE_ROWS if timed is None else limits.STOP_TIMES
        stream = stream_rows(str(path), file, Columns((), names, most_rows=most_rows))
        kept = names if timed is None else _fitting(names, likely_names)
        lines, encoders = array("q"), {name: _Encoder() for name in kept}
        dates = {name: _Encoder() for name in _fitting(kept, timed or ())}
        while rows := list(islice(stream, _BATCH_ROWS)):  # Rows take far more memory than codes.
            lines.extend(row.line for row in rows)
            for name, encoder in encoders.items():
                cells = [row.text(name) for row in rows]
                if name in dates:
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
    return ColumnTable(path, header, np.asarray(lines), columns, file.usual_decimal_mark)


@contextmanager
def _hiding_cells(path: Path) -> Iterator[None]:
    """Hide whatever is quoted in the errors and warnings about a file that arise inside."""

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


@frozen
class Role:
    """A role says what a column is for. `names` are groups of usual names, the surest first."""

    meaning: str
    names: Sequence[Sequence[str]] = ()
    required: bool = False


@frozen
class Roles:
    """These are the roles in one kind of table, and the flag with which a user assigns them."""

    flag: str
    roles: Mapping[str, Role]
    timed: Sequence[str] = ()
    """The roles that are times, in a kind of table that may cover a year."""

    def read(self, path: Path, pairs: Sequence[str], only: Sequence[str] = ()) -> ColumnTable:
        """Read a table, and record in its `roles` the column of each role that has one."""
        given = self._parse(pairs)

        def names(roles: Iterable[str]) -> list[str]:
            usual = (name for role in roles for group in self.roles[role].names for name in group)
            return [*filter(None, map(given.get, roles)), *usual]

        filters = [column_name(pair.partition("=")[0]) for pair in only]
        table = read_columns(path, names(self.roles) + filters, names(self.timed) or None)
        return evolve(table, roles=self._assign(table, given))

    def _parse(self, pairs: Sequence[str]) -> dict[str, str]:
        """Read ``ROLE=NAME`` texts. An empty name says that no column has the role."""
        given = {}
        for pair in pairs:
            role, equals, name = (part.strip() for part in pair.partition("="))
            if not equals or role not in self.roles:
                hint = suggest(role, self.roles) if equals else "Write it like time=Boarded."
                raise InputError(f"{self.flag} {show(pair)}: is not of the form ROLE=NAME. {hint}")
            given[role] = column_name(name)
        return given

    def _assign(self, table: ColumnTable, given: Mapping[str, str]) -> dict[str, str]:
        chosen = {role: name for role, name in given.items() if name}
        for role, name in chosen.items():
            table.require(name, f"{self.flag} {role}")
        for role, wanted in self.roles.items():
            free = [name for name in table.columns if name not in chosen.values()]
            groups = [] if role in given else wanted.names
            fits = next(filter(None, (_fitting(free, group) for group in groups)), [])
            if len(fits) == 1:
                chosen[role] = fits[0]
            elif fits or (wanted.required and role not in chosen):
                raise self.refusal(table, role, "several columns" if fits else "no column")
        return {role: chosen[role] for role in self.roles if role in chosen}

    def refusal(self, table: ColumnTable, role: str, found: str = "no column") -> InputError:
        return InputError(
            f"{table.path}: {found} may be {self.roles[role].meaning}. "
            f"Name it with {self.flag} {role}=NAME. {table.listing}"
        )


def combined(beginnings: str, endings: str) -> list[str]:
    """Join each of the beginnings to each of the endings. ``-`` is no ending."""
    return [f"{a}_{b}".removesuffix("_-") for a in beginnings.split() for b in endings.split()]


def _fitting(names: Sequence[str], usual: Sequence[str]) -> list[str]:
    run_together = {name.replace("_", "") for name in usual}
    return [name for name in names if name.replace("_", "") in run_together]
