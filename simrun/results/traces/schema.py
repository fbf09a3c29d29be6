"""What the lines of a trace must hold. A line that does not raises `ValueError` with the cause."""

import json
from collections.abc import Mapping
from typing import Any

from attrs import fields

from sim import Costs, Vehicle

FORMAT = 2
PLAIN_FORMAT = 1  # for a day that needs none of the events and keys that format 2 added
EVENT_KEYS = (
    *("event", "replication", "time", "time_ms", "trip", "stop", "position", "load"),
    *("rider", "destination", "modules", "hold_s", "walk_s", "late_s", "reason"),
    *("asked_s", "promised_s"),
)
NETWORK_KEYS = ("route", "expected_s", "from", "to", "end_s")
EMPTY_RUN = "empty_run"  # a line of a network's trace that belongs to no route
FIRST_MENTIONS = ("book", "connect", "appear")  # a rider's first event on a route is one of these
PICKUP_KEYS = {"book": "asked_s", "promise": "promised_s", "connect": "expected_s"}
DURATION_KEYS = {"hold": "hold_s", "held": "hold_s", "alight": "walk_s", "dispatch": "late_s"}

Record = dict[str, Any]
Shape = Mapping[str, tuple[type, ...]]

_TEXT, _WHOLE, _NUMBER, _NULL = (str,), (int,), (int, float), (type(None),)
_EVENT: Shape = {
    **{"replication": _WHOLE, "time": _TEXT, "time_ms": _WHOLE},
    **{"trip": _WHOLE, "stop": _TEXT, "position": _WHOLE, "load": _WHOLE},
}
_NO_BUS: Shape = {**_EVENT, "trip": _NULL, "load": _NULL, "rider": _TEXT}
_EVENTS: dict[str, Shape] = {
    "book": {**_NO_BUS, "destination": _TEXT, "asked_s": _NUMBER, "reason": _TEXT + _NULL},
    "promise": {**_NO_BUS, "trip": _WHOLE, "promised_s": _NUMBER, "reason": _TEXT + _NULL},
    "decline": _NO_BUS,
    "cancel": _NO_BUS,
    "connect": {**_NO_BUS, "destination": _TEXT, "expected_s": _NUMBER, "reason": _TEXT},
    "leave": {**_NO_BUS, "reason": _TEXT},
    "appear": {**_NO_BUS, "destination": _TEXT, "reason": _TEXT + _NULL},
    "dispatch": {**_EVENT, "modules": _WHOLE, "late_s": _NUMBER, "reason": _TEXT + _NULL},
    "arrive": {**_EVENT, "reason": _TEXT + _NULL},
    "alight": {**_EVENT, "rider": _TEXT, "walk_s": _NUMBER + _NULL, "reason": _TEXT + _NULL},
    "board": {**_EVENT, "rider": _TEXT},
    "hold": {**_EVENT, "hold_s": _NUMBER, "reason": _TEXT},
    "held": {**_EVENT, "hold_s": _NUMBER, "reason": _TEXT},
    "skip": {**_EVENT, "reason": _TEXT},
    "depart": {**_EVENT, "reason": _TEXT + _NULL},
    "left_behind": {**_EVENT, "rider": _TEXT, "reason": _TEXT},
    "replan": {**_EVENT, "reason": _TEXT},
    "refused": {**_EVENT, "trip": _WHOLE + _NULL, "load": _WHOLE + _NULL, "reason": _TEXT},
    "unserved": _NO_BUS,
    EMPTY_RUN: {
        **{"replication": _WHOLE, "time": _TEXT, "time_ms": _WHOLE, "modules": _WHOLE},
        **{"from": _TEXT, "to": _TEXT, "end_s": _NUMBER, "reason": _TEXT},
    },
}
_LINES: dict[str, Shape] = {**_EVENTS, "end": {"replication": _WHOLE, "events": _WHOLE}}
_HEADER: Shape = {
    **{"format": _WHOLE, "scenario": _TEXT, "note": _TEXT, "policy": _TEXT, "seed": _WHOLE},
    **{"reps": _WHOLE, "routes": (dict, *_NULL)},
}
_ROUTE: Shape = {"stops": (list,), "distances_m": (list,), "promise_window_s": _NUMBER + _NULL}

KINDS = tuple(_EVENTS)


def _no_constant(name: str) -> None:
    raise ValueError(name)


_decode = json.JSONDecoder(parse_constant=_no_constant).decode


def parse_object(line: bytes) -> Record:
    try:
        record = _decode(line.decode())
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise ValueError("it is not a JSON object")
    return record


def parse_line(line: bytes) -> Record:
    """An event, or the ``end`` of a replication."""
    record = parse_object(line)
    shape = _LINES.get(str(record.get("event")))
    if shape is None:
        raise ValueError("it is no known kind of event")
    _check(record, shape)
    return record


def check_header(header: Record) -> None:
    _check(header, _HEADER)
    for key, model in (("vehicle", Vehicle), ("costs", Costs)):
        shape = {field.name: _like(field.default) for field in fields(model)}
        _check(
            header.get(key),
            shape | dict.fromkeys(("shift_per_min", "per_fleet_module"), _NUMBER + _NULL),
        )
    for route in (header.get("routes") or {"": header}).values():
        _check_route(route)
        if "routes" in header:
            _check(route.get("terminals"), {"first": _TEXT, "last": _TEXT, "home": _TEXT})


def _check_route(header: Record) -> None:
    _check(header, _ROUTE)
    for stop in header["stops"]:
        _check(stop, {"id": _TEXT, "name": _TEXT})
    distances_m = header["distances_m"]
    fits = distances_m and len(header["stops"]) - len(distances_m) in (0, 1)
    if not fits or any(type(distance_m) not in _NUMBER for distance_m in distances_m):
        raise ValueError("its distances do not fit its stops")


def _like(default: object) -> tuple[type, ...]:
    if default is None:
        return _NUMBER + _NULL
    return _TEXT if isinstance(default, str) else _NUMBER


def _check(record: object, shape: Shape) -> None:
    get = record.get if isinstance(record, dict) else {}.get
    for key, types in shape.items():
        if type(get(key)) not in types:
            raise ValueError(f"its {key!r} is missing or wrong")
