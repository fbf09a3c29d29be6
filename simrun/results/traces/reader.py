"""Reads ``trace.jsonl``. Replications are in order, so one is found by bisecting the file."""

import codecs
import math
import os
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from attrs import evolve, field, fields, frozen

from scenarios.checks.messages import count, show, show_few
from sim import (
    Costs,
    Demand,
    Event,
    InputError,
    Link,
    Outcome,
    Rider,
    Route,
    Scenario,
    Service,
    Stop,
    Vehicle,
)
from sim.errors import suggest
from sim.model.clock import to_ms
from sim.model.network import Terminals
from sim.results.duties import Move
from sim.results.events import collector_paused
from simrun.results.traces.locate import NAME, find_trace
from simrun.results.traces.schema import (
    DURATION_KEYS,
    EMPTY_RUN,
    FIRST_MENTIONS,
    FORMAT,
    PICKUP_KEYS,
    Record,
    check_header,
    parse_line,
    parse_object,
)

_LONGEST_HEADER = 1 << 24
_TAIL = 4096
_MEND = "Copy the file again, or repeat the run with the command in its run.json."


@frozen(eq=False)
class Trace:
    """A trace whose first and last lines are sound. Other lines are checked as they are read.

    That of a network can be narrowed to one route, with `on_route`.
    """

    path: Path
    header: Record = field(repr=False)
    route_name: str | None = None

    @cached_property
    def routes(self) -> dict[str | None, Route]:
        """The stops and distances. A trace has no planned running times, so those are NaN.

        A single route has the name None.
        """
        return {
            name: Route(
                tuple(Stop(stop["id"], stop["name"]) for stop in layout["stops"]),
                tuple(Link(distance_m, math.nan) for distance_m in layout["distances_m"]),
            )
            for name, layout in (self.header.get("routes") or {None: self.header}).items()
        }

    @property
    def is_whole_network(self) -> bool:
        return self.route_name not in self.routes

    @property
    def route(self) -> Route:
        if self.is_whole_network:
            raise InputError(
                f"{self.path}: is of a network. Choose one of its routes with --route: "
                f"{show_few(self.routes)}."
            )
        return self.routes[self.route_name]

    def on_route(self, name: str | None) -> "Trace":
        if name is None:
            return self
        if name not in self.routes:
            hint = "Leave it out." if None in self.routes else suggest(name, map(str, self.routes))
            raise InputError(f"--route: the run has no route {show(name)}. {hint}")
        return Trace(self.path, self.header | self.header["routes"][name], name)

    def moves(self, replication: int) -> list[Move]:
        """The trips of all routes, route by route, and then the empty runs."""
        trips: dict[str | None, list[Move]] = {name: [] for name in self.routes}
        empty_runs = []
        for record in evolve(self, route_name=None).records(replication):
            kind, name, time_ms = record["event"], record.get("route"), record["time_ms"]
            if kind == EMPTY_RUN:
                ends, end_ms = (record["from"], record["to"], record["to"]), to_ms(record["end_s"])
                empty_runs.append(
                    Move(time_ms, end_ms, *ends, record["modules"], reason=record["reason"])
                )
            elif kind == "dispatch":
                which = name or self.header["scenario"], record["trip"]
                trips[name].append(
                    Move(time_ms, time_ms, *self.terminals(name), record["modules"], *which)
                )
            elif kind == "depart" and 0 < (trip := record["trip"]) <= len(trips[name]):
                trips[name][trip - 1] = trips[name][trip - 1]._replace(end_ms=time_ms)
        return [*(move for own in trips.values() for move in own), *empty_runs]

    def terminals(self, name: str | None) -> Terminals:
        if name is not None:
            return Terminals(*map(self.header["routes"][name]["terminals"].get, Terminals._fields))
        route = self.routes[name]
        return Terminals(*(route.place_at(at) for at in (0, route.last_position, 0)))

    def records(self, replication: int | None = None) -> Iterator[Record]:
        """Stream the events of one replication or of all: no ``run`` or ``end`` line."""
        reps = self.header["reps"]
        if replication is None:
            return self._read(range(1, reps + 1))
        if not 1 <= replication <= reps:
            raise InputError(
                f"{self.path}: there is no replication {replication}. The run has "
                f"{count(reps, 'replication')}, so give {'1' if reps == 1 else f'1 to {reps}'}."
            )
        return self._read(range(replication, replication + 1))

    @collector_paused()
    def outcome(self, replication: int) -> Outcome:
        """One replication, rebuilt from the trace alone. Riders are in order of first mention.

        Of the scenario's `service`, only the first and last departures are real: those made.
        """
        stops = {stop.id: index for index, stop in enumerate(self.route.stops)}
        riders: list[Rider] = []
        indices: dict[str, int] = {}
        aboard: dict[str, int] = {}  # a next leg on this route begins before the ride ends
        events = []
        for record in self.records(replication):
            kind = record["event"]
            destination = stops[record["destination"]] if kind in FIRST_MENTIONS else None
            if destination is not None and (kind == "connect" or record["rider"] not in indices):
                indices[record["rider"]] = len(riders)
                time_ms = to_ms(record["asked_s"]) if "asked_s" in record else record["time_ms"]
                riders.append(Rider(record["rider"], record["position"], destination, time_ms))
            rider = indices[record["rider"]] if "rider" in record else None
            if kind == "board":
                aboard[record["rider"]] = indices[record["rider"]]
            elif kind == "alight":
                rider = aboard.pop(record["rider"], rider)
            events.append(_event(record, rider, destination))
        return Outcome(self._scenario(tuple(riders), events), tuple(riders), tuple(events))

    def _scenario(self, riders: tuple[Rider, ...], events: list[Event]) -> Scenario:
        starts_ms = [event.time_ms for event in events if event.kind == "dispatch"] or [0]
        return Scenario(
            name=self.header["scenario"],
            note=self.header["note"],
            route=self.route,
            demand=Demand(riders),
            service=Service(
                first_departure_ms=starts_ms[0],
                last_departure_ms=starts_ms[-1],
                promise_window_s=self.header.get("promise_window_s"),
            ),
            vehicle=_build(Vehicle, self.header["vehicle"]),
            costs=_build(Costs, self.header["costs"]),
        )

    def _read(self, replications: range) -> Iterator[Record]:
        with _reading(self.path), self.path.open("rb") as file:
            _seek_replication(file, replications.start)
            try:
                for replication in replications:
                    for record in _read_replication(file, replication, self.routes):
                        if self.route_name in (None, record.get("route")):
                            yield record
            except ValueError as error:
                raise _damaged(self.path, _lines_read(file), error) from None


def open_trace(run: Path) -> Trace:
    """Open a result folder's trace, or the file itself. A trace that is cut off is refused."""
    with _reading(run):
        path = find_trace(run)
        with path.open("rb") as file:
            header = _read_header(path, file)
            _check_ending(path, file, header["reps"])
    return Trace(path, header)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror or error}). Check the path and its rights."
        ) from None


def _read_header(path: Path, file: BinaryIO) -> Record:
    line = file.readline(_LONGEST_HEADER).removeprefix(codecs.BOM_UTF8)
    if not line.strip() and not file.read(_TAIL).strip():
        raise InputError(f"{path}: is empty. {_MEND}")
    if line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError(f"{path}: is in UTF-16, and a trace is in UTF-8. Save it as UTF-8.")
    try:
        header = parse_object(line)
    except ValueError as error:
        start = b'{"event":"run"'
        if not line.endswith(b"\n") and start.startswith(line[: len(start)]):
            raise _cut_off(path, "in its first line") from None
        raise _damaged(path, 1, error) if line.startswith(start) else _no_trace(path) from None
    if header.get("event") != "run":
        raise _no_trace(path)
    if isinstance(header.get("format"), int) and header["format"] > FORMAT:
        raise InputError(
            f"{path}: has format {header['format']}, and this simrun reads up to format {FORMAT}. "
            "Upgrade simrun."
        )
    try:
        check_header(header)
    except ValueError as error:
        raise _damaged(path, 1, error) from None
    return header


def _check_ending(path: Path, file: BinaryIO, reps: int) -> None:
    """The last line must close the last replication."""
    body = file.tell()
    file.seek(max(body, file.seek(0, os.SEEK_END) - _TAIL))
    lines = file.read().rstrip().splitlines()
    if not lines:
        raise _cut_off(path, "after its first line")
    try:
        last = parse_line(lines[-1])
    except ValueError:
        raise _cut_off(path, "in the middle of its last line") from None
    if last["event"] != "end":
        raise _cut_off(path, f"at {last['time']} in replication {last['replication']} of {reps}")
    if last["replication"] != reps:
        raise _cut_off(path, f"after replication {last['replication']} of {reps}")


def _seek_replication(file: BinaryIO, replication: int) -> None:
    """Go to the line after the last one of the replication before."""

    def to_next_line(offset: int) -> None:
        file.seek(offset)
        file.readline()

    def reached(offset: int) -> bool:
        to_next_line(offset)
        for line in file:
            with suppress(ValueError):  # damage is reported by whoever reads that replication
                return bool(parse_line(line)["replication"] >= replication)
        return True

    offsets = range(file.seek(0, os.SEEK_END))
    to_next_line(bisect_left(offsets, True, key=reached))


def _read_replication(
    file: BinaryIO, replication: int, routes: Mapping[str | None, Route]
) -> Iterator[Record]:
    """Events up to the ``end`` line. Each names only stops and riders that are known."""
    stops_of = {
        name: {at: route.stop_at(at).id for at in range(route.last_position + 1)}
        for name, route in routes.items()
    }
    riders_of: dict[str | None, set[str]] = {name: set() for name in routes}
    events = 0
    for line in file:
        if line.isspace():
            continue
        record = parse_line(line)
        if record["replication"] != replication:
            raise ValueError(f"a line of replication {replication} should stand here")
        if record["event"] == "end":
            if record["events"] != events:
                raise ValueError(f"it closes {record['events']:,} events, but {events:,} are there")
            return
        if record["event"] != EMPTY_RUN:
            if not isinstance(name := record.get("route"), str | None) or name not in routes:
                raise ValueError("its route is not one of the run's")
            _check_names(record, stops_of[name], riders_of[name])
        events += 1
        yield record
    raise ValueError(f"replication {replication} does not end")


def _check_names(record: Record, stops: Mapping[int, str], riders: set[str]) -> None:
    if stops.get(record["position"]) != record["stop"]:
        raise ValueError("its stop is not at that position of the route")
    if record["event"] in FIRST_MENTIONS:
        if record["destination"] not in stops.values():
            raise ValueError("its destination is not on the route")
        riders.add(record["rider"])
    elif "rider" in record and str(record["rider"]) not in riders:
        raise ValueError("its rider has not appeared or booked")


def _event(record: Record, rider: int | None, destination: int | None) -> Event:
    duration_s = record.get(DURATION_KEYS.get(record["event"], ""))
    if record["event"] in PICKUP_KEYS:
        duration_s = record[PICKUP_KEYS[record["event"]]] - record["time_ms"] / 1000
    return Event(
        record["event"],
        record["time_ms"],
        record["position"],
        record.get("trip"),
        record.get("load"),
        rider,
        record.get("reason"),
        None if duration_s is None else to_ms(duration_s),
        record.get("modules"),
        destination,
    )


def _build(model: Any, values: Record) -> Any:
    return model(
        **{known.name: values[known.name] for known in fields(model) if known.name in values}
    )


def _lines_read(file: BinaryIO) -> int:
    left, lines = file.tell() - 1, 1
    file.seek(0)
    while left > 0 and (block := file.read(min(left, 1 << 20))):
        left, lines = left - len(block), lines + block.count(b"\n")
    return lines


def _damaged(path: Path, line: int, cause: ValueError) -> InputError:
    return InputError(f"{path}, line {line}: is damaged: {cause}. {_MEND}")


def _cut_off(path: Path, where: str) -> InputError:
    return InputError(f"{path}: is cut off {where}. {_MEND}")


def _no_trace(path: Path) -> InputError:
    return InputError(
        f"{path}: is not a trace, which starts with a 'run' line. "
        f"Name the result folder of one run, or its {NAME}, unpacked."
    )
