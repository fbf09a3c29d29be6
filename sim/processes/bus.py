"""A bus on one trip, from the terminal to the last position."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING

import simpy

from sim.model.clock import to_ms
from sim.model.plan import Trip
from sim.processes.rider import RiderProcess
from sim.processes.stop import StopProcess
from sim.results.events import (
    AS_PLANNED,
    DESTINATION_SKIPPED,
    FULL,
    PASSES_TERMINAL,
    STOP_SKIPPED,
    Event,
    Kind,
    new_event,
)
from sim.timeline import Process, Turn

if TYPE_CHECKING:
    from sim.processes.dispatcher import Dispatcher


class BusProcess:
    """Drives, calls and carries riders. Every decision comes from the dispatcher."""

    def __init__(self, dispatcher: Dispatcher, trip: int, planned: Trip) -> None:
        vehicle = dispatcher.scenario.vehicle
        self.dispatcher = dispatcher
        self.env = dispatcher.env
        self.trip = trip
        self.planned = planned
        self.capacity = planned.modules * vehicle.module_capacity
        self.skips = dict.fromkeys(planned.skips, AS_PLANNED)  # made or intended, with the reason
        self.position = 0
        self.load = 0
        self.bound_for: list[list[RiderProcess]] = [[] for _ in dispatcher.stops]
        self.arrivals_ms: list[int] = []
        self.departures_ms: list[int] = []
        self._links = dispatcher.scenario.route.links
        self._may_hold = dispatcher.asks_hold or bool(planned.holds_ms)
        self._board_ms = to_ms(vehicle.board_s)
        self._alight_ms = to_ms(vehicle.alight_s)
        self._accel_ms = to_ms(vehicle.accel_s)
        self._alights_early = dispatcher.scenario.service.skipped_riders == "alight_early"

    def record(
        self,
        kind: Kind,
        reason: str | None = None,
        duration_ms: int | None = None,
        rider: int | None = None,
    ) -> None:
        env = self.env
        fields = (
            kind,
            env.now,
            self.position,
            self.trip,
            self.load,
            rider,
            reason,
            duration_ms,
            None,
            None,
        )
        env.events.append(new_event(fields))

    def run(self) -> Process:
        env, dispatcher, trip = self.env, self.dispatcher, self.trip
        yield from self._start()
        for position, stop in enumerate(dispatcher.stops):
            if position > 0:
                yield Turn(env, self._link_ms(position - 1), trip)
                if stop.next_trip != trip:
                    yield from self._wait_for(stop.freed_for(trip))
            self.position, arrival_ms = position, env.now
            self.arrivals_ms.append(arrival_ms)
            if position in self.skips:
                self.record("skip", self.skips[position])
            else:
                self.record("arrive")
                if dispatcher.asks_skip:
                    dispatcher.decide_skip(self)
                alighting_ms = self._set_down() * self._alight_ms
                if stop.queue or alighting_ms:
                    yield from self._board(stop, until_ms=arrival_ms + alighting_ms)
                if self._may_hold and (hold_ms := dispatcher.decide_hold(self)):
                    yield from self._board(stop, until_ms=env.now + hold_ms)
                self.record("depart")
            if stop.queue:
                self._leave_behind(stop)
            self.departures_ms.append(env.now)
            stop.vacate()
        if dispatcher.fleet is not None:
            yield Turn(env, to_ms(dispatcher.scenario.vehicle.turnaround_s), trip)
            dispatcher.fleet.put(self.planned.modules)

    def _wait_for(self, event: simpy.Event) -> Process:
        yield event
        yield Turn(self.env, 0, self.trip)

    def _start(self) -> Process:
        """Wait for the berth, the least headway and free modules. The last to bind is traced."""
        env, dispatcher = self.env, self.dispatcher
        cause = None
        yield Turn(env, 0, self.trip)
        if dispatcher.stops[0].next_trip != self.trip:
            yield from self._wait_for(dispatcher.stops[0].freed_for(self.trip))
            cause = "the trip ahead was at the first stop"
        if (ahead := dispatcher.bus(self.trip - 1)) is not None:
            earliest_ms = ahead.arrivals_ms[0] + to_ms(dispatcher.scenario.service.min_headway_s)
            if earliest_ms > env.now:
                yield Turn(env, earliest_ms - env.now, self.trip)
                cause = "kept the least headway"
        if dispatcher.fleet is not None:
            asked_ms = env.now
            yield from self._wait_for(dispatcher.fleet.get(self.planned.modules))
            if env.now > asked_ms:
                cause = "waited for free modules"
        late_ms = env.now - self.planned.departure_ms
        event = Event("dispatch", env.now, 0, self.trip, 0, reason=cause if late_ms else None)
        env.events.append(event._replace(duration_ms=late_ms, modules=self.planned.modules))

    def _link_ms(self, link: int) -> int:
        now, skips = self.env.now, self.skips
        run_ms = self._links[link].run_ms(now, self.dispatcher.day.traffic_factor(link, now))
        return run_ms + ((link not in skips) + (link + 1 not in skips)) * self._accel_ms

    def _set_down(self) -> int:
        """Let off those whose leg ends here, or at a next stop that is skipped; count them."""
        here, load = self.position, self.load
        if self.bound_for[here]:
            self._alight(self.bound_for[here], None, None)
        if here + 1 in self.skips:
            self._alight(self.bound_for[here + 1], DESTINATION_SKIPPED, self._links[here].walk_ms)
        return load - self.load

    def _alight(self, riders: list[RiderProcess], reason: str | None, walk_ms: int | None) -> None:
        for rider in riders:
            self.load -= 1
            if rider.changes_buses is None:
                self.record("alight", reason, walk_ms, rider.index)
            else:
                self.record("alight", PASSES_TERMINAL, None, rider.index)
                rider.changes_buses.succeed()
        riders.clear()

    def _turned_away(self) -> Container[int]:
        """The positions for which riders may not board here."""
        return self.skips.keys() & {self.position + 1} if self._alights_early else self.skips

    def _board(self, stop: StopProcess, until_ms: int) -> Process:
        """Board riders until `until_ms` is past, the door is idle and nobody else can get on."""
        env, board_ms = self.env, self._board_ms if self.position > 0 else 0
        while True:
            may_board = stop.queue and self.load < self.capacity
            if may_board and (rider := stop.take_rider(self._turned_away())):
                self.load += 1
                self.bound_for[rider.leg_end].append(rider)
                self.record("board", None, None, rider.index)
                if board_ms:
                    yield Turn(env, board_ms, self.trip)
            elif env.now < until_ms:
                stop.idle_bus = env.active_process
                try:
                    yield Turn(env, until_ms - env.now, self.trip)
                except simpy.Interrupt:  # a rider has come
                    yield Turn(env, 0, self.trip)
                stop.idle_bus = None
            else:
                return

    def _leave_behind(self, stop: StopProcess) -> None:
        is_skipped, turned_away = self.position in self.skips, self._turned_away()
        for rider in stop.queue:
            reason = DESTINATION_SKIPPED if rider.leg_end in turned_away else FULL
            self.record("left_behind", STOP_SKIPPED if is_skipped else reason, None, rider.index)
