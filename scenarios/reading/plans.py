"""Read and write the plan of one route."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from scenarios.checks import limits, values
from scenarios.checks.messages import STOP_AT_FIRST, Problems, at, show
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.text import read_text, tidy
from scenarios.tables.times import time_of_day
from scenarios.tables.writing import open_for_writing
from sim import InputError, Plan, Route, Trip
from sim.model.clock import format_clock, to_ms

T = TypeVar("T")

_TRIP_EXAMPLE = '{"departure": "06:00:00", "modules": 2}'


def write_trips(path: Path, plan: Plan, route: Route) -> None:
    with open_for_writing(path) as file:
        file.write(f"{{{heading(plan.made_for)}{trips_text(plan, route)}}}\n")


def heading(made_for: str | None) -> str:
    return f'"format": {values.FORMAT}, ' + (
        f'"made_for": {json.dumps(made_for)}, ' if made_for else ""
    )


def trips_text(plan: Plan, route: Route) -> str:
    return f'"trips": {as_lines(_to_json(trip, route) for trip in plan.trips)}'


def as_lines(entries: Iterable[object]) -> str:
    """Write a JSON list with an entry on each line."""
    return (
        "[" + ",".join(f"\n  {json.dumps(entry, ensure_ascii=False)}" for entry in entries) + "\n]"
    )


def parse_plan(path: Path, route: Route, problems: Problems = STOP_AT_FIRST) -> Plan:
    """Read a plan file without checking the planning rules."""
    text = read_text(path)
    limits.TRIPS.check(text.count('"departure":'), path)  # Far quicker than parsing.
    with at(path):
        document = parse_json(text)
    return to_plan(document, str(path), route, problems)


def to_plan(given: object, path: str, route: Route, problems: Problems) -> Plan:
    with at(path):
        document = expect(given, dict, f'{{"trips": [{_TRIP_EXAMPLE}]}}')
        read_field(document, "format", values.format_number, values.FORMAT)
        if "routes" in document:
            raise InputError("is the plan of a network. Give that network as the scenario.")
        values.known_keys(document, ("format", "made_for", "trips"))
        made_for = read_field(document, "made_for", values.text, "")
        entries = read_field(
            document, "trips", lambda value: expect(value, list, f"[{_TRIP_EXAMPLE}]")
        )
    limits.TRIPS.check(len(entries), path)
    names = StopLookup(route)

    def read_trip(number: int, entry: object) -> Trip:
        with at(f"{path}, trip {number}"):
            return _to_trip(expect(entry, dict, _TRIP_EXAMPLE), names)

    trips = (
        problems.attempt(partial(read_trip, number, entry), str(path))
        for number, entry in enumerate(entries, start=1)
    )
    return Plan((trip for trip in trips if trip is not None), made_for or None)


def _to_json(trip: Trip, route: Route) -> dict[str, object]:
    entry: dict[str, object] = {
        "departure": format_clock(int(trip.departure_ms)),
        "modules": int(trip.modules),
    }
    if trip.skips:
        entry["skip"] = [route.stop_at(position).id for position in sorted(trip.skips)]
    if trip.holds_ms:
        entry["hold_s"] = {
            route.stop_at(position).id: hold_ms / 1000 if hold_ms % 1000 else int(hold_ms) // 1000
            for position, hold_ms in trip.holds_ms
        }
    return entry


def parse_json(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"is not valid JSON: {error}. Check the commas, brackets and double quotes there."
        ) from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    entry: dict[str, object] = {}
    for key, value in pairs:
        if key in entry:
            raise InputError(
                f"gives {show(key)} twice, as {show(entry[key])} and {show(value)}. Keep one."
            )
        entry[key] = value
    return entry


def _to_trip(entry: dict[str, Any], names: StopLookup) -> Trip:
    values.known_keys(entry, ("departure", "modules", "skip", "hold_s"))
    holds_ms: dict[int, int] = read_field(
        entry, "hold_s", lambda value: _to_holds(value, names), {}
    )
    return Trip(
        departure_ms=read_field(entry, "departure", time_of_day),
        modules=read_field(entry, "modules", values.whole_number),
        skips=read_field(entry, "skip", lambda value: _to_skips(value, names), []),
        holds_ms=holds_ms,
    )


def _to_skips(value: object, names: StopLookup) -> list[int]:
    return [names.call(tidy(values.text(stop))) for stop in expect(value, list, '["S03"]')]


def _to_holds(value: object, names: StopLookup) -> dict[int, int]:
    holds_ms = {}
    for stop, hold_s in expect(value, dict, '{"S05": 30}').items():
        position = names.call(tidy(stop))
        with at(show(stop)):
            if position in holds_ms:
                raise InputError("is a stop that already has a hold. Keep one.")
            holds_ms[position] = to_ms(values.SECONDS(hold_s))
    return holds_ms


def read_field(
    entry: dict[str, Any], key: str, parse: Callable[[object], T], default: T | None = None
) -> T:
    if entry.get(key) is not None:
        return values.checked(key, entry[key], parse)
    if default is None:
        raise InputError(f"has no {key!r}. Add it.")
    return default


def expect(value: object, kind: type[T], example: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{show(value)} has the wrong form. Write it like {example}.")
    return value
