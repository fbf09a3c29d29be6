"""Makes the day's riders known as they book or walk up, and follows each booking until it ends."""

from bisect import insort
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import simpy

from sim.model.clock import NEVER
from sim.model.demand import Rider
from sim.model.pattern import Ints
from sim.model.turnout import ADVANCE, CANCELS, KIND, KNOWN, SIZE, WALK_UP, Turnout, arrival_ms
from sim.processes.journeys import Journeys, Option, OwnRiders
from sim.processes.line import Line
from sim.processes.stop import release_place
from sim.results.events import IN_ADVANCE, WALKS_UP, Event
from sim.state import RiderState
from sim.timeline import Process, Timeline, Turn

Party = list[RiderState]


class Request(NamedTuple):
    """One party of a turnout, with its row there."""

    source: OwnRiders | Journeys
    travellers: Sequence[Rider]
    row: Ints


class Bookings:
    """It alone reads the day's turnouts, and reveals each part at its time."""

    def __init__(self, env: Timeline, sources: Sequence[OwnRiders | Journeys]) -> None:
        self._env, self._sources = env, sources

    def run(self) -> Process:
        env, requests = self._env, list(self._requests())
        self._answer_in_advance([each for each in requests if each.row[KIND] == ADVANCE])
        later = (each for each in requests if each.row[KIND] != ADVANCE)
        for request in sorted(later, key=lambda each: each.row[KNOWN]):
            yield Turn(env, int(request.row[KNOWN]) - env.now, 0)
            options = request.source.options(request.travellers)
            if request.row[KIND] == WALK_UP:
                line, riders = options[0]
                self._come(request, line, line.state.add_riders(riders), WALKS_UP)
            else:
                self._answer(request, *self._book(request, _soonest(options)))

    def _requests(self) -> Iterator[Request]:
        for source in self._sources:
            turnout, first = Turnout.of(source.riders), 0
            for row, size in zip(turnout.parties, turnout.parties[:, SIZE].tolist(), strict=True):
                yield Request(source, turnout[first : first + size], row)
                first += size

    def _answer_in_advance(self, requests: Sequence[Request]) -> None:
        """Promises at one stop decide when a trip reaches the next, so they are made in that order.

        A party that several routes could promise a pickup is booked only when its turn comes.
        """
        waiting = []
        for request in requests:
            options = request.source.options(request.travellers)
            has_choice = options[1:] and any(line.state.places for line, _ in options)
            turn = max(riders[0].origin for _, riders in options), request.travellers[0].time_ms
            booked = None if has_choice else self._book(request, options[0])
            waiting.append((turn, request, booked, options if has_choice else []))
        for _, request, booked, options in sorted(waiting, key=lambda each: each[0]):
            self._answer(request, *(booked or self._book(request, _soonest(options))))

    def _book(self, request: Request, option: Option) -> tuple[Line, Party]:
        (line, riders), now_ms = option, self._env.now
        party, booking = line.state.add_riders(riders), riders[0]
        reason = IN_ADVANCE if request.row[KIND] == ADVANCE else None
        fields = reason, booking.time_ms - now_ms, None, booking.destination
        for rider in party:
            rider.leg_end = line.state.scenario.route.leg_end(booking.origin, booking.destination)
            line.state.events.append(
                Event("book", now_ms, booking.origin, None, None, rider.index, *fields)
            )
        return line, party

    def _answer(self, request: Request, line: Line, party: Party) -> None:
        line.dispatcher.answer(party)
        if party[0].is_expected:
            booked = line.state.booked[party[0].booking.origin]
            for rider in party:
                insort(booked, rider, key=lambda each: each.booking.time_ms)
            simpy.Process(self._env, self._follow(request, line, party))

    def _come(self, request: Request, line: Line, party: Party, reason: str | None) -> None:
        for rider, traveller in zip(party, request.travellers, strict=True):
            simpy.Process(self._env, request.source.travel(line, rider, traveller, reason))

    def _follow(self, request: Request, line: Line, party: Party) -> Process:
        """The party cancels, comes or stays away. A promise lapses if its time passes first."""
        env, origin, due_ms = self._env, party[0].booking.origin, party[0].booking.time_ms
        (state, stops, _), row = line, request.row
        ends_ms = min(int(row[CANCELS]), int(arrival_ms(row, due_ms)))
        if party[0].place is not None and ends_ms > due_ms:
            yield Turn(env, due_ms - env.now, 0)
            for rider in party:
                release_place(stops, state, rider)
        if ends_ms == NEVER:
            return
        yield Turn(env, ends_ms - env.now, 0)
        if row[CANCELS] == NEVER:
            self._come(request, line, party, None)
            return
        for rider in party:
            rider.is_expected = False
            state.events.append(Event("cancel", env.now, origin, rider=rider.index))
            if rider.place is not None:
                rider.place.promises -= 1
            release_place(stops, state, rider)
            stops[origin].wake_bus()


def _soonest(options: Sequence[Option]) -> Option:
    """The route that would promise the earliest pickup, or else the first."""
    if len(options) == 1:
        return options[0]
    return min(options, key=lambda option: option[0].dispatcher.pickup_ms(option[1]))
