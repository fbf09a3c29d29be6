"""Where two successive trips bunched, and what closed the gap between them."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from scenarios.checks.messages import count
from sim import Outcome
from sim.results.records import Call
from simrun.results.traces.layout import duration

BUNCHED = 0.5  # of the headway with which the two trips started


class Bunch(NamedTuple):
    """`trip` left `position` at `time_ms`, for the first time too soon after the trip ahead."""

    time_ms: int
    trip: int
    position: int
    first_headway_ms: int
    headway_ms: int
    cause: str


def list_bunches(outcome: Outcome) -> Iterator[Bunch]:
    trips = [list(calls) for _, calls in groupby(outcome.calls, attrgetter("trip"))]
    for ahead, own in pairwise(trips):
        first_ms = own[0].arrive_ms - ahead[0].arrive_ms
        headways_ms = [b.depart_ms - a.depart_ms for a, b in zip(ahead, own, strict=True)][:-1]
        if close := [at for at, ms in enumerate(headways_ms) if ms < BUNCHED * first_ms]:
            at = close[0]
            cause = (
                f"{_cause(ahead[: at + 1], own[: at + 1])}; close at {count(len(close), 'stop')}"
            )
            yield Bunch(own[at].depart_ms, own[0].trip, at, first_ms, headways_ms[at], cause)


def _cause(ahead: Sequence[Call], own: Sequence[Call]) -> str:
    """How much longer the trip ahead had taken so far, by what it spent the time on."""
    spent = zip(("driving", "at stops", "held"), _spent_ms(ahead), _spent_ms(own), strict=True)
    parts = sorted(((a - b, what) for what, a, b in spent if a - b >= 1000), reverse=True)
    words = ", ".join(f"{duration(ms)} more {what}" for ms, what in parts)
    skips = sum(call.skipped for call in own) - sum(call.skipped for call in ahead)
    fewer = f", and skipped {count(skips, 'stop')} fewer" * (skips > 0)
    return f"trip {ahead[0].trip} spent {words or 'a little longer'}{fewer}"


def _spent_ms(calls: Sequence[Call]) -> tuple[int, int, int]:
    dwell_ms, hold_ms = sum(c.dwell_ms for c in calls), sum(c.hold_ms for c in calls)
    return calls[-1].depart_ms - calls[0].arrive_ms - dwell_ms - hold_ms, dwell_ms, hold_ms
