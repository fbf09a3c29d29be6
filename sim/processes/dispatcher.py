"""The dispatcher: the only place that asks the policy and enforces the rules and promises."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import evolve

from sim.control.asking import ask, overrides
from sim.control.policy import Policy, WaitFor
from sim.control.schedule import Schedule
from sim.control.views import BookingView, TerminalView, View
from sim.matching.matcher import Matcher, Party
from sim.model.clock import NEVER, to_ms
from sim.model.demand import Rider
from sim.processes.departures import Departures
from sim.results.events import AS_PLANNED, NO_HOLD, NO_SKIP, Event
from sim.state import BusState, DayState, RiderState

_BY_POLICY = "the policy's choice"


class Hold(NamedTuple):
    """With `riders`, it ends as soon as none of them is expected any more."""

    ms: int
    riders: list[RiderState] | None = None
    reason: str = ""


class Dispatcher:
    """Answers bookings, decides which trips leave, and tells each bus where to skip and hold."""

    def __init__(self, state: DayState, policy: Policy, schedule: Schedule) -> None:
        self._state, self._policy, self._schedule = state, policy, schedule
        self._departures = Departures(state)
        self._matcher = Matcher(state) if state.scenario.has_promises else None
        self._last_position = state.scenario.route.last_position
        self.asks_hold = overrides(policy, "hold")
        self.asks_skip = overrides(policy, "skip_next")
        self.asks_dispatch = overrides(policy, "dispatch")
        self.may_pause = state.env.pauses_for is not None
        self._asks_answer = overrides(policy, "answer_booking")

    def pauses(self, question: str, bus: BusState | None = None) -> bool:
        """Whether the day's caller wants a pause just before the policy is asked a question."""
        if bus is not None and bus.position + (question == "skip_next") >= self._last_position:
            return False
        pauses_for = self._state.env.pauses_for
        return pauses_for is not None and pauses_for(self._view(question, bus))

    def answer(self, party: Party) -> None:
        """Promise a party a trip and a pickup time, or refuse it. Without promises, do nothing."""
        state, env, matcher = self._state, self._state.env, self._matcher
        if matcher is None:
            return
        promise, reason, origin = None, None, party[0].booking.origin
        if self._asks_answer:
            view = BookingView(state, self._schedule, matcher, party)
            promise, reason = ask(self._policy, view)
        if promise is not None and (obstacle := matcher.obstacle(party, promise)):
            why = f"promise of trip {promise.trip} replaced by the default: {obstacle}"
            self._state.events.append(
                Event("refused", env.now, origin, rider=party[0].index, reason=why)
            )
            promise = reason = None
        if (promise := promise or matcher.default(party)) is None:
            for rider in party:
                rider.is_expected = False
                self._state.events.append(Event("decline", env.now, origin, rider=rider.index))
            return
        trip, pickup_ms = int(promise.trip), to_ms(promise.pickup_s)
        matcher.note(party, trip, pickup_ms)
        event = Event("promise", env.now, origin, trip, None, None, reason, pickup_ms - env.now)
        for rider in party:
            rider.booking = state.bookings[rider.index] = evolve(rider.booking, time_ms=pickup_ms)
            state.places[trip - 1].keep_for(rider)
            self._state.events.append(event._replace(rider=rider.index))
        for position in (origin, party[0].leg_end):
            self._drop_skip(trip, position, "it is promised to a rider")

    def pickup_ms(self, riders: Sequence[Rider]) -> int:
        """The pickup that a party would be promised by default, before it books."""
        if self._matcher is None:
            return NEVER - 1
        party = [RiderState(0, rider) for rider in riders]
        party[0].leg_end = self._state.scenario.route.leg_end(
            riders[0].origin, riders[0].destination
        )
        promise = self._matcher.default(party)
        return NEVER if promise is None else to_ms(promise.pickup_s)

    def release_buses(self) -> Iterator[BusState]:
        """Carry out the policy's order for the terminal, and yield the buses that are due now."""
        state, env = self._state, self._state.env
        if self.asks_dispatch:
            order, reason = ask(self._policy, self._view("dispatch"))
            for kind, notice in self._departures.obey(order, env.now) if order else ():
                why = _with_reason(notice, reason)
                self._state.events.append(Event(kind, env.now, 0, state.next_trip, 0, reason=why))
                if self._matcher and kind == "replan":
                    self._matcher.forget()
        while (planned := self._departures.take_due(env.now)) is not None:
            bus = BusState(state, state.next_trip, planned)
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
        wanted, reason = ask(self._policy, self._view("skip_next", bus))
        planned = position in bus.skips
        if not wanted:
            bus.why_served = reason and f"{NO_SKIP}: {reason}"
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
        """Drop a planned skip, if there is one."""
        env, bus, coming = self._state.env, self._state.bus(trip), self._state.coming
        index = trip - self._state.next_trip
        if bus is not None and position in bus.skips:
            del bus.skips[position]
        elif bus is None and index < len(coming) and position in coming[index].skips:
            coming[index] = evolve(coming[index], skips=coming[index].skips - {position})
        else:
            return
        notice = f"planned skip of {self._name(position)} dropped: {why}"
        load = bus.load if bus else 0
        self._state.events.append(Event("replan", env.now, position, trip, load, reason=notice))

    def decide_hold(self, bus: BusState) -> Hold | None:
        """How a bus that is ready is held."""
        if bus.position == self._last_position:
            return None
        hold_ms = planned_ms = bus.planned.hold_ms(bus.position)
        reason = None
        awaited = None
        if self.asks_hold:
            wanted_s, reason = ask(self._policy, self._view("hold", bus))
            if isinstance(wanted_s, WaitFor):
                awaited = self._awaited(wanted_s, bus)
                wanted_s = wanted_s.at_most_s
            most_s = self._state.scenario.service.max_hold_s
            hold_ms = to_ms(min(max(float(wanted_s), 0), most_s))
            if not -0.0005 < wanted_s < most_s + 0.0005:
                bus.record(
                    "refused",
                    f"hold of {float(wanted_s):g} s cut back: the limits are 0 to {most_s:g} s",
                )
        if hold_ms and awaited:
            return Hold(hold_ms, awaited, reason or _BY_POLICY)
        hold_ms *= awaited is None
        if hold_ms:
            default = AS_PLANNED if hold_ms == planned_ms else _BY_POLICY
            bus.record("hold", reason or default, hold_ms)
        elif planned_ms:
            notice = f"planned hold of {planned_ms / 1000:g} s called off"
            bus.record("replan", _with_reason(notice, reason))
        elif reason:
            bus.why_not_held = f"{NO_HOLD}: {reason}"
        return Hold(hold_ms) if hold_ms else None

    def _awaited(self, hold: WaitFor, bus: BusState) -> list[RiderState]:
        """Those of the riders who are still expected at this stop."""
        known = filter(None, (self._state.by_id.get(rider.id) for rider in hold.riders))
        return [each for each in known if each.is_expected and each.booking.origin == bus.position]

    def _name(self, position: int) -> str:
        return self._state.scenario.route.stop_at(position).id

    def _view(self, question: str, bus: BusState | None = None) -> View | TerminalView:
        if bus is None:
            return TerminalView(self._state, self._schedule, question)
        return View(self._state, self._schedule, question, bus)


def _with_reason(notice: str, reason: str | None) -> str:
    return f"{notice}: {reason}" if reason else notice
