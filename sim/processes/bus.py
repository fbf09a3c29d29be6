"""A bus on one trip, from the terminal to the last position."""

from collections.abc import Container

import simpy

from sim.model.clock import to_ms
from sim.processes.dispatcher import Dispatcher
from sim.processes.stop import StopProcess
from sim.results.events import DESTINATION_SKIPPED, FULL, PASSES_TERMINAL, STOP_SKIPPED, Event
from sim.state import BusState, DayState, RiderState
from sim.timeline import Process, Turn


class BusProcess:
    """Drives, calls and carries riders. Every decision comes from the dispatcher."""

    def __init__(self, state: DayState, bus: BusState) -> None:
        vehicle = state.scenario.vehicle
        self._state, self._bus, self._env = state, bus, state.env
        self._links = state.scenario.route.links
        self._board_ms = to_ms(vehicle.board_s)
        self._alight_ms = to_ms(vehicle.alight_s)
        self._accel_ms = to_ms(vehicle.accel_s)
        self._alights_early = state.scenario.service.skipped_riders == "alight_early"

    def run(self, stops: list[StopProcess], dispatcher: Dispatcher) -> Process:
        env, state, bus, trip = self._env, self._state, self._bus, self._bus.trip
        may_hold = dispatcher.asks_hold or bool(bus.planned.holds_ms)
        yield from self._start(stops[0])
        for position, stop in enumerate(stops):
            if position > 0:
                yield Turn(env, self._link_ms(position - 1), trip)
                if stop.next_trip != trip:
                    yield from self._wait_for(stop.freed_for(trip))
            bus.position, arrival_ms = position, env.now
            bus.arrivals_ms.append(arrival_ms)
            if position in bus.skips:
                bus.record("skip", bus.skips[position])
            else:
                bus.record("arrive")
                if dispatcher.asks_skip:
                    dispatcher.decide_skip(bus)
                alighting_ms = self._set_down() * self._alight_ms
                if stop.queue or alighting_ms:
                    yield from self._board(stop, until_ms=arrival_ms + alighting_ms)
                if may_hold and (hold_ms := dispatcher.decide_hold(bus)):
                    yield from self._board(stop, until_ms=env.now + hold_ms)
                bus.record("depart")
            if stop.queue:
                self._leave_behind(stop)
            bus.departures_ms.append(env.now)
            stop.vacate()
        if state.fleet is not None:
            yield Turn(env, to_ms(state.scenario.vehicle.turnaround_s), trip)
            state.fleet.put(bus.planned.modules)

    def _wait_for(self, event: simpy.Event) -> Process:
        yield event
        yield Turn(self._env, 0, self._bus.trip)

    def _start(self, first_stop: StopProcess) -> Process:
        """Wait out any delay, and for the berth, the least headway and modules. Trace the last."""
        env, state, trip, planned = self._env, self._state, self._bus.trip, self._bus.planned
        cause = "left late by chance"
        yield Turn(env, state.day.delay_ms(planned.departure_ms), trip)
        if first_stop.next_trip != trip:
            yield from self._wait_for(first_stop.freed_for(trip))
            cause = "the trip ahead was at the first stop"
        if (ahead := state.bus(trip - 1)) is not None:
            earliest_ms = ahead.arrivals_ms[0] + to_ms(state.scenario.service.min_headway_s)
            if earliest_ms > env.now:
                yield Turn(env, earliest_ms - env.now, trip)
                cause = "kept the least headway"
        if state.fleet is not None:
            asked_ms = env.now
            yield from self._wait_for(state.fleet.get(planned.modules))
            if env.now > asked_ms:
                cause = "waited for free modules"
        late_ms = env.now - planned.departure_ms
        event = Event("dispatch", env.now, 0, trip, 0, reason=cause if late_ms else None)
        env.events.append(event._replace(duration_ms=late_ms, modules=planned.modules))

    def _link_ms(self, link: int) -> int:
        now, skips = self._env.now, self._bus.skips
        run_ms = self._links[link].run_ms(now, self._state.day.traffic_factor(link, now))
        return run_ms + ((link not in skips) + (link + 1 not in skips)) * self._accel_ms

    def _set_down(self) -> int:
        """Let off those whose leg ends here, or at a next stop that is skipped; count them."""
        bus = self._bus
        here, load = bus.position, bus.load
        if bus.bound_for[here]:
            self._alight(bus.bound_for[here], None, None)
        if here + 1 in bus.skips:
            self._alight(bus.bound_for[here + 1], DESTINATION_SKIPPED, self._links[here].walk_ms)
        return load - bus.load

    def _alight(self, riders: list[RiderState], reason: str | None, walk_ms: int | None) -> None:
        bus = self._bus
        for rider in riders:
            bus.load -= 1
            if rider.changes_buses is None:
                bus.record("alight", reason, walk_ms, rider.index)
            else:
                bus.record("alight", PASSES_TERMINAL, None, rider.index)
                rider.changes_buses.succeed()
        riders.clear()

    def _turned_away(self) -> Container[int]:
        """The positions for which riders may not board here."""
        bus = self._bus
        return bus.skips.keys() & {bus.position + 1} if self._alights_early else bus.skips

    def _board(self, stop: StopProcess, until_ms: int) -> Process:
        """Board riders until `until_ms` is past, the door is idle and nobody else can get on."""
        env, bus, board_ms = self._env, self._bus, self._board_ms if stop.position > 0 else 0
        while True:
            may_board = stop.queue and bus.load < bus.capacity
            if may_board and (rider := stop.take_rider(self._turned_away())):
                bus.load += 1
                bus.bound_for[rider.leg_end].append(rider)
                bus.record("board", None, None, rider.index)
                if board_ms:
                    yield Turn(env, board_ms, bus.trip)
            elif env.now < until_ms:
                stop.idle_bus = env.active_process
                try:
                    yield Turn(env, until_ms - env.now, bus.trip)
                except simpy.Interrupt:  # a rider has come
                    yield Turn(env, 0, bus.trip)
                stop.idle_bus = None
            else:
                return

    def _leave_behind(self, stop: StopProcess) -> None:
        bus, turned_away = self._bus, self._turned_away()
        is_skipped = bus.position in bus.skips
        for rider in stop.queue:
            reason = DESTINATION_SKIPPED if rider.leg_end in turned_away else FULL
            bus.record("left_behind", STOP_SKIPPED if is_skipped else reason, None, rider.index)
