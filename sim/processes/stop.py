"""A stop: its booked riders, its queue and its one berth."""

from bisect import insort
from collections.abc import Callable, Container
from operator import attrgetter

import simpy

from sim.results.events import Event
from sim.state import DayState, RiderState
from sim.timeline import ImmediateProcess, Process, Turn

_TURN = attrgetter("turn")


class StopProcess:
    """One position of the route."""

    def __init__(self, state: DayState, position: int) -> None:
        self.env = state.env
        self.events = state.events
        self.position = position
        self.feeders = state.feeders[position]
        self.queue = state.queues[position]
        self._route = state.scenario.route
        self._booked = state.booked[position]
        self.idle_bus: simpy.Process | None = None  # stands here with its door free
        self.next_trip = 1  # the only one that may use the berth
        self._next_in_line: dict[int, simpy.Event] = {}

    def run(self, travel: Callable[[RiderState], Process]) -> Process:
        """Where riders are certain, start each one's journey at their booked time."""
        env, due = self.env, None
        for rider in self._booked:
            if delay_ms := rider.booking.time_ms - env.now:
                yield (due := Turn(env, delay_ms, 0))
            if due is None:  # at midnight, the day's other processes are yet to start
                simpy.Process(env, travel(rider))
            else:
                ImmediateProcess(due, travel(rider))

    def join(self, rider: RiderState) -> None:
        rider.turn = turn = (self.env.now, rider.index)
        rider.leg_end = self._route.leg_end(self.position, rider.booking.destination)
        if self.queue and turn < self.queue[-1].turn:
            insort(self.queue, rider, key=_TURN)
        else:
            self.queue.append(rider)
        if self.idle_bus is not None:
            self.wake_bus()

    def withdraw(self, rider: RiderState, reason: str) -> None:
        """A rider who waited for other routes too no longer waits for this one."""
        self.queue.remove(rider)
        self.events.append(
            Event("leave", self.env.now, self.position, rider=rider.index, reason=reason)
        )

    def wake_bus(self) -> None:
        """Have a bus that stands here with its door free look again at the queue and the time."""
        if self.idle_bus is not None:
            self.idle_bus.interrupt()
            self.idle_bus = None

    def take_rider(
        self, not_bound_for: Container[int], fits: Callable[[RiderState], bool] | None
    ) -> RiderState | None:
        """Remove the first rider who fits, and whose leg does not end at one of these positions."""
        for place, rider in enumerate(self.queue):
            if rider.leg_end not in not_bound_for and (fits is None or fits(rider)):
                return self.queue.pop(place)
        return None

    def freed_for(self, trip: int) -> simpy.Event:
        """Happens when the trip before this one has left or passed."""
        event = self._next_in_line[trip] = simpy.Event(self.env)
        return event

    def vacate(self) -> None:
        self.next_trip += 1
        if self.next_trip in self._next_in_line:
            self._next_in_line.pop(self.next_trip).succeed()


def release_place(stops: list[StopProcess], state: DayState, rider: RiderState) -> None:
    """Free the place that a trip keeps for a rider, if any. Somebody else may then board it."""
    if (places := rider.place) is not None:
        places.release(rider)
        if bus := state.bus(places.trip):
            stops[bus.position].wake_bus()
