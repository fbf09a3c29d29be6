"""Read a scenario's keys from its TOML file and any overrides, and check their values."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from attrs import field, frozen

from scenarios.checks.messages import STOP_AT_FIRST, Problems, at, show
from scenarios.checks.values import checked, format_number
from scenarios.reading.keys import KEYS, TABLES, check_key
from scenarios.reading.locate import is_file
from scenarios.tables.text import read_text
from sim.errors import InputError, suggest

_DEMAND_SOURCES = ("demand.riders", "demand.rates")
_UNQUOTED_TIME = re.compile(
    r"^([ \t]*[\w.]+_departure[ \t]*=[ \t]*)(\d+:[\d:.]+(?: ?[AaPp][Mm])?)", re.MULTILINE
)


@frozen
class Settings:
    """Settings hold the given values by dotted key. A file's name is a `Path`.

    Where problems are gathered, `refused` has the keys whose values could not be used.
    """

    path: Path
    values: dict[str, Any]
    overridden: frozenset[str]
    refused: set[str] = field(factory=set)

    def table(self, name: str) -> dict[str, Any]:
        """Return one table's values, by their names within it."""
        prefix = f"{name}."
        return {
            key.removeprefix(prefix): value
            for key, value in self.values.items()
            if key.startswith(prefix)
        }

    @property
    def files(self) -> list[Path]:
        return [self.path, *(value for value in self.values.values() if isinstance(value, Path))]

    def place(self, *keys: str) -> str:
        """Say where to correct a clash between `keys`: at an overridden one, else at the first."""
        key = next((key for key in keys if key in self.overridden), keys[0])
        return f"setting {key}" if key in self.overridden else f"{self.path}, {key}"


def parse_setting(text: str) -> tuple[str, object]:
    """Split ``table.key=value``. The value is a TOML number, flag or string, else plain text."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(
            f"setting {show(text)}: is not of the form table.key=value. "
            "Write it like vehicle.max_modules=4."
        )
    with suppress(ValueError, RecursionError):
        document = tomllib.loads(f"value = {written}")
        if len(document) == 1 and isinstance(document["value"], int | float | str):
            return key, document["value"]
    return key, written


def read_settings(
    path: Path,
    overrides: Mapping[str, object],
    problems: Problems = STOP_AT_FIRST,
    *,
    needs_demand: bool = True,
) -> Settings:
    """Read and check a scenario file. An override of None or "" restores the key's default."""
    settings = check_settings(path, parse_toml(path), overrides, problems)
    for fault in _missing_keys(settings, needs_demand):
        problems.add(InputError(fault))
    return settings


def check_settings(
    path: Path, document: dict[str, Any], overrides: Mapping[str, object], problems: Problems
) -> Settings:
    given = dict(_flatten(path, document, problems))
    if any(overrides.get(key) for key in _DEMAND_SOURCES):
        given = {key: value for key, value in given.items() if key not in _DEMAND_SOURCES}
    given |= overrides
    settings = Settings(path, {}, frozenset(overrides))
    for key, written in given.items():
        settings.refused.add(key)
        problems.attempt(partial(_accept, settings, key, written))
    if settings.values.keys() >= set(_DEMAND_SOURCES):
        place = settings.place(*_DEMAND_SOURCES)
        problems.add(
            InputError(f"{place}: demand.riders and demand.rates are both given. Keep one.")
        )
    return settings


def _accept(settings: Settings, key: str, written: object) -> None:
    is_override, folder = key in settings.overridden, settings.path.parent
    with at(settings.place(key)):
        check_key(key)
        if not (is_override and written in (None, "")):
            value = KEYS[key](written)
            if isinstance(value, Path):
                value = find_file(value, [Path(), folder] if is_override else [folder])
            settings.values[key] = value
    settings.refused.remove(key)


def parse_toml(path: Path) -> dict[str, Any]:
    text = _UNQUOTED_TIME.sub(r'\1"\2"', read_text(path))
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().split("\n")[-1]
        raise InputError(
            f"{path}: is not valid TOML: {error}, in {show(line.strip())}. Write each key once, "
            'as key = value, with text in straight double quotes (") and / in paths.'
        ) from None
    if "format" in document:  # First of all, since a later format may have keys unknown here.
        checked(f"{path}, format", document["format"], format_number)
    return document


def _flatten(
    path: Path, document: dict[str, Any], problems: Problems
) -> Iterator[tuple[str, object]]:
    for name, value in document.items():
        if not isinstance(value, dict):
            yield name, value
        elif name in TABLES:
            yield from ((f"{name}.{key}", inner) for key, inner in value.items())
        else:
            problems.add(InputError(f"{path}: unknown table {show(name)}. {suggest(name, TABLES)}"))


def find_file(name: Path, folders: list[Path]) -> Path:
    candidates = list(dict.fromkeys(folder / name for folder in folders))
    for candidate in candidates:
        if is_file(candidate):
            return candidate
    raise InputError(
        f"there is no file {' or '.join(repr(str(path)) for path in candidates)}. "
        "Give its path from the scenario file's folder."
    )


def _missing_keys(settings: Settings, needs_demand: bool) -> Iterator[str]:
    given = settings.values.keys() | settings.refused
    if "route.stops" not in given:
        place = settings.place("route.stops")
        yield f'{place}: is missing. Under [route], add stops = "stops.csv".'
    place, sources = settings.place(*_DEMAND_SOURCES), given.intersection(_DEMAND_SOURCES)
    later = ("demand.same_day", "demand.walk_ups")
    has_table = any(
        k in settings.refused or isinstance(settings.values.get(k), Path) for k in later
    )
    if needs_demand and not sources and not has_table:
        yield (
            f"{place}: is missing. "
            'Under [demand], add riders = "riders.csv" or rates = "rates.csv".'
        )
