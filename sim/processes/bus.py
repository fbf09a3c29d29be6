"""A bus on one trip, from the terminal to the last position."""

from collections.abc import Callable, Container
from functools import partial

import simpy

from sim.model.clock import NEVER, to_ms
from sim.processes.dispatcher import Dispatcher, Hold
from sim.processes.stop import StopProcess, release_place
from sim.results.events import (
    CHANGES_BUSES,
    DESTINATION_SKIPPED,
    FOR_A_PROMISE,
    FULL,
    PASSES_TERMINAL,
    PLACES_PROMISED,
    STOP_SKIPPED,
    Event,
)
from sim.state import BusState, DayState, Places, RiderState
from sim.timeline import LAST, Process, Turn


class BusProcess:
    """Drives, calls and carries riders. Every decision comes from the dispatcher."""

    def __init__(self, state: DayState, bus: BusState, stops: list[StopProcess]) -> None:
        vehicle = state.scenario.vehicle
        self._state, self._bus, self._env = state, bus, state.env
        self._stops = stops
        self._places = state.places[bus.trip - 1] if state.places else None
        self._links = state.scenario.route.links
        self._board_ms = to_ms(vehicle.board_s)
        self._alight_ms = to_ms(vehicle.alight_s)
        self._accel_ms = to_ms(vehicle.accel_s)
        self._alights_early = state.scenario.service.skipped_riders == "alight_early"

    def run(self, dispatcher: Dispatcher) -> Process:
        env, state, bus, trip = self._env, self._state, self._bus, self._bus.trip
        may_hold, may_pause = dispatcher.asks_hold or bus.planned.holds_ms, dispatcher.may_pause
        yield from self._start(self._stops[0])
        for position, stop in enumerate(self._stops):
            if position > 0:
                yield Turn(env, self._link_ms(position - 1), trip)
                if stop.next_trip != trip:
                    yield from self._wait_for(stop.freed_for(trip))
            bus.position, arrival_ms = position, env.now
            bus.arrivals_ms.append(arrival_ms)
            if position in bus.skips:
                bus.record("skip", bus.skips[position])
            else:
                bus.record("arrive", bus.why_served)
                bus.why_served = bus.why_not_held = None
                if dispatcher.asks_skip:
                    if may_pause and dispatcher.pauses("skip_next", bus):
                        yield env.pause()
                    dispatcher.decide_skip(bus)
                alighting_ms = self._set_down() * self._alight_ms
                if stop.queue or alighting_ms:
                    yield from self._board(stop, until_ms=arrival_ms + alighting_ms)
                if may_pause and dispatcher.pauses("hold", bus):
                    yield env.pause()
                if may_hold and (hold := dispatcher.decide_hold(bus)):
                    yield from self._hold(stop, hold)
                if self._places and self._places.boarding[position]:
                    promised = partial(self._places.waits_until_ms, position)
                    yield from self._wait(stop, promised, FOR_A_PROMISE)
                if stop.feeders:
                    yield from self._await_this_instant(stop)
                bus.record("depart", bus.why_not_held)
            if stop.queue:
                self._leave_behind(stop)
            bus.departures_ms.append(env.now)
            stop.vacate()
        if supply := state.supply:
            yield Turn(env, to_ms(state.scenario.vehicle.turnaround_s), trip)
            supply.first.hand_over(supply.claim(bus.planned), supply.home)

    def _await_this_instant(self, stop: StopProcess) -> Process:
        """Take the riders whom another route's bus brings in the very millisecond of leaving."""
        waited_ms = None
        while waited_ms != self._env.now:
            waited_ms = self._env.now
            yield Turn(self._env, 0, LAST + self._bus.trip)
            yield from self._board(stop, waited_ms)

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
        if self._bus.supplied is not None:
            asked_ms = env.now
            yield from self._wait_for(self._bus.supplied)
            if env.now > asked_ms:
                cause = "waited for free modules"
        late_ms = env.now - planned.departure_ms
        event = Event("dispatch", env.now, 0, trip, 0, reason=cause if late_ms else None)
        state.events.append(event._replace(duration_ms=late_ms, modules=planned.modules))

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
            if self._places:
                self._places.take(here, here + 1, -len(bus.bound_for[here + 1]))
            self._alight(bus.bound_for[here + 1], DESTINATION_SKIPPED, self._links[here].walk_ms)
        return load - bus.load

    def _alight(self, riders: list[RiderState], reason: str | None, walk_ms: int | None) -> None:
        bus = self._bus
        for rider in riders:
            bus.load -= 1
            if rider.changes_buses is None:
                bus.record("alight", reason, walk_ms, rider.index)
            else:
                why = PASSES_TERMINAL if rider.booking.passes_terminal else CHANGES_BUSES
                bus.record("alight", why, walk_ms, rider.index)
                rider.changes_buses.succeed(walk_ms or 0)
        riders.clear()

    def _turned_away(self) -> Container[int]:
        """The positions for which riders may not board here."""
        bus = self._bus
        return bus.skips.keys() & {bus.position + 1} if self._alights_early else bus.skips

    def _hold(self, stop: StopProcess, hold: Hold) -> Process:
        until_ms, riders = self._env.now + hold.ms, hold.riders
        if riders is None:
            return self._board(stop, until_ms)

        def awaited_until_ms() -> int:
            return until_ms if any(rider.is_expected for rider in riders) else 0

        return self._wait(stop, awaited_until_ms, hold.reason, until_ms)

    def _wait(
        self, stop: StopProcess, until: Callable[[], int], reason: str, latest_ms: int = NEVER
    ) -> Process:
        """Hold until a time that riders change by coming. Its length is known only at its end."""
        since_ms = self._env.now
        yield from self._board(stop, 0, until)
        if held_ms := min(self._env.now, latest_ms) - since_ms:
            self._bus.record("held", reason, held_ms)

    def _board(
        self, stop: StopProcess, until_ms: int, until: Callable[[], int] | None = None
    ) -> Process:
        """Board riders until `until_ms` is past, the door is idle and nobody else can get on.

        If `until` is given, it says anew what that time is whenever the door is idle.
        """
        env, bus, board_ms = self._env, self._bus, self._board_ms if stop.position > 0 else 0
        fits = self._fits if self._places else None
        while True:
            may_board = stop.queue and bus.load < bus.capacity
            if may_board and (rider := stop.take_rider(self._turned_away(), fits)):
                if self._places:
                    self._take_place(self._places, rider)
                bus.load += 1
                bus.bound_for[rider.leg_end].append(rider)
                bus.record("board", None, None, rider.index)
                if rider.boards is not None:
                    rider.boards.succeed((rider, bus))
                if board_ms:
                    yield Turn(env, board_ms, bus.trip)
            elif env.now < (until_ms := until() if until else until_ms):
                stop.idle_bus = env.active_process
                try:
                    yield Turn(env, until_ms - env.now, bus.trip)
                except simpy.Interrupt:  # a rider has come or cancelled, or a place is free
                    yield Turn(env, 0, bus.trip)
                stop.idle_bus = None
            else:
                return

    def _fits(self, rider: RiderState) -> bool:
        """Whether the rider's whole leg has a place that is theirs, or is promised to nobody."""
        places, bus = self._places, self._bus
        if places is None or rider.place is places:
            return True
        return places.most_taken(bus.position, rider.leg_end) < bus.capacity

    def _take_place(self, places: Places, rider: RiderState) -> None:
        if rider.place is places:
            places.seat(rider)
        else:
            release_place(self._stops, self._state, rider)
            places.take(self._bus.position, rider.leg_end)

    def _leave_behind(self, stop: StopProcess) -> None:
        bus, turned_away = self._bus, self._turned_away()
        is_skipped = bus.position in bus.skips
        no_room = FULL if bus.load == bus.capacity else PLACES_PROMISED
        for rider in stop.queue:
            reason = DESTINATION_SKIPPED if rider.leg_end in turned_away else no_room
            bus.record("left_behind", STOP_SKIPPED if is_skipped else reason, None, rider.index)
