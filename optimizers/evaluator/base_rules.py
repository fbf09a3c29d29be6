"""The base policy's rules for holding and skipping.

Both compare a gain with the marginal cost of delay: what one more millisecond costs the riders on
board, the operator and the riders further on. More riders wait for a bus that has fallen behind the
one ahead, so its delay is dear. For a bus that has caught up it is cheap.
"""

from typing import NamedTuple

from optimizers.evaluator.boarding import has_boarded, is_turned_away
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.riders import BOOKED, LEG_END, STATUS, TIME
from optimizers.evaluator.road import usual_ms
from optimizers.evaluator.tables import CALLS, MODULES, SKIP, SLOT, Ints, Tables
from sim.model.clock import NEVER
from sim.model.day import PERIOD_MS

_ON_BOARD_WEIGHT = 1.15  # a delay also lengthens later dwells
_CONTROL_GAIN = 0.25  # the share of a headway's error that one hold mends: later stops do the rest
_SKIP_MARGIN = 1.5  # in link times: who is booked at the next stop by then counts as left there
_FAST_TRAFFIC = 0.7  # of the usual running time: what the last trip allows for


class DelayCost(NamedTuple):
    """A delay of t ms costs (marginal + slope * t / 2) * t. The next trip comes in `behind_ms`."""

    marginal: float
    slope: float
    behind_ms: float


@inner
def price_delay(
    tables: Tables, trip: Ints, gap_ms: int, before: Ints, position: int, room: int, now_ms: int
) -> DelayCost:
    rules, prices, layout = tables.rules, tables.prices, tables.layout
    load = trip[MODULES] * rules.module_capacity - room
    marginal = _ON_BOARD_WEIGHT * (prices.ride_ms * load + prices.running_ms)
    if before[layout.arrive] < 0 or gap_ms == NEVER:  # the first trip, or the last
        return DelayCost(marginal, 0.0, float(gap_ms))
    planned_ms = (trip[SLOT] - before[layout.trip + SLOT]) * rules.slot_ms
    late_ms = now_ms - before[layout.leave + position] - planned_ms
    rates = tables.base_policy.downstream_per_ms
    slope = prices.wait_ms * rates[min(now_ms // PERIOD_MS, len(rates) - 1), position]
    return DelayCost(marginal + slope * late_ms, slope, float(max(0, gap_ms - late_ms)))


@inner
def _cost_of(delay: DelayCost, delay_ms: int) -> float:
    return (delay.marginal + delay.slope * delay_ms / 2) * delay_ms


@inner
def base_hold_ms(
    tables: Tables, trip: Ints, delay: DelayCost, position: int, rider: int, room: int, now_ms: int
) -> int:
    """Hold while delay pays for itself, or for the bookings from `rider` on that are worth it."""
    riders, most_ms = tables.riders, tables.rules.max_hold_ms
    best_ms = 0
    if delay.marginal < 0:
        best_ms = int(min(-_CONTROL_GAIN * delay.marginal / delay.slope, most_ms))
    saved, best_gain = 0.0, -_cost_of(delay, best_ms)
    while room > 0 and riders[rider, TIME] <= now_ms + most_ms:
        is_known = riders[rider, STATUS] == BOOKED
        if is_known and not is_turned_away(tables, trip, position, riders[rider, LEG_END]):
            room -= 1
            due_ms = riders[rider, TIME] - now_ms
            saved += min(tables.prices.wait_ms * (delay.behind_ms - due_ms), tables.prices.unserved)
            gain = saved - _cost_of(delay, max(due_ms + tables.base_policy.margin_ms, best_ms))
            if gain > best_gain:
                best_gain, best_ms = gain, max(due_ms, best_ms)
        rider += 1
    return best_ms


@helper
def last_trip_hold_ms(tables: Tables, delay: DelayCost, position: int, now_ms: int) -> int:
    """What the last trip must hold here, if holds further on are to reach the last bookings."""
    rules, heads = tables.rules, tables.initial_state[tables.layout.head :]
    needed_ms, driving_ms = 0.0, 0.0
    for stop in range(position + 1, rules.last_position):
        driving_ms += usual_ms(tables.road, stop - 1, now_ms + int(driving_ms))
        stops = stop - position
        due_ms = now_ms + driving_ms + 2 * rules.accel_ms * stops
        for rider in range(heads[stop + 1] - 2, heads[stop] - 1, -1):  # the latest booking first
            late_ms = tables.riders[rider, TIME] - due_ms
            can_catch = late_ms <= (stops + 1) * rules.max_hold_ms
            can_catch &= tables.riders[rider, STATUS] == BOOKED
            if can_catch and delay.marginal * late_ms < tables.prices.unserved:
                late_ms += (1 - _FAST_TRAFFIC) * driving_ms
                needed_ms = max(needed_ms, late_ms - stops * rules.max_hold_ms)
                break
    return int(needed_ms)


@inner
def may_skip_next(tables: Tables, trip: Ints, before: Ints, on_board: Ints, position: int) -> bool:
    """Whether a skip is allowed that would disturb none of the trip's planned ones."""
    column = CALLS + position + 1
    return (
        position + 1 < tables.rules.last_position
        and (tables.rules.alights_early or on_board[position + 1] == 0)
        and min(trip[column - 1], trip[column], trip[column + 1]) != SKIP
        and before[tables.layout.trip + column] != SKIP
    )


@helper
def _is_anyone_yet_to_come(tables: Tables, position: int, now_ms: int) -> bool:
    heads, latest_ms = tables.initial_state[tables.layout.head :], 0
    for stop in range(position, tables.rules.last_position):
        if heads[stop + 1] - heads[stop] > 1:
            latest_ms = max(latest_ms, tables.riders[heads[stop + 1] - 2, TIME])
    return latest_ms > now_ms


@inner
def base_skips(
    tables: Tables, state: Ints, delay: DelayCost, position: int, walkers: int, now_ms: int
) -> bool:
    """Skip the next stop if the time saved is worth the waits and walks that it causes."""
    riders, prices, head = tables.riders, tables.prices, tables.layout.head + position
    if delay.behind_ms == NEVER and _is_anyone_yet_to_come(tables, position, now_ms):
        return False
    gain = -_cost_of(delay, -2 * tables.rules.accel_ms)
    gain -= walkers * prices.walk_ms * tables.road.walk_ms[position]
    each_left = min(prices.wait_ms * delay.behind_ms, prices.unserved)
    link_ms = _SKIP_MARGIN * usual_ms(tables.road, position, now_ms) + 2 * tables.rules.accel_ms
    there_ms = now_ms + int(link_ms)
    rider = state[head + 1]
    while gain > 0 and riders[rider, TIME] <= there_ms:
        gain -= each_left * (not has_boarded(tables, state, rider))
        rider += 1
    rider = state[head]
    while gain > 0 and riders[rider, TIME] <= now_ms:
        is_bound_there = riders[rider, LEG_END] == position + 1
        gain -= each_left * (is_bound_there and not has_boarded(tables, state, rider))
        rider += 1
    return gain > 0
