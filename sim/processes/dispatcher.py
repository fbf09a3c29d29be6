"""The dispatcher: the only place that asks the policy and enforces the planning rules."""

from collections.abc import Iterator

from attrs import evolve

from sim.control.asking import ask, overrides
from sim.control.policy import Policy
from sim.control.schedule import Schedule
from sim.control.views import TerminalView, View
from sim.model.clock import to_ms
from sim.processes.departures import Departures
from sim.results.events import AS_PLANNED, Event
from sim.state import BusState, DayState

_BY_POLICY = "the policy's choice"


class Dispatcher:
    """Decides which trips leave, and answers each bus: skip the next stop, hold here?"""

    def __init__(self, state: DayState, policy: Policy, schedule: Schedule) -> None:
        self._state, self._policy, self._schedule = state, policy, schedule
        self._departures = Departures(state.scenario, state.coming)
        self._last_position = state.scenario.route.last_position
        self.asks_hold = overrides(policy, "hold")
        self.asks_skip = overrides(policy, "skip_next")
        self.asks_dispatch = overrides(policy, "dispatch")

    def release_buses(self) -> Iterator[BusState]:
        """Carry out the policy's order for the terminal, and yield the buses that are due now."""
        state, env = self._state, self._state.env
        if self.asks_dispatch:
            order, reason = ask(self._policy, "dispatch", TerminalView(state, self._schedule))
            for kind, notice in self._departures.obey(order, env.now) if order else ():
                why = _with_reason(notice, reason)
                env.events.append(Event(kind, env.now, 0, state.next_trip, 0, reason=why))
        while (planned := self._departures.take_due(env.now)) is not None:
            bus = BusState(env, state.scenario, state.next_trip, planned)
            state.buses.append(bus)
            if ahead := state.bus(bus.trip - 1):  # after a cancellation, both may skip one stop
                for position in sorted(bus.skips.keys() & ahead.skips.keys()):
                    self._drop_skip(bus.trip, position, "the trip ahead skips it")
            yield bus

    def decide_skip(self, bus: BusState) -> None:
        """Settle whether a bus that has just arrived will skip its next stop."""
        position = bus.position + 1
        if position >= self._last_position:
            return
        wanted, reason = ask(self._policy, "skip_next", self._view(bus))
        planned = position in bus.skips
        if not wanted:
            if planned:
                del bus.skips[position]
                notice = f"planned skip of {self._name(position)} called off"
                bus.record("replan", _with_reason(notice, reason))
        elif obstacle := self._state.skip_obstacle(bus):
            bus.record("refused", f"skip of {self._name(position)} refused: {obstacle}")
        else:
            bus.skips[position] = reason or (AS_PLANNED if planned else _BY_POLICY)
            if bus.planned.hold_ms(position):
                bus.record("replan", f"planned hold at {self._name(position)} dropped: skipped")
            self._drop_skip(bus.trip, position + 1, "it skips the stop before")
            self._drop_skip(bus.trip + 1, position, "the trip ahead skips it")

    def _drop_skip(self, trip: int, position: int, why: str) -> None:
        """Drop a planned skip, if there is one. A trip without a bus is the next to leave."""
        env, bus, coming = self._state.env, self._state.bus(trip), self._state.coming
        if bus is not None and position in bus.skips:
            del bus.skips[position]
        elif bus is None and coming and position in coming[0].skips:
            coming[0] = evolve(coming[0], skips=coming[0].skips - {position})
        else:
            return
        notice = f"planned skip of {self._name(position)} dropped: {why}"
        load = bus.load if bus else 0
        env.events.append(Event("replan", env.now, position, trip, load, reason=notice))

    def decide_hold(self, bus: BusState) -> int:
        """The milliseconds for which a bus that is ready is held."""
        if bus.position == self._last_position:
            return 0
        hold_ms = planned_ms = bus.planned.hold_ms(bus.position)
        reason = None
        if self.asks_hold:
            wanted_s, reason = ask(self._policy, "hold", self._view(bus))
            most_s = self._state.scenario.service.max_hold_s
            hold_ms = to_ms(min(max(float(wanted_s), 0), most_s))
            if not -0.0005 < wanted_s < most_s + 0.0005:
                bus.record(
                    "refused",
                    f"hold of {float(wanted_s):g} s cut back: the limits are 0 to {most_s:g} s",
                )
        if hold_ms:
            default = AS_PLANNED if hold_ms == planned_ms else _BY_POLICY
            bus.record("hold", reason or default, hold_ms)
        elif planned_ms:
            notice = f"planned hold of {planned_ms / 1000:g} s called off"
            bus.record("replan", _with_reason(notice, reason))
        return hold_ms

    def _name(self, position: int) -> str:
        return self._state.scenario.route.stop_at(position).id

    def _view(self, bus: BusState) -> View:
        return View(self._state, self._schedule, bus)


def _with_reason(notice: str, reason: str | None) -> str:
    return f"{notice}: {reason}" if reason else notice
