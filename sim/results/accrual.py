"""The cost of a route's day so far, as it accrues from the events."""

from typing import Any

from sim.model.clock import MINUTE_MS
from sim.model.scenario import Scenario
from sim.results.events import EITHER_ROUTE, PASSES_TERMINAL, Event


class Accrual:
    """Follows a growing list of events. Between two events, the cost rises at a constant rate.

    It leaves out what is known only at the day's end: who is unserved, and the fleet's costs.
    """

    def __init__(self, scenario: Scenario, events: list[Event]) -> None:
        self._costs, self._last_position = scenario.costs, scenario.route.last_position
        self._events, self._seen = events, 0
        self._base = self._rate = 0.0  # the cost at a time t is (base + rate * t) / MINUTE_MS
        self._arrivals_ms: dict[int, int] = {}
        self._waits: dict[int, tuple[int, float]] = {}  # by rider: since when, and at what price
        self._asked_ms: dict[int, int] = {}
        self._shifts_ms: dict[int, int] = {}

    def until(self, now_ms: int) -> float:
        costs, base, rate, waits = self._costs, self._base, self._rate, self._waits
        wait, ride = costs.wait_per_min, costs.ride_per_min
        event: Any
        for event in self._events[self._seen :]:
            kind, time_ms, position, trip, _, rider, reason, duration_ms, modules, _ = event
            if kind == "arrive":
                self._arrivals_ms[trip] = time_ms
            elif kind == "depart":
                if position == self._last_position:
                    base += costs.running_per_min * time_ms
                    rate -= costs.running_per_min
            elif kind == "appear":
                price = 0 if reason == EITHER_ROUTE else wait  # another route counts this wait
                waits[rider] = time_ms, price
                base += costs.shift_per_min * self._shifts_ms.get(rider, 0) - price * time_ms
                rate += price
            elif kind == "board":  # The wait ended when the bus arrived.
                since_ms, price = waits.pop(rider)
                begins_ms = max(since_ms, self._arrivals_ms[trip])
                base += price * since_ms + wait * (begins_ms - since_ms) - ride * begins_ms
                rate += ride - price
            elif kind == "alight":
                base += ride * time_ms + costs.walk_per_min * (duration_ms or 0)
                rate -= ride
                if reason == PASSES_TERMINAL:
                    waits[rider], base, rate = (time_ms, wait), base - wait * time_ms, rate + wait
            elif kind == "dispatch":
                base += (costs.per_trip + costs.per_module * modules) * MINUTE_MS
                base -= costs.running_per_min * time_ms
                rate += costs.running_per_min
            elif kind == "leave":
                since_ms, price = waits.pop(rider)
                base, rate = base + price * since_ms, rate - price
            elif kind == "book":
                self._asked_ms[rider] = time_ms + duration_ms
            elif kind == "promise":
                self._shifts_ms[rider] = time_ms + duration_ms - self._asked_ms[rider]
            elif kind == "decline":
                base += costs.per_unserved * MINUTE_MS
        self._seen, self._base, self._rate = len(self._events), base, rate
        return (base + rate * now_ms) / MINUTE_MS
