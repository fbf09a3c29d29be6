"""Simulates one trip as `sim.processes.bus` does, from the state that the trip before left."""

from typing import NamedTuple

from optimizers.evaluator.base_rules import (
    base_hold_ms,
    base_skips,
    last_trip_hold_ms,
    may_skip_next,
    price_delay,
)
from optimizers.evaluator.boarding import Bus, Pickups, board, board_bookings
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.lanes import (
    Lanes,
    any_of,
    but_not,
    copy,
    fill,
    get,
    get_real,
    is_marked,
    larger,
    put,
    put_real,
    set_mark,
    smaller,
    total,
    where,
    whole,
    width,
)
from optimizers.evaluator.road import delay_ms, link_ms, usual_ms
from optimizers.evaluator.tables import (
    CALLS,
    COST,
    FINISHED,
    MODULES,
    RIDE,
    RUNNING,
    SHIFT,
    SKIP,
    SLOT,
    WAIT,
    WALK,
    Cells,
    Ints,
    Tables,
)
from optimizers.evaluator.transfers import cells_in_use, queue_transfers
from sim.model.clock import NEVER

DRIVING, ARRIVED, BOARDING, HOLDING = range(4)


class Progress(NamedTuple):
    """Where a bus is: driving to a position since `time_ms`, or there until `time_ms` at least."""

    position: int
    phase: int
    time_ms: Lanes
    door_free_ms: int
    room: int


@inner
def select_batch(tables: Tables, batch: int) -> None:
    """Put that batch's riders in the tables, which a kernel has taken `by_reference`."""
    batches, own = tables.batches, min(batch, len(tables.batches.riders) - 1)
    tables.riders, tables.starts = batches.riders[own], batches.starts[own]  # type: ignore[misc]


@inner
def marks_end(tables: Tables, state: Cells) -> int:
    """The cell after the marks of the riders that the tables have now."""
    marks = tables.starts[tables.rules.last_position + 1]
    return tables.layout.boarded + (marks >> (6 if width(state) == 1 else 1)) + 1


@inner
def gap_after(tables: Tables, rows: Ints, index: int) -> int:
    """The planned time from one trip's departure to the next."""
    if index + 1 == len(rows):
        return NEVER
    return (rows[index + 1, SLOT] - rows[index, SLOT]) * tables.rules.slot_ms


@inner
def enter_trip(tables: Tables, trip: Ints, before: Cells, state: Cells) -> None:
    """Put the trip's plan in its state, less any skip that the trip ahead has made."""
    layout = tables.layout
    state[layout.trip + SLOT], state[layout.trip + MODULES] = trip[SLOT], trip[MODULES]
    for position in range(len(trip) - CALLS):
        skips = but_not(trip[CALLS + position] == SKIP, is_marked(before, layout.skips, position))
        set_mark(state, layout.skips, position, skips)


@inner
def at_the_start(tables: Tables, batch: int, trip: Ints, before: Cells) -> Progress:
    rules, layout = tables.rules, tables.layout
    planned_ms = rules.first_departure_ms + trip[SLOT] * rules.slot_ms
    start_ms = larger(
        planned_ms + delay_ms(tables.road, batch, planned_ms),
        get(before, layout.arrive, 0) + rules.min_headway_ms,
    )
    if rules.fleet:
        start_ms = larger(start_ms, get(before, layout.free, trip[MODULES] - 1))
    return Progress(0, DRIVING, start_ms, 0, trip[MODULES] * rules.module_capacity)


@inner
def _return_modules(tables: Tables, state: Cells, modules: int, end_ms: Lanes) -> None:
    free, fleet = tables.layout.free, tables.rules.fleet
    start_ms = get(state, tables.layout.arrive, 0)
    for module in range(fleet):
        # No later trip can tell apart two times before this one's start. Making them one
        # lets states that differ in nothing else compare equal.
        if module + modules < fleet:
            put(state, free, module, larger(get(state, free, module + modules), start_ms))
        else:
            put(state, free, module, end_ms + tables.rules.turnaround_ms)


@inner
def hold_ms(tables: Tables, planned: int, ready_ms: Lanes) -> Lanes:
    if tables.rules.holds_until:
        return smaller(larger(planned - ready_ms, 0), tables.rules.max_hold_ms)
    return 0 * ready_ms + max(planned, 0)


@inner
def _set_down(tables: Tables, state: Cells, on_board: Cells, position: int) -> Lanes:
    """Let off those whose leg ends here, or at a next stop that is skipped; count them."""
    leaving = get(on_board, 0, position)
    put(on_board, 0, position, 0)
    if tables.rules.alights_early and position < tables.rules.last_position:
        bound = get(on_board, 0, position + 1)
        walkers = where(is_marked(state, tables.layout.skips, position + 1), bound, 0)
        put(on_board, 0, position + 1, bound - walkers)
        put_real(
            state, WALK, get_real(state, WALK) + walkers * (1.0 * tables.road.walk_ms[position])
        )
        leaving += walkers
    return leaving


@inner
def _decide_skip(
    tables: Tables,
    gap_ms: int,
    before: Cells,
    state: Cells,
    on_board: Cells,
    position: int,
    room: Lanes,
    now_ms: Lanes,
) -> None:
    may, marks = may_skip_next(tables, before, state, on_board, position), tables.layout.skips
    if any_of(may):
        room, walkers = room + get(on_board, 0, position), get(on_board, 0, position + 1)
        delay = price_delay(tables, gap_ms, before, state, position, room, now_ms)
        skips = base_skips(tables, state, delay, position, walkers, now_ms, may)
        set_mark(state, marks, position + 1, skips | is_marked(state, marks, position + 1))


@inner
def _whole_hold_ms(
    tables: Tables,
    planned: int,
    gap_ms: int,
    before: Cells,
    state: Cells,
    position: int,
    room: Lanes,
    now_ms: Lanes,
) -> Lanes:
    """The planned hold, and what the base policy adds to it."""
    held_ms, base_policy = hold_ms(tables, planned, now_ms), tables.base_policy
    if not base_policy.active or position == tables.rules.last_position:
        return held_ms
    held_ms += base_policy.usual_holds_ms[int(gap_ms == NEVER), position]
    if base_policy.holds:
        delay = price_delay(tables, gap_ms, before, state, position, room, now_ms)
        held_ms += base_hold_ms(tables, state, delay, position, room, now_ms)
        if gap_ms == NEVER:
            held_ms = larger(held_ms, last_trip_hold_ms(tables, state, delay, position, now_ms))
    return smaller(held_ms, tables.rules.max_hold_ms)


@inner
def _pickups(
    tables: Tables,
    trip: Ints,
    gap_ms: int,
    before: Cells,
    position: int,
    calm_ms: Lanes,
    now_ms: Lanes,
) -> Pickups:
    """Forecast the promised times at a stop that the bus reaches now, or calmly at `calm_ms`."""
    if tables.promises.in_rollout:
        return Pickups(0 * now_ms, now_ms, now_ms, 0 * now_ms)
    own_ms = smaller(calm_ms + tables.promises.allowances_ms[position], tables.rules.latest_ms)
    held_ms = hold_ms(tables, trip[CALLS + position], now_ms)
    last_ms = own_ms - (trip[SLOT] - before[tables.layout.trip + SLOT]) * tables.rules.slot_ms
    next_ms = own_ms + larger(held_ms, 0 if gap_ms == NEVER else gap_ms)
    return Pickups(where(before[tables.layout.arrive] >= 0, last_ms, -1), own_ms, next_ms, held_ms)


@inner
def _add_up(tables: Tables, state: Cells, bus: Bus, ended_ms: Lanes, finished: Lanes) -> None:
    """The cost is the trip's share of the total, less the penalty that it saves by its service."""
    prices, layout = tables.prices, tables.layout
    running_ms = get(state, layout.leave, tables.rules.last_position) - get(state, layout.arrive, 0)
    wait_ms, ride_ms = bus.began_ms - bus.came_ms, ended_ms - bus.began_ms
    put_real(state, RUNNING, running_ms)
    put_real(state, WAIT, wait_ms)
    put_real(state, RIDE, ride_ms)
    put_real(state, FINISHED, finished)
    cost = (
        prices.trip
        + prices.module * state[layout.trip + MODULES]
        + prices.running_ms * running_ms
        + prices.wait_ms * wait_ms
        + prices.ride_ms * ride_ms
        + prices.walk_ms * get_real(state, WALK)
        + prices.shift_ms * get_real(state, SHIFT)
        - prices.unserved * finished
    )
    put_real(state, COST, cost)


@helper
def drive(
    tables: Tables,
    batch: int,
    trip: Ints,
    gap_ms: int,
    before: Cells,
    state: Cells,
    on_board: Cells,
    progress: Progress,
    clock_ms: int,
    waits_ms: Cells,
) -> None:
    """Take a trip, which has been entered in `state`, from `progress` to its end.

    It arrives nowhere before `clock_ms`. In a rollout, promises keep it at a stop until `waits_ms`.
    """
    rules, layout, promises = tables.rules, tables.layout, tables.promises
    copy(before, state, layout.head, marks_end(tables, state))
    copy(before, state, layout.free, cells_in_use(tables, before))
    put_real(state, WALK, 0.0)
    put_real(state, SHIFT, 0.0)
    phase, now_ms, ended_ms, finished = (
        progress.phase,
        progress.time_ms,
        fill(state, 0.0),
        fill(state, 0),
    )
    planned_ms = rules.first_departure_ms + trip[SLOT] * rules.slot_ms
    calm_ms = now_ms - delay_ms(tables.road, batch, planned_ms)
    bus = Bus(fill(state, progress.room), fill(state, progress.door_free_ms), ended_ms, ended_ms)
    forecasts = promises.active and not promises.in_rollout
    for position in range(progress.position, rules.last_position + 1):
        is_served = but_not(True, is_marked(state, layout.skips, position))
        if phase == DRIVING:
            if position > 0:
                accel_ms = where(is_marked(state, layout.skips, position - 1), 0, rules.accel_ms)
                accel_ms += where(is_served, rules.accel_ms, 0)
                now_ms += link_ms(tables, batch, position - 1, now_ms, planned_ms) + accel_ms
                if forecasts:
                    calm_ms += whole(usual_ms(tables.road, position - 1, calm_ms)) + accel_ms
                    calm_ms = smaller(calm_ms, rules.latest_ms)
            now_ms = larger(now_ms, larger(get(before, layout.leave, position), clock_ms))
            now_ms = smaller(now_ms, rules.latest_ms)
            put(state, layout.arrive, position, now_ms)
            if tables.base_policy.skips:
                _decide_skip(tables, gap_ms, before, state, on_board, position, bus.room, now_ms)
        leaving = until_ms = fill(state, 0)
        if phase <= ARRIVED:
            leaving = _set_down(tables, state, on_board, position)
            bus = Bus(bus.room + leaving, now_ms, bus.came_ms, bus.began_ms)
            ended_ms, finished = ended_ms + leaving * (1.0 * now_ms), finished + leaving
            now_ms = now_ms + leaving * rules.alight_ms
        arrival_ms, room, planned = (
            get(state, layout.arrive, position),
            bus.room,
            trip[CALLS + position],
        )
        if promises.active:
            pickups = _pickups(tables, trip, gap_ms, before, position, calm_ms, arrival_ms)
            bus, until_ms = board_bookings(tables, state, on_board, bus, position, pickups)
            if promises.in_rollout:
                until_ms = larger(until_ms, get(waits_ms, 0, position))
        bus = board(tables, state, on_board, bus, position, now_ms, is_served)
        now_ms = ready_ms = smaller(larger(now_ms, bus.door_free_ms), rules.latest_ms)
        if forecasts:
            boarding_ms = (room - bus.room) * (rules.board_ms if position > 0 else 0)
            dwell_ms = larger(leaving * rules.alight_ms, boarding_ms)
            ready_ms = arrival_ms + dwell_ms  # a hold runs while the bus waits for riders
            calm_ms = calm_ms + dwell_ms + hold_ms(tables, planned, ready_ms)
            calm_ms = smaller(calm_ms, rules.latest_ms)
        put(state, layout.ready, position, ready_ms)
        if phase != HOLDING and (planned > 0 or tables.base_policy.active):
            held_ms = _whole_hold_ms(
                tables, planned, gap_ms, before, state, position, bus.room, ready_ms
            )
            until_ms = larger(until_ms, ready_ms + held_ms)
        holds = is_served & (until_ms > now_ms)
        if any_of(holds):
            bus = board(tables, state, on_board, bus, position, until_ms, holds)
            now_ms = smaller(
                where(holds, larger(until_ms, bus.door_free_ms), now_ms), rules.latest_ms
            )
        put(state, layout.leave, position, now_ms)
        phase = DRIVING
    through = get(on_board, 0, rules.last_position + 2)
    if any_of(through > 0):
        queue_transfers(tables, state, on_board)
    _return_modules(tables, state, trip[MODULES], now_ms)
    _add_up(tables, state, bus, ended_ms, finished - through)


@inner
def run_trip(
    tables: Tables,
    batch: int,
    trip: Ints,
    gap_ms: int,
    before: Cells,
    state: Cells,
    on_board: Cells,
) -> None:
    """Fill in `state`: what the trip costs on those days, and what it leaves for the next."""
    enter_trip(tables, trip, before, state)
    start = at_the_start(tables, batch, trip, before)
    drive(tables, batch, trip, gap_ms, before, state, on_board, start, 0, on_board)


@inner
def sum_over_days(tables: Tables, batch: int, values: Lanes) -> float:
    return total(where(get(tables.batches.travellers[batch], 0, 0) >= 0, values, 0))
