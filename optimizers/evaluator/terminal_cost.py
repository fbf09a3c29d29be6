"""Estimates what riders will cost who are left after the last trip of a short simulation."""

from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.lanes import (
    Lanes,
    any_of,
    but_not,
    fill,
    from_bits,
    get,
    get_real,
    in_lane,
    is_marked,
    where,
    width,
)
from optimizers.evaluator.riders import LEG_END, NEXT_LEG_END, ORIGIN, STATUS, TIME, UNANSWERED
from optimizers.evaluator.tables import COST, FINISHED, SLOT, Cells, Ints, Tables
from optimizers.evaluator.trip import marks_end
from sim.model.clock import NEVER


@inner
def gross_cost(tables: Tables, state: Cells) -> Lanes:
    """A trip's cost, with no credit for the riders whom it serves."""
    return get_real(state, COST) + tables.prices.unserved * get_real(state, FINISHED)


@helper
def _leg_cost(
    tables: Tables,
    state: Cells,
    gap_ms: int,
    since_ms: int,
    origin: int,
    end: int,
    is_shifted: bool,
) -> Lanes:
    """Estimate the cost of a leg on a trip that follows this one after the planned gap."""
    layout, prices = tables.layout, tables.prices
    wait_ms = get(state, layout.leave, origin) + gap_ms - since_ms
    ride_ms = get(state, layout.arrive, end) - get(state, layout.arrive, origin)
    price = prices.shift_ms if is_shifted else prices.wait_ms
    return price * where(wait_ms >= 0, wait_ms, gap_ms / 2) + prices.ride_ms * ride_ms


@helper
def _cost_of_leaving(tables: Tables, state: Cells, gap_ms: int, rider: Ints) -> Lanes:
    if gap_ms == NEVER:
        return fill(state, tables.prices.unserved)
    origin, end, is_shifted = rider[ORIGIN], rider[LEG_END], rider[STATUS] == UNANSWERED
    cost = _leg_cost(tables, state, gap_ms, rider[TIME], origin, end, is_shifted)
    if rider[NEXT_LEG_END]:
        cost += _leg_cost(tables, state, gap_ms, NEVER, 0, rider[NEXT_LEG_END], False)
    return cost


@helper
def _cost_of_second_legs(tables: Tables, rows: Ints, gap_ms: int, state: Cells) -> Lanes:
    rules, first, cost = tables.rules, tables.layout.transfers, fill(state, 0.0)
    for lane in range(width(state)):
        for entry in range(in_lane(get(state, first, 0), lane)):
            since_ms = in_lane(get(state, first, 1 + 2 * entry), lane)
            end = tables.riders[in_lane(get(state, first, 2 + 2 * entry), lane), NEXT_LEG_END]
            own = fill(state, tables.prices.unserved)
            if (
                gap_ms != NEVER
                and since_ms <= rules.first_departure_ms + rows[-1, SLOT] * rules.slot_ms
            ):
                own = _leg_cost(tables, state, gap_ms, since_ms, 0, end, False)
            cost += where(from_bits(state, 1 << lane), own, 0)
    return cost


@helper
def terminal_cost(tables: Tables, rows: Ints, gap_ms: int, state: Cells, usual: Cells) -> Lanes:
    """What the riders who are left after the horizon cost more in `state` than in `usual`."""
    first, lanes, cost = tables.layout.boarded, width(state), fill(state, 0.0)
    per_cell, end = 64 if lanes == 1 else 2, marks_end(tables, state)
    for start in range(first, end, lanes):
        if not any_of(get(state, start, 0) != get(usual, start, 0)):
            continue
        for cell in range(start, min(start + lanes, end)):
            low = (cell - first) * per_cell
            high = min(low + per_cell, tables.starts[-1]) if state[cell] != usual[cell] else low
            for rider in range(low, high):
                now, then = is_marked(state, first, rider), is_marked(usual, first, rider)
                if any_of(but_not(then, now)):
                    own = _cost_of_leaving(tables, state, gap_ms, tables.riders[rider])
                    cost += where(but_not(then, now), own, 0)
                if any_of(but_not(now, then)):
                    own = _cost_of_leaving(tables, usual, gap_ms, tables.riders[rider])
                    cost -= where(but_not(now, then), own, 0)
    if any_of(get(state, tables.layout.transfers, 0) + get(usual, tables.layout.transfers, 0) > 0):
        cost += _cost_of_second_legs(tables, rows, gap_ms, state)
        cost -= _cost_of_second_legs(tables, rows, gap_ms, usual)
    return cost
