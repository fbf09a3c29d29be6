"""A rider on their way."""

from __future__ import annotations

from typing import TYPE_CHECKING

import simpy

from sim.model.demand import Rider
from sim.results.events import new_event
from sim.timeline import Process

if TYPE_CHECKING:
    from sim.processes.stop import StopProcess


class RiderProcess:
    """Queues for a bus, and for another at the terminal if the journey passes it."""

    __slots__ = ("booking", "changes_buses", "index", "leg_end", "turn")

    leg_end: int
    turn: tuple[int, int]  # the place in a queue: by time, then by the file's order

    def __init__(self, index: int, booking: Rider) -> None:
        self.index = index
        self.booking = booking
        self.changes_buses: simpy.Event | None = None  # happens when set down at the terminal

    def travel(self, stops: list[StopProcess]) -> Process:
        index, origin, destination = self.index, self.booking.origin, self.booking.destination
        env = stops[origin].env
        fields = ("appear", env.now, origin, None, None, index, None, None, None, destination)
        env.events.append(new_event(fields))
        self._queue(stops[origin])
        if self.booking.passes_terminal:
            self.changes_buses = simpy.Event(env)
            yield self.changes_buses
            self.changes_buses = None
            self._queue(stops[0])

    def _queue(self, stop: StopProcess) -> None:
        self.turn = (stop.env.now, self.index)
        self.leg_end = stop.route.leg_end(stop.position, self.booking.destination)
        stop.join(self)
