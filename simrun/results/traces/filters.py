"""Chooses events, and explains a choice that finds none."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice

from attrs import frozen

from scenarios.checks.messages import show
from scenarios.tables.times import time_flag
from sim import InputError, Route
from sim.errors import suggest
from simrun.results.traces.reader import Trace
from simrun.results.traces.schema import FIRST_MENTIONS, KINDS, Record

_DECISIONS = ("arrive", "depart", "hold", "held", "skip", "replan", "refused")


@frozen(kw_only=True)
class Filter:
    """An event must pass every part that is set. `replication` is None for all of them."""

    replication: int | None = 1
    trip: int | None = None
    rider: str | None = None
    stops: frozenset[str] = frozenset()
    kinds: frozenset[str] = frozenset()
    from_ms: int | None = None
    to_ms: int | None = None
    decisions: bool = False  # only the events that give a reason for holding, skipping or neither

    def passes(self, record: Record) -> bool:
        return (
            (self.trip is None or record.get("trip") == self.trip)
            and (self.rider is None or record.get("rider") == self.rider)
            and (not self.stops or record.get("stop") in self.stops)
            and (not self.kinds or record["event"] in self.kinds)
            and (not self.decisions or (record["event"] in _DECISIONS and "reason" in record))
            and (self.from_ms is None or record["time_ms"] >= self.from_ms)
            and (self.to_ms is None or record["time_ms"] <= self.to_ms)
        )


def select(trace: Trace, wanted: Filter) -> Iterator[Record]:
    """Stream the events that pass.

    The first is looked for at once, so that a wrong trip or rider is refused before any output.
    """
    records = _passing(trace, wanted)
    return chain(list(islice(records, 1)), records)


def _passing(trace: Trace, wanted: Filter) -> Iterator[Record]:
    trips: set[int] = set()
    riders: dict[str, None] = {}
    for record in trace.records(wanted.replication):
        if record["event"] in FIRST_MENTIONS:
            riders[record["rider"]] = None
        elif record.get("trip") is not None:
            trips.add(record["trip"])
        if wanted.passes(record):
            yield record
    _check_known(wanted, trace.route_name, trips, riders)


def _check_known(
    wanted: Filter, route: str | None, trips: Collection[int], riders: Collection[str]
) -> None:
    where = "the run" if wanted.replication is None else f"replication {wanted.replication}"
    where = f"route {route} in {where}" if route else where
    if wanted.trip is not None and wanted.trip not in trips:
        hint = f"Give a trip from 1 to {max(trips)}." if trips else "It has no trips at all."
        raise InputError(f"--trip: {where} has no trip {wanted.trip}. {hint}")
    if wanted.rider is not None and wanted.rider not in riders:
        hint = suggest(wanted.rider, riders) if riders else "It has no riders at all."
        raise InputError(f"--rider: {where} has no rider {show(wanted.rider)}. {hint}")


def parse_replication(text: str) -> int | None:
    if text.strip().lower() == "all":
        return None
    try:
        return int(text)
    except ValueError:
        raise InputError(
            f"--replication: {show(text)} is not a replication. Give its number, or 'all'."
        ) from None


def parse_stop(label: str | None, routes: Iterable[Route]) -> frozenset[str]:
    """The stop with this id, or else every stop with this name."""
    if label is None:
        return frozenset()
    stops = [stop for route in routes for stop in route.stops]
    ids = [stop.id for stop in stops]
    found = [label] if label in ids else [stop.id for stop in stops if stop.name == label]
    if not found:
        known = dict.fromkeys([*ids, *(stop.name for stop in stops)])
        raise InputError(f"--stop: the route has no stop {show(label)}. {suggest(label, known)}")
    return frozenset(found)


def parse_kinds(texts: Sequence[str]) -> frozenset[str]:
    for text in texts:
        if text not in KINDS:
            raise InputError(f"--event: {show(text)} is no kind of event. {suggest(text, KINDS)}")
    return frozenset(texts)


def parse_window(start: str | None, end: str | None) -> tuple[int | None, int | None]:
    """Both ends count. The log shows whole seconds, so the last second counts in full."""
    from_ms, to_ms = time_flag("--from", start), time_flag("--to", end)
    if to_ms is not None and to_ms % 1000 == 0:
        to_ms += 999
    if from_ms is not None and to_ms is not None and from_ms > to_ms:
        raise InputError(
            f"--from {start} is after --to {end}. Swap them, or write a time after midnight "
            "like 25:10."
        )
    return from_ms, to_ms
