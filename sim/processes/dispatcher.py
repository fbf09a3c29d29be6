"""The dispatcher: the only place that asks the policy and enforces the planning rules."""

from functools import cached_property

import numpy as np
import simpy
from attrs import evolve

from sim.control.asking import ask, overrides
from sim.control.policy import Policy
from sim.control.schedule import Schedule
from sim.control.views import TerminalView, View
from sim.model.clock import to_ms
from sim.model.day import Day
from sim.model.plan import Plan, Trip
from sim.model.scenario import Scenario
from sim.processes.bus import BusProcess
from sim.processes.departures import Departures
from sim.processes.stop import StopProcess
from sim.results.events import AS_PLANNED, Event, Kind
from sim.timeline import Process, Timeline, Turn

_BY_POLICY = "the policy's choice"


class Dispatcher:
    """Sends out the trips and answers each bus's questions: skip the next stop, hold here?"""

    def __init__(
        self,
        env: Timeline,
        scenario: Scenario,
        plan: Plan,
        policy: Policy,
        day: Day,
        stops: list[StopProcess],
        schedule: Schedule,
    ) -> None:
        self.env = env
        self.scenario = scenario
        self.plan = plan
        self.day = day
        self.stops = stops
        self.schedule = schedule
        self.departures = Departures(scenario, plan)
        self.buses: list[BusProcess] = []
        modules = scenario.vehicle.fleet_modules
        self.fleet = None if modules is None else simpy.Container(env, modules, init=modules)
        self._policy = policy
        self.asks_hold = overrides(policy, "hold")
        self.asks_skip = overrides(policy, "skip_next")
        self._last_position = scenario.route.last_position

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.day.policy_seed)

    def bus(self, trip: int) -> BusProcess | None:
        """The bus on a trip, once its planned departure has come."""
        return self.buses[trip - 1] if 1 <= trip <= len(self.buses) else None

    def run(self) -> Process:
        env, asks = self.env, overrides(self._policy, "dispatch")
        planned_ms = sorted({trip.departure_ms for trip in self.plan.trips})
        for moment_ms in self.scenario.service.slots_ms if asks else planned_ms:
            yield Turn(env, moment_ms - env.now, len(self.buses) + 1)
            if asks:
                self._decide_dispatch()
            while (trip := self.departures.take_due(env.now)) is not None:
                self._release(trip)

    def _decide_dispatch(self) -> None:
        order, reason = ask(self._policy, "dispatch", TerminalView(self))
        if order is not None:
            for kind, notice in self.departures.obey(order, self.env.now):
                self._record_for_next_trip(kind, _with_reason(notice, reason))

    def _release(self, planned: Trip) -> None:
        bus = BusProcess(self, len(self.buses) + 1, planned)
        if self.buses:  # a cancelled trip can leave two neighbours that skip the same stop
            for position in sorted(bus.skips.keys() & self.buses[-1].skips.keys()):
                self._drop_skip(bus.trip, position, "the trip ahead skips it", bus)
        self.buses.append(bus)
        self.env.process(bus.run())

    def skip_obstacle(self, bus: BusProcess) -> str | None:
        """Why the bus may not skip its next stop, or None if it may."""
        position, ahead = bus.position + 1, self.bus(bus.trip - 1)
        if position >= self._last_position:
            return "it is the last stop"
        if ahead is not None and position in ahead.skips:
            return "the trip ahead skipped it"
        if bus.bound_for[position] and self.scenario.service.skipped_riders == "wait":
            return "a rider aboard is bound for it"
        return None

    def decide_skip(self, bus: BusProcess) -> None:
        """Settle whether a bus that has just arrived will skip its next stop."""
        position = bus.position + 1
        if position >= self._last_position:
            return
        wanted, reason = ask(self._policy, "skip_next", View(self, bus))
        planned = position in bus.skips
        if not wanted:
            if planned:
                del bus.skips[position]
                notice = f"planned skip of {self._name(position)} called off"
                bus.record("replan", _with_reason(notice, reason))
        elif obstacle := self.skip_obstacle(bus):
            bus.record("refused", f"skip of {self._name(position)} refused: {obstacle}")
        else:
            bus.skips[position] = reason or (AS_PLANNED if planned else _BY_POLICY)
            if bus.planned.hold_ms(position):
                bus.record("replan", f"planned hold at {self._name(position)} dropped: skipped")
            self._drop_skip(bus.trip, position + 1, "it skips the stop before", bus)
            self._drop_skip(
                bus.trip + 1, position, "the trip ahead skips it", self.bus(bus.trip + 1)
            )

    def _drop_skip(self, trip: int, position: int, why: str, bus: BusProcess | None) -> None:
        """Drop a planned skip, if there is one. Without a bus, the trip is the next to leave."""
        coming = self.departures.coming
        if bus is not None and position in bus.skips:
            del bus.skips[position]
        elif bus is None and coming and position in coming[0].skips:
            coming[0] = evolve(coming[0], skips=coming[0].skips - {position})
        else:
            return
        notice = f"planned skip of {self._name(position)} dropped: {why}"
        load = bus.load if bus else 0
        self.env.events.append(Event("replan", self.env.now, position, trip, load, reason=notice))

    def decide_hold(self, bus: BusProcess) -> int:
        """The milliseconds for which a bus that is ready is held."""
        if bus.position == self._last_position:
            return 0
        hold_ms = planned_ms = bus.planned.hold_ms(bus.position)
        reason = None
        if self.asks_hold:
            wanted_s, reason = ask(self._policy, "hold", View(self, bus))
            most_s = self.scenario.service.max_hold_s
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
        return self.scenario.route.stop_at(position).id

    def _record_for_next_trip(self, kind: Kind, reason: str) -> None:
        self.env.events.append(Event(kind, self.env.now, 0, len(self.buses) + 1, 0, reason=reason))


def _with_reason(notice: str, reason: str | None) -> str:
    return f"{notice}: {reason}" if reason else notice
