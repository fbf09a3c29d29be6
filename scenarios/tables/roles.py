"""Tell which column of an operator's table plays which role, or say all that must be named."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from attrs import evolve, frozen

from scenarios.checks.messages import FlagsNeeded, show
from scenarios.tables.columns import ColumnTable, fitting, is_filled, read_columns
from scenarios.tables.files import column_name
from scenarios.tables.times import parse_timestamp
from sim.errors import InputError, suggest

IsStop = Callable[[str], object]

_HINTS = {"time": "time|min|sec|hour|stamp|时间", "stop": "stop|station|站"}


@frozen
class Role:
    """A role says what a column is for. `names` are groups of usual names, the surest first.

    If no name fits, a column whose cells are like what it `holds` is suggested.
    """

    meaning: str
    names: Sequence[Sequence[str]] = ()
    required: bool = False
    holds: Literal["time", "stop", "number"] | None = None


@frozen
class Roles:
    """These are the roles in one kind of table, and the flag with which a user assigns them."""

    flag: str
    roles: Mapping[str, Role]
    timed: Sequence[str] = ()
    """The roles that are times, in a kind of table that may cover a year."""
    expected: Sequence[str] = ()
    """The roles that a table may lack, but not while a column with no role looks like one."""

    def read(
        self,
        path: Path,
        pairs: Sequence[str],
        only: Sequence[str] = (),
        *,
        one_of: Sequence[str] = (),
        is_stop: IsStop = lambda cell: False,
    ) -> ColumnTable:
        """Read a table, and record in its `roles` the column of each role that has one.

        Besides the required roles, it needs `one_of` these.
        """
        given = self.parse(pairs)

        def names(roles: Iterable[str]) -> list[str]:
            usual = (name for role in roles for group in self.roles[role].names for name in group)
            return [*filter(None, map(given.get, roles)), *usual]

        filters = [column_name(pair.partition("=")[0]) for pair in only]
        table = read_columns(path, names(self.roles) + filters, names(self.timed) or None)
        return self.assign(table, pairs, one_of, is_stop)

    def assign(
        self, table: ColumnTable, pairs: Sequence[str], one_of: Sequence[str], is_stop: IsStop
    ) -> ColumnTable:
        chosen, unsettled = self.match(table, self.parse(pairs))
        table = evolve(table, roles=chosen)
        for role in self.expected:
            wanted, taken = (
                self.roles[role],
                sum(self.roles[r].holds == self.roles[role].holds for r in unsettled),
            )
            is_open = role not in chosen and role not in self.parse(pairs)
            if is_open and len(like(table, table.free, wanted.holds, is_stop, surely=True)) > taken:
                unsettled.setdefault(role, [])
        if one_of and not (chosen.keys() | unsettled.keys()) & set(one_of):
            unsettled[one_of[0]] = []
        if unsettled:
            raise self.refusal(table, unsettled, is_stop)
        return table

    def parse(self, pairs: Sequence[str]) -> dict[str, str]:
        """Read ``ROLE=NAME`` texts. An empty name says that no column has the role."""
        given = {}
        for pair in pairs:
            role, equals, name = (part.strip() for part in pair.partition("="))
            if not equals or role not in self.roles:
                hint = suggest(role, self.roles) if equals else "Write it like time=Boarded."
                raise InputError(f"{self.flag} {show(pair)}: is not of the form ROLE=NAME. {hint}")
            given[role] = column_name(name)
        return given

    def refusal(
        self, table: ColumnTable, unsettled: Mapping[str, list[str]], is_stop: IsStop
    ) -> FlagsNeeded:
        """`unsettled` has the roles to be named, each with the columns whose names fit it."""
        causes, guesses = [], dict[str, str]()
        for role, fits in unsettled.items():
            wanted, free = self.roles[role], [n for n in table.free if n not in guesses.values()]
            causes.append(f"{'several columns' if fits else 'no column'} may be {wanted.meaning}")
            likely = [n for n in fits if n in free] or like(table, free, wanted.holds, is_stop)
            guesses[role] = likely[0] if likely else "NAME"
        naming = " and ".join(f"{self.flag} {role}=NAME" for role in unsettled)
        lacking = (role for role in unsettled if role in self.expected)
        naming += "".join(f", or give {self.flag} {role}= if it has no {role}" for role in lacking)
        return FlagsNeeded(
            f"{table.path}: {'; '.join(causes)}. Name {'them' if causes[1:] else 'it'} with "
            f"{naming}. {table.listing}",
            *(word for role, name in guesses.items() for word in (self.flag, f"{role}={name}")),
            is_whole="NAME" not in guesses.values(),
        )

    def match(
        self, table: ColumnTable, given: Mapping[str, str]
    ) -> tuple[dict[str, str], dict[str, list[str]]]:
        """Return the column of each role that is settled, and those that fit each of the others."""
        chosen, unsettled = {role: name for role, name in given.items() if name}, {}
        if absent := [(role, name) for role, name in chosen.items() if name not in table.columns]:
            listed = ", or ".join(f"{show(name)} for {self.flag} {role}" for role, name in absent)
            raise InputError(f"{table.path}: has no column {listed}. {table.listing}")
        for role, wanted in self.roles.items():
            free = [name for name in table.columns if name not in chosen.values()]
            groups = [] if role in given else wanted.names
            fits = next(filter(None, (fitting(free, group) for group in groups)), [])
            if len(fits) == 1:
                chosen[role] = fits[0]
            elif fits or (wanted.required and role not in chosen):
                unsettled[role] = fits
        return {role: chosen[role] for role in self.roles if role in chosen}, unsettled


def like(
    table: ColumnTable,
    names: Sequence[str],
    holds: str | None,
    is_stop: IsStop,
    surely: bool = False,
) -> list[str]:
    """List the columns that hold such cells and, unless `surely`, those with a telling name."""

    def mostly(name: str, test: Callable[[str], object]) -> bool:
        cells = set(filter(is_filled, table.samples[name]))
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    if holds is None:
        return []
    numeric = [name for name in names if mostly(name, re.compile(r"[\d.,]+").fullmatch)]
    if holds == "number":
        return numeric
    hinted = [name for name in names if re.search(_HINTS[holds], name)]
    sure = [name for name in names if mostly(name, _is_time if holds == "time" else is_stop)]
    hinted = [name for name in hinted if name in numeric or holds == "stop"]
    sure.sort(key=lambda name: name in numeric and name not in hinted)
    if surely:  # A few small numbers are more likely a code, even if stops have those numbers.
        return [n for n in sure if n not in numeric or n in hinted or len({*table.samples[n]}) > 4]
    return sure + hinted


def combined(beginnings: str, endings: str) -> list[str]:
    """Join each of the beginnings to each of the endings. ``-`` is no ending."""
    return [f"{a}_{b}".removesuffix("_-") for a in beginnings.split() for b in endings.split()]


def _is_time(cell: str) -> bool:
    with suppress(InputError):
        return bool(parse_timestamp(cell))
    return False
