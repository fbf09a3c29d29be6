"""The longest waits of a day, each with its cause."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sim import Event, Outcome
from sim.results.events import DESTINATION_SKIPPED, FULL, STOP_SKIPPED
from sim.results.records import Call, Journey
from simrun.results.traces.layout import duration

_MISSES = {
    FULL: "was full",
    STOP_SKIPPED: "skipped the stop",
    DESTINATION_SKIPPED: "was to skip their destination",
}
_MOST_MISSES = 4


class Wait(NamedTuple):
    """A rider's wait for one leg. One that no `trip` ended lasted until the day's end."""

    since_ms: int
    length_ms: int
    position: int
    rider: str
    trip: int | None
    cause: str


def list_waits(outcome: Outcome) -> Iterator[Wait]:
    calls, misses = defaultdict(list), defaultdict(list)
    for call in outcome.calls:
        calls[call.trip].append(call)
    for event in (event for event in outcome.events if event.kind == "left_behind"):
        misses[event.rider, event.position].append(event)
    for journey in outcome.journeys:
        rider = outcome.riders[journey.rider].id
        for leg in (leg for leg in journey.legs if leg.bus_arrival_ms > leg.since_ms):
            position, length_ms = leg.board_position, leg.bus_arrival_ms - leg.since_ms
            cause = _left_by(misses[journey.rider, position]) or _gap(
                calls[leg.trip - 1], calls[leg.trip], position, leg.since_ms
            )
            yield Wait(leg.since_ms, length_ms, position, rider, leg.trip, cause)
        if (stranded := _stranded(journey)) is not None:
            since_ms, position = stranded
            cause = _left_by(misses[journey.rider, position]) or "came after the last trip"
            length_ms = outcome.events[-1].time_ms - since_ms
            yield Wait(since_ms, length_ms, position, rider, None, cause)


def _stranded(journey: Journey) -> tuple[int, int] | None:
    if journey.served or journey.left or journey.came_ms is None:
        return None
    return (journey.legs[-1].alight_ms, 0) if journey.legs else (journey.came_ms, journey.origin)


def _left_by(misses: list[Event]) -> str:
    words = [
        f"trip {e.trip} {_MISSES.get(e.reason or '', 'kept its places for others')}" for e in misses
    ]
    more = [f"{len(words) - _MOST_MISSES} more left them"] * (len(words) > _MOST_MISSES)
    return "; ".join([*words[:_MOST_MISSES], *more])


def _gap(before: list[Call], own: list[Call], position: int, since_ms: int) -> str:
    """The rider met the first bus that came, so the cause is the gap ahead of it."""
    if not before:
        return "came before the first trip"
    left_ms = before[position].depart_ms
    gap_ms, first_ms = own[position].arrive_ms - left_ms, own[0].arrive_ms - before[0].arrive_ms
    cause = f"came {duration(since_ms - left_ms)} after trip {before[0].trip}, in a gap of "
    if gap_ms > 1.25 * first_ms:
        return f"{cause}{duration(gap_ms)} that had grown from {duration(first_ms)}"
    return f"{cause}{duration(gap_ms)} that the departures left"
