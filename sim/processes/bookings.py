"""Makes the day's riders known as they book or walk up, and follows each booking until it ends."""

from bisect import insort

import simpy

from sim.model.clock import NEVER
from sim.model.pattern import Ints
from sim.model.turnout import ADVANCE, CANCELS, KIND, KNOWN, SIZE, WALK_UP, Turnout, arrival_ms
from sim.processes.dispatcher import Dispatcher
from sim.processes.rider import travel
from sim.processes.stop import StopProcess, release_place
from sim.results.events import IN_ADVANCE, WALKS_UP, Event
from sim.state import DayState, RiderState
from sim.timeline import Process, Turn

Party = list[RiderState]


class Bookings:
    """It alone reads the day's turnout, and reveals each part at its time."""

    def __init__(self, state: DayState, stops: list[StopProcess], dispatcher: Dispatcher) -> None:
        self._state, self._stops, self._dispatcher = state, stops, dispatcher
        self._env = state.env
        self._turnout = Turnout.of(state.day.riders)

    def run(self) -> Process:
        env, rows = self._env, self._turnout.parties
        is_advance = rows[:, KIND] == ADVANCE
        advance = [(self._book(row), row) for row in rows[is_advance]]
        # Promises at one stop decide when a trip reaches the next, so they are made in that order.
        advance.sort(key=lambda each: (each[0][0].booking.origin, each[0][0].booking.time_ms))
        for party, row in advance:
            self._answer(party, row)
        for row in rows[~is_advance]:
            yield Turn(env, int(row[KNOWN]) - env.now, 0)
            if row[KIND] == WALK_UP:
                for rider in self._next_party(row):
                    simpy.Process(env, travel(self._stops, rider, WALKS_UP))
            else:
                self._answer(self._book(row), row)

    def _next_party(self, row: Ints) -> Party:
        first = len(self._state.riders)
        return self._state.add_riders(self._turnout[first : first + row[SIZE]])

    def _book(self, row: Ints) -> Party:
        env, party = self._env, self._next_party(row)
        booking, reason = party[0].booking, IN_ADVANCE if row[KIND] == ADVANCE else None
        fields = reason, booking.time_ms - env.now, None, booking.destination
        for rider in party:
            rider.leg_end = self._state.scenario.route.leg_end(booking.origin, booking.destination)
            env.events.append(
                Event("book", env.now, booking.origin, None, None, rider.index, *fields)
            )
        return party

    def _answer(self, party: Party, row: Ints) -> None:
        self._dispatcher.answer(party)
        if party[0].is_expected:
            booked = self._state.booked[party[0].booking.origin]
            for rider in party:
                insort(booked, rider, key=lambda each: each.booking.time_ms)
            simpy.Process(self._env, self._follow(party, row))

    def _follow(self, party: Party, row: Ints) -> Process:
        """The party cancels, comes or stays away. A promise lapses if its time passes first."""
        env, origin, due_ms = self._env, party[0].booking.origin, party[0].booking.time_ms
        ends_ms = min(int(row[CANCELS]), int(arrival_ms(row, due_ms)))
        if party[0].place is not None and ends_ms > due_ms:
            yield Turn(env, due_ms - env.now, 0)
            for rider in party:
                release_place(self._stops, self._state, rider)
        if ends_ms == NEVER:
            return
        yield Turn(env, ends_ms - env.now, 0)
        for rider in party:
            if row[CANCELS] == NEVER:
                simpy.Process(env, travel(self._stops, rider))
                continue
            rider.is_expected = False
            env.events.append(Event("cancel", env.now, origin, rider=rider.index))
            if rider.place is not None:
                rider.place.promises -= 1
            release_place(self._stops, self._state, rider)
            self._stops[origin].wake_bus()
