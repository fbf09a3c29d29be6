"""A rider's journey: they queue for a bus, ride it, and change to another until they are there."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import simpy

from sim.processes.stop import StopProcess, release_place
from sim.results.events import CHANGES_BUSES, EITHER_ROUTE, new_event
from sim.state import BusState, DayState, RiderState
from sim.timeline import Process, Turn


class Waiting(NamedTuple):
    """A rider in the queue at one position of one route."""

    state: DayState
    stops: list[StopProcess]
    position: int
    rider: RiderState


Leg = list[Waiting]
"""The queues of the routes that would do. The rider takes the first bus."""

NextLeg = Callable[[Waiting, BusState], Leg]
"""Makes a leg, as the rider boards the bus of the leg before."""


def travel(
    leg: Leg, reason: str | None = None, later: Sequence[NextLeg] = (), transfer_ms: int = 0
) -> Process:
    env = leg[0].state.env
    for next_leg in (*later, None):
        boards = simpy.Event(env) if next_leg or len(leg) > 1 else None
        changes_buses = simpy.Event(env) if next_leg else None
        for _, stops, position, rider in leg:
            rider.boards, rider.changes_buses = boards, changes_buses
            if rider.is_expected:
                _appear(stops[position], rider, reason)
                reason = reason if reason == CHANGES_BUSES else EITHER_ROUTE
            stops[position].join(rider)
        if boards is None:
            return
        rider, bus = yield boards
        taken = next(waiting for waiting in leg if waiting.rider is rider)
        for state, stops, position, other in (each for each in leg if each is not taken):
            stops[position].withdraw(other, f"takes route {taken.state.name}")
            release_place(stops, state, other)
        if next_leg is None or changes_buses is None:
            return
        leg, reason = next_leg(taken, bus), CHANGES_BUSES
        if walk_ms := (yield changes_buses) + transfer_ms:
            yield Turn(env, walk_ms, 0)


def ride(
    state: DayState, stops: list[StopProcess], rider: RiderState, reason: str | None = None
) -> Process:
    """The journey of one of a route's own riders, who changes only to pass a loop's terminal."""
    origin = rider.booking.origin
    if rider.booking.passes_terminal:
        return travel([Waiting(state, stops, origin, rider)], reason, [_from_the_terminal])
    return _queue(stops[origin], rider, reason)


def _queue(stop: StopProcess, rider: RiderState, reason: str | None) -> Process:
    """All that `travel` comes to for one leg on one route, at a fraction of its cost."""
    _appear(stop, rider, reason)
    stop.join(rider)
    yield from ()


def _from_the_terminal(taken: Waiting, bus: BusState) -> Leg:
    return [taken._replace(position=0)]


def _appear(stop: StopProcess, rider: RiderState, reason: str | None) -> None:
    rider.is_expected = False
    if stop.feeders:
        stop.feeders.pop(rider, None)
    where = ("appear", stop.env.now, stop.position, None, None, rider.index)
    stop.events.append(new_event((*where, reason, None, None, rider.booking.destination)))
