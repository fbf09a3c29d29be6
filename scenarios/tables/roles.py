"""Tell which of a user's columns plays which role, by what they say or else by its name."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from attrs import evolve, frozen

from scenarios.checks.messages import show
from scenarios.tables.columns import ColumnTable, read_columns
from scenarios.tables.files import column_name
from sim.errors import InputError, suggest


@frozen
class Role:
    """What a column is for. Each of `names` is a group of usual names, the surest group first."""

    meaning: str
    names: Sequence[Sequence[str]] = ()
    required: bool = False


@frozen
class Roles:
    """The roles in one kind of table, and the flag with which a user assigns them."""

    flag: str
    roles: Mapping[str, Role]

    def read(self, path: Path, pairs: Sequence[str]) -> ColumnTable:
        """Read a table, and record in its `roles` the column of each role that has one."""
        given = self._parse(pairs)
        usual = (name for role in self.roles.values() for group in role.names for name in group)
        table = read_columns(path, [*filter(None, given.values()), *usual])
        return evolve(table, roles=self._assign(table, given))

    def _parse(self, pairs: Sequence[str]) -> dict[str, str]:
        """``ROLE=NAME`` texts as a mapping. An empty name says that no column has the role."""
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
    """Every name made of one of the beginnings and one of the endings. ``-`` is no ending."""
    return [f"{a}_{b}".removesuffix("_-") for a in beginnings.split() for b in endings.split()]


def _fitting(names: Sequence[str], usual: Sequence[str]) -> list[str]:
    run_together = {name.replace("_", "") for name in usual}
    return [name for name in names if name.replace("_", "") in run_together]
