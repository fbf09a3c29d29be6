"""The default observation. It is made from a policy's view, in ratios that suit any route."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim import BusView, TerminalView, View
from simrun.learn.actions import next_riders

FEATURES = (
    "asks_hold",
    "asks_skip",
    "asks_dispatch",
    "planned",
    "progress",
    "is_last_trip",
    "formation",
    "occupancy",
    "gap_ahead",
    "gap_behind",
    "queue_ahead",
    "gain_of_waiting",
    "gain_of_waiting_for_two",
    "gain_of_skipping",
)


def observe(view: View | TerminalView) -> NDArray[np.float32]:
    """A number from -1 to 1 for each of `FEATURES`."""
    values = _at_a_stop(view) if isinstance(view, View) else _at_the_terminal(view)
    return np.fromiter(values, np.float32, len(FEATURES))


def _balance(gain: float, loss: float) -> float:
    """It runs from -1, where all is loss, to 1, where all is gain."""
    if loss == inf or gain < 0:
        return -1.0
    return (gain - loss) / (gain + loss) if gain + loss else 0.0


def _at_a_stop(view: View) -> list[float]:
    scenario, bus, position = view.scenario, view.bus, view.position
    costs, trip, capacity, ahead = scenario.costs, bus.planned, bus.capacity, view.ahead
    load, gap_ahead, (behind_s, gap_behind) = bus.load, 0.0, _behind(view, bus)
    if ahead is not None:
        planned_s = (trip.departure_ms - ahead.planned.departure_ms) / 1000
        gap_ahead = _balance(view.forward_headway_s or 0, planned_s)
    delay_price = costs.ride_per_min * load + costs.running_per_min
    left_price = 60 * costs.per_unserved if behind_s == inf else costs.wait_per_min * behind_s
    waiting, gains = len(view.queue_at(position + 1)), [-1.0, -1.0, -1.0]
    if is_hold := view.question == "hold":
        planned = view.planned_hold_s / (scenario.service.max_hold_s or 1)
        saved = 0.0
        for index, (due_s, _) in enumerate(next_riders(view)[: capacity - load]):
            saved += max(0.0, left_price - costs.wait_per_min * due_s)
            gains[index] = _balance(saved, delay_price * max(due_s, 0))
    else:
        planned, link = view.planned_skip, scenario.route.links[position]
        stop_s = 2 * scenario.vehicle.accel_s
        soon_s = link.run_ms(view.now_ms) / 1000 + 2 * stop_s
        left = waiting + len(view.coming_at(position + 1, soon_s))
        for rider in view.queue:
            left += rider.destination == position + 1
        walkers = bus.bound_for(position + 1)
        walks = walkers and costs.walk_per_min * walkers * link.walk_ms / 1000
        gains[2] = _balance(delay_price * stop_s, left * left_price + walks)
    progress, formation = position / len(scenario.route.links), trip.modules / scenario.most_modules
    return [
        is_hold, not is_hold, False, planned, progress, behind_s == inf, formation,
        load / capacity, gap_ahead, gap_behind, min(waiting / capacity, 1), *gains,
    ]  # fmt: skip


def _behind(view: View, bus: BusView) -> tuple[float, float]:
    """The gap to the next trip where that was last seen, and its balance with the planned gap."""
    if (behind := view.behind) is None:
        coming = view.coming_trips
        return max(coming[0].departure_s - bus.planned.departure_s, 0) if coming else inf, 0.0
    planned_s = (behind.planned.departure_ms - bus.planned.departure_ms) / 1000
    seen_s = behind.departures_s
    gap_s = seen_s[-1] - bus.departures_s[len(seen_s) - 1] if seen_s else planned_s
    return gap_s, _balance(gap_s, planned_s)


def _at_the_terminal(view: TerminalView) -> list[Any]:
    scenario, (trip, *later), ahead = view.scenario, view.coming_trips, view.ahead
    capacity = trip.modules * scenario.vehicle.module_capacity
    waiting = sum(len(view.queue_at(at)) for at in range(scenario.route.last_position))
    occupancy, gap_ahead = 0.0, 0.0
    if ahead is not None:
        occupancy, left_s = ahead.load / ahead.capacity, ahead.departures_s[:1] or (view.now_s,)
        gap_ahead = _balance(view.now_s - left_s[0], view.now_s - ahead.planned.departure_s)
    return [
        *(False, False, True, 0, 0, not later, trip.modules / scenario.most_modules),
        *(occupancy, gap_ahead, 0, waiting / (waiting + capacity), -1, -1, -1),
    ]
