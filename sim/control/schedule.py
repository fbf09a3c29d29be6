"""When a trip should be where, and when one that is on its way can be expected.

The schedule is written as an operator would write it, from usual running and dwell times. The
plan's own run in calm traffic will not do: its buses may bunch, and then holding would aim at that.
"""

from bisect import bisect_left
from collections.abc import Callable, Container
from functools import cached_property

from sim.model.clock import to_ms
from sim.model.plan import Plan, Trip
from sim.model.scenario import Scenario
from sim.results.records import Call
from sim.state import BusState

_NEIGHBOURS = 3  # planned trips on each side, over which a stop's usual dwell is averaged


class Schedule:
    """`calm_calls` runs the plan in calm traffic. It is called only if a time is asked for."""

    def __init__(
        self, scenario: Scenario, plan: Plan, calm_calls: Callable[[], list[Call]]
    ) -> None:
        self._scenario = scenario
        self._plan = plan
        self._run_calm = calm_calls
        self._written: dict[Trip, list[tuple[int, int]]] = {}

    def times_ms(self, trip: Trip, position: int) -> tuple[int, int]:
        """A trip's scheduled arrival and departure at a position. It need not be in the plan."""
        if (times := self._written.get(trip)) is None:
            times = self._written[trip] = self._write(trip)
        if not 0 <= position < len(times):
            raise IndexError(f"no position {position}: the route has 0 to {len(times) - 1}")
        return times[position]

    def expected_departure_ms(
        self, trip: Trip, bus: BusState | None, target: int, now_ms: int
    ) -> int:
        """When a trip will leave or pass a position that it has not left yet.

        From where its bus was last seen, if it has one, it is taken to meet calm traffic and to
        spend the scheduled time at each stop. What is overdue is taken to happen now.
        """
        skips = bus.skips if bus else trip.skips
        arrivals_ms, departures_ms = (bus.arrivals_ms, bus.departures_ms) if bus else ([], [])
        time_ms = departures_ms[-1] if departures_ms else trip.departure_ms
        for position in range(len(departures_ms), target + 1):
            time_ms += self._drive_ms(position, time_ms, skips)
            time_ms = arrivals_ms[position] if position < len(arrivals_ms) else max(time_ms, now_ms)
            if position not in skips:
                arrive_ms, depart_ms = self.times_ms(trip, position)
                time_ms = max(time_ms + depart_ms - arrive_ms, now_ms)
        return time_ms

    @cached_property
    def _calm_calls(self) -> list[Call]:
        return self._run_calm()

    def _write(self, trip: Trip) -> list[tuple[int, int]]:
        times, depart_ms = [], trip.departure_ms
        for position, dwell_ms in enumerate(self._usual_dwells_ms(trip.departure_ms)):
            arrive_ms = depart_ms + self._drive_ms(position, depart_ms, trip.skips)
            stay_ms = 0 if position in trip.skips else dwell_ms + trip.hold_ms(position)
            depart_ms = arrive_ms + stay_ms
            times.append((arrive_ms, depart_ms))
        return times

    def _usual_dwells_ms(self, departure_ms: int) -> list[int]:
        """At each position, the mean dwell in calm traffic of the nearby trips that serve it."""
        positions = self._scenario.route.last_position + 1
        middle = bisect_left(self._plan.trips, departure_ms, key=lambda trip: trip.departure_ms)
        first, stop = max(middle - _NEIGHBOURS, 0), middle + _NEIGHBOURS + 1
        dwells_ms: list[list[int]] = [[] for _ in range(positions)]
        for call in self._calm_calls[first * positions : stop * positions]:
            if not call.skipped:
                dwells_ms[call.position].append(call.dwell_ms)
        return [sum(each) // len(each) if each else 0 for each in dwells_ms]

    def _drive_ms(self, position: int, leave_ms: int, skips: Container[int]) -> int:
        """The calm time from leaving the position before to reaching this one."""
        if position == 0:
            return 0
        ends_served = (position - 1 not in skips) + (position not in skips)
        run_ms = self._scenario.route.links[position - 1].run_ms(leave_ms)
        return run_ms + ends_served * to_ms(self._scenario.vehicle.accel_s)
