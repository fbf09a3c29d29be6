"""The base policy's rules for holding and skipping.

Both compare a gain with the marginal cost of delay: what one more millisecond costs the riders on
board, the operator and the riders further on. More riders wait for a bus that has fallen behind the
one ahead, so its delay is dear. For a bus that has caught up it is cheap.
"""

from typing import NamedTuple

from optimizers.evaluator.boarding import may_board
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.lanes import (
    Lanes,
    any_of,
    but_not,
    fill,
    get,
    is_marked,
    larger,
    look_up,
    smaller,
    where,
    whole,
)
from optimizers.evaluator.riders import BOOKED, LEG_END, STATUS, TIME
from optimizers.evaluator.road import usual_ms
from optimizers.evaluator.tables import MODULES, SLOT, Cells, Tables
from sim.model.clock import NEVER
from sim.model.day import PERIOD_MS

_ON_BOARD_WEIGHT = 1.15  # a delay also lengthens later dwells
_CONTROL_GAIN = 0.25  # the share of a headway's error that one hold mends: later stops do the rest
_SKIP_MARGIN = 1.5  # in link times: who is booked at the next stop by then counts as left there
_FAST_TRAFFIC = 0.7  # of the usual running time: what the last trip allows for


class DelayCost(NamedTuple):
    """A delay of t ms costs (marginal + slope * t / 2) * t. The next trip comes in `behind_ms`."""

    marginal: Lanes
    slope: Lanes
    behind_ms: Lanes


@inner
def price_delay(
    tables: Tables,
    gap_ms: int,
    before: Cells,
    state: Cells,
    position: int,
    room: Lanes,
    now_ms: Lanes,
) -> DelayCost:
    rules, prices, layout = tables.rules, tables.prices, tables.layout
    load = state[layout.trip + MODULES] * rules.module_capacity - room
    marginal = _ON_BOARD_WEIGHT * (prices.ride_ms * load + prices.running_ms)
    if before[layout.arrive] < 0 or gap_ms == NEVER:  # the first trip, or the last
        return DelayCost(marginal, fill(state, 0.0), fill(state, float(gap_ms)))
    planned_ms = (state[layout.trip + SLOT] - before[layout.trip + SLOT]) * rules.slot_ms
    late_ms = now_ms - get(before, layout.leave, position) - planned_ms
    rates = tables.base_policy.downstream_per_ms[position]
    slope = prices.wait_ms * look_up(rates, smaller(now_ms // PERIOD_MS, len(rates) - 1))
    return DelayCost(marginal + slope * late_ms, slope, larger(0, gap_ms - late_ms) * 1.0)


@inner
def _cost_of(delay: DelayCost, delay_ms: Lanes) -> Lanes:
    return (delay.marginal + delay.slope * delay_ms * 0.5) * delay_ms


@inner
def base_hold_ms(
    tables: Tables, state: Cells, delay: DelayCost, position: int, room: Lanes, now_ms: Lanes
) -> Lanes:
    """Hold while delay pays for itself, or for the coming bookings that are worth it."""
    riders, prices, most_ms = tables.riders, tables.prices, tables.rules.max_hold_ms
    best_ms, rider = fill(state, 0), state[tables.layout.head + position] + 0
    if any_of(delay.marginal < 0):
        paying_ms = -_CONTROL_GAIN * delay.marginal / larger(delay.slope, 1e-100)
        best_ms = whole(smaller(larger(paying_ms, 0), most_ms))
    saved, least_loss = fill(state, 0.0), _cost_of(delay, best_ms)
    while True:
        due_ms = riders[rider, TIME] - now_ms
        is_open = (room > 0) & (due_ms <= most_ms)
        if not any_of(is_open):
            return best_ms
        is_open &= (due_ms > 0) & (riders[rider, STATUS] == BOOKED)
        counts = may_board(tables, state, position, rider, is_open)
        room = where(counts, room - 1, room)
        own = smaller(prices.wait_ms * (delay.behind_ms - due_ms), prices.unserved)
        saved = where(counts, saved + own, saved)
        loss = _cost_of(delay, larger(due_ms + tables.base_policy.margin_ms, best_ms)) - saved
        pays = counts & (loss < least_loss)
        least_loss = where(pays, loss, least_loss)
        best_ms = where(pays, larger(due_ms, best_ms), best_ms)
        rider += 1


@helper
def last_trip_hold_ms(
    tables: Tables, state: Cells, delay: DelayCost, position: int, now_ms: Lanes
) -> Lanes:
    """What the last trip must hold here, if holds further on are to reach the last bookings."""
    rules, needed_ms, driving_ms = tables.rules, fill(state, 0.0), fill(state, 0.0)
    for stop in range(position + 1, rules.last_position):
        there_ms = whole(smaller(now_ms + driving_ms, rules.latest_ms))
        driving_ms += usual_ms(tables.road, stop - 1, there_ms)
        stops, is_open = stop - position, fill(state, True)
        due_ms = now_ms + driving_ms + 2.0 * rules.accel_ms * stops
        spare_ms = (1 - _FAST_TRAFFIC) * driving_ms - 1.0 * stops * rules.max_hold_ms
        for rider in range(
            tables.starts[stop + 1] - 2, tables.starts[stop] - 1, -1
        ):  # latest first
            late_ms = tables.riders[rider, TIME] - due_ms
            is_open &= late_ms + spare_ms > needed_ms
            if not any_of(is_open):
                break
            pays = but_not(is_open, is_marked(state, tables.layout.boarded, rider))
            pays &= late_ms <= (stops + 1.0) * rules.max_hold_ms
            pays &= delay.marginal * late_ms < tables.prices.unserved
            pays &= tables.riders[rider, STATUS] == BOOKED
            needed_ms = where(pays, late_ms + spare_ms, needed_ms)
    return whole(smaller(needed_ms, rules.max_hold_ms))


@inner
def may_skip_next(
    tables: Tables, before: Cells, state: Cells, on_board: Cells, position: int
) -> Lanes:
    """Whether a skip is allowed that would disturb none of the trip's planned ones."""
    skips, there = tables.layout.skips, position + 1
    if there >= tables.rules.last_position:
        return fill(state, False)
    clashes = is_marked(state, skips, position) | is_marked(state, skips, there)
    clashes |= is_marked(state, skips, there + 1) | is_marked(before, skips, there)
    return but_not((get(on_board, 0, there) == 0) | tables.rules.alights_early, clashes)


@helper
def _is_anyone_yet_to_come(tables: Tables, state: Cells, position: int, now_ms: Lanes) -> Lanes:
    comes = fill(state, False)
    for stop in range(position, tables.rules.last_position):
        for rider in range(tables.starts[stop + 1] - 2, tables.starts[stop] - 1, -1):
            is_later = but_not(tables.riders[rider, TIME] > now_ms, comes)
            if not any_of(is_later):
                break
            comes |= but_not(is_later, is_marked(state, tables.layout.boarded, rider))
    return comes


@inner
def base_skips(
    tables: Tables,
    state: Cells,
    delay: DelayCost,
    position: int,
    walkers: Lanes,
    now_ms: Lanes,
    may: Lanes,
) -> Lanes:
    """Where it `may`, skip the next stop if the time saved is worth the waits and the walks."""
    riders, prices, layout = tables.riders, tables.prices, tables.layout
    if any_of(delay.behind_ms == NEVER):
        may = but_not(may, _is_anyone_yet_to_come(tables, state, position, now_ms))
    gain = 0 - _cost_of(delay, fill(state, -2 * tables.rules.accel_ms))
    gain = where(may, gain - walkers * prices.walk_ms * (1.0 * tables.road.walk_ms[position]), 0)
    each_left = smaller(prices.wait_ms * delay.behind_ms, prices.unserved)
    link_ms = _SKIP_MARGIN * usual_ms(tables.road, position, now_ms) + 2 * tables.rules.accel_ms
    until_ms = whole(smaller(now_ms + link_ms, tables.rules.latest_ms))
    for stop in range(position + 1, position - 1, -1):  # those there, then those here bound for it
        for rider in range(state[layout.head + stop], len(riders)):
            is_open = (gain > 0) & (riders[rider, TIME] <= until_ms)
            if not any_of(is_open):
                break
            is_open &= (stop > position) | (riders[rider, LEG_END] == position + 1)
            is_left = but_not(is_open, is_marked(state, layout.boarded, rider))
            gain = where(is_left, gain - each_left, gain)
        until_ms = now_ms
    return gain > 0
