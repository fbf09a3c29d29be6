"""The service that a run's buses typically ran: each call's median over the replications."""

from statistics import median_high, mode
from typing import NamedTuple

from sim import Plan, Trip
from sim.results.duties import Move
from sim.results.records import Call
from simrun.results.traces.reader import Trace

MOST_REPLICATIONS = 200


class Service(NamedTuple):
    """`trips` has each trip's calls, and `plan` its departure, formation, skips and holds."""

    plan: Plan
    trips: list[list[Call]]
    replications: int


def typical_service(trace: Trace, replications: int) -> Service:
    """Use those of the first `replications` that have the commonest number of trips.

    Every time is the same order statistic, so calls and trips stay in their order.
    """
    days = []
    for number in range(1, min(replications, MOST_REPLICATIONS) + 1):
        outcome = trace.outcome(number)
        starts = (event for event in outcome.events if event.kind == "dispatch")
        days.append(([e.time_ms - (e.duration_ms or 0) for e in starts], outcome.calls))
    usual = mode(len(departures_ms) for departures_ms, _ in days)
    departures, calls = zip(*(day for day in days if len(day[0]) == usual), strict=True)
    medians, positions = (
        [*map(_median_call, zip(*calls, strict=True))],
        trace.route.last_position + 1,
    )
    trips = [medians[first : first + positions] for first in range(0, len(medians), positions)]
    plan = Plan(
        Trip(
            median_high(departures_ms),
            trip[0].modules,
            [call.position for call in trip if call.skipped],
            {call.position: call.hold_ms for call in trip if not call.skipped},
        )
        for departures_ms, trip in zip(zip(*departures, strict=True), trips, strict=True)
    )
    return Service(plan, trips, len(calls))


def typical_empty_runs(trace: Trace, replications: int) -> list[Move]:
    """The median times of the commonest set of empty runs."""
    numbers = range(1, min(replications, MOST_REPLICATIONS) + 1)
    days = [
        sorted((m for m in trace.moves(n) if m.trip is None), key=lambda m: m[2:4]) for n in numbers
    ]
    usual = mode(tuple(move[2:] for move in day) for day in days)
    alike = (day for day in days if tuple(move[2:] for move in day) == usual)
    return [median_high(runs) for runs in zip(*alike, strict=True)]


def _median_call(calls: tuple[Call, ...]) -> Call:
    """A stop counts as skipped if it was on more than half of the days."""
    modules, arrive_ms, depart_ms, load, hold_ms = (
        median_high(getattr(call, name) for call in calls)
        for name in ("modules", "arrive_ms", "depart_ms", "load", "hold_ms")
    )
    skipped = 2 * sum(call.skipped for call in calls) > len(calls)
    depart_ms = arrive_ms if skipped else depart_ms
    return Call(
        calls[0].trip, calls[0].position, modules, arrive_ms, depart_ms, load, skipped, hold_ms
    )
