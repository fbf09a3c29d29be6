"""Simulates one trip as `sim.processes.bus` does, from the state that the trip before left."""

from typing import NamedTuple

import numpy as np

from optimizers.evaluator.base_rules import (
    base_hold_ms,
    base_skips,
    last_trip_hold_ms,
    may_skip_next,
    price_delay,
)
from optimizers.evaluator.boarding import Bus, Pickups, board, board_bookings, queue_transfers
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.road import delay_ms, link_ms, usual_ms
from optimizers.evaluator.tables import (
    CALLS,
    FINISHED,
    MODULES,
    RIDE,
    RUNNING,
    SHIFT,
    SKIP,
    SLOT,
    WAIT,
    WALK,
    Ints,
    Tables,
)
from sim.model.clock import NEVER

DRIVING, ARRIVED, BOARDING, HOLDING = range(4)


class Progress(NamedTuple):
    """Where a bus is: driving to a position since `time_ms`, or there until `time_ms` at least."""

    position: int
    phase: int
    time_ms: int
    door_free_ms: int
    room: int


@inner
def copy(source: Ints, target: Ints, start: int, stop: int) -> None:
    for column in range(np.uint64(start), np.uint64(stop)):  # unsigned, so that it vectorizes
        target[column] = source[column]


@inner
def on_day(tables: Tables, day: int) -> Tables:
    """The tables with that day's riders."""
    by_day = tables.by_day
    if len(by_day.rider_count) == 0:
        return tables
    return Tables(
        by_day,
        tables.promises,
        tables.base_policy,
        tables.rules,
        tables.prices,
        tables.layout,
        tables.road,
        by_day.riders[day],
        by_day.rider_count[day],
        by_day.initial_state[day],
    )


@inner
def state_width(tables: Tables, state: Ints) -> int:
    """The columns of a state that are in use."""
    return tables.layout.transfers + 1 + 2 * state[tables.layout.transfers]


@inner
def gap_after(tables: Tables, rows: Ints, index: int) -> int:
    """The planned time from one trip's departure to the next."""
    if index + 1 == len(rows):
        return NEVER
    return (rows[index + 1, SLOT] - rows[index, SLOT]) * tables.rules.slot_ms


@inner
def enter_trip(tables: Tables, trip: Ints, before: Ints, state: Ints) -> None:
    """Put the trip's row in its state, less any skip that the trip ahead has made."""
    for column in range(np.uint64(len(trip))):
        at = np.uint64(tables.layout.trip) + column
        state[at] = 0 if (trip[column] == SKIP) & (before[at] == SKIP) else trip[column]


@inner
def at_the_start(tables: Tables, day: int, trip: Ints, before: Ints) -> Progress:
    rules, layout = tables.rules, tables.layout
    planned_ms = rules.first_departure_ms + trip[SLOT] * rules.slot_ms
    start_ms = max(
        planned_ms + delay_ms(tables.road, day, planned_ms),
        before[layout.arrive] + rules.min_headway_ms,
        before[layout.free + trip[MODULES] - 1] if rules.fleet else 0,
    )
    return Progress(0, DRIVING, start_ms, 0, trip[MODULES] * rules.module_capacity)


@inner
def return_modules(tables: Tables, state: Ints, modules: int, end_ms: int) -> None:
    free, fleet = tables.layout.free, tables.rules.fleet
    start_ms = state[tables.layout.arrive]
    for module in range(fleet):
        # No later trip can tell apart two times before this one's start. Making them one
        # lets states that differ in nothing else compare equal.
        stayed = module + modules < fleet
        back_ms = end_ms + tables.rules.turnaround_ms
        state[free + module] = max(state[free + module + modules], start_ms) if stayed else back_ms


@inner
def hold_ms(tables: Tables, planned: int, ready_ms: int) -> int:
    if tables.rules.holds_until:
        return min(max(planned - ready_ms, 0), tables.rules.max_hold_ms)
    return planned


@inner
def _set_down(tables: Tables, trip: Ints, state: Ints, on_board: Ints, position: int) -> int:
    """Let off those whose leg ends here, or at a next stop that is skipped; count them."""
    leaving, on_board[position] = on_board[position], 0
    if tables.rules.alights_early and trip[CALLS + position + 1] == SKIP:
        state[WALK] += on_board[position + 1] * tables.road.walk_ms[position]
        leaving += on_board[position + 1]
        on_board[position + 1] = 0
    state[FINISHED] += leaving
    return leaving


@inner
def _whole_hold_ms(
    tables: Tables, trip: Ints, gap_ms: int, before: Ints, bus: Bus, position: int, now_ms: int
) -> int:
    """The planned hold, and what the base policy adds to it."""
    planned, base_policy = trip[CALLS + position], tables.base_policy
    held_ms = hold_ms(tables, planned, now_ms) if planned > 0 else 0
    if not base_policy.active or position == tables.rules.last_position:
        return held_ms
    held_ms += base_policy.usual_holds_ms[int(gap_ms == NEVER), position]
    if base_policy.holds:
        delay = price_delay(tables, trip, gap_ms, before, position, bus.room, now_ms)
        held_ms += base_hold_ms(tables, trip, delay, position, bus.next_rider, bus.room, now_ms)
        if gap_ms == NEVER:
            held_ms = max(held_ms, last_trip_hold_ms(tables, delay, position, now_ms))
    return min(held_ms, tables.rules.max_hold_ms)


@inner
def _pickups(
    tables: Tables, trip: Ints, gap_ms: int, before: Ints, position: int, calm_ms: int, now_ms: int
) -> Pickups:
    """Forecast the promised times at a stop that the bus reaches now, or calmly at `calm_ms`."""
    if tables.promises.in_rollout:
        return Pickups(0, now_ms, now_ms, 0)
    own_ms = calm_ms + tables.promises.allowances_ms[position]
    held_ms = hold_ms(tables, trip[CALLS + position], now_ms)
    last_ms = own_ms - (trip[SLOT] - before[tables.layout.trip + SLOT]) * tables.rules.slot_ms
    next_ms = own_ms + (held_ms if gap_ms == NEVER else max(held_ms, gap_ms))
    return Pickups(last_ms if before[tables.layout.arrive] >= 0 else -1, own_ms, next_ms, held_ms)


@helper
def drive(
    tables: Tables,
    day: int,
    gap_ms: int,
    before: Ints,
    state: Ints,
    on_board: Ints,
    progress: Progress,
    clock_ms: int,
    waits_ms: Ints,
) -> None:
    """Take the trip in `state` from `progress` to its end.

    It arrives nowhere before `clock_ms`, and known promises keep it at a stop until `waits_ms`.
    """
    rules, layout, trip = tables.rules, tables.layout, state[tables.layout.trip :]
    copy(before, state, layout.head, state_width(tables, before))
    state[WALK] = state[FINISHED] = state[SHIFT] = 0
    phase, now_ms, has_promises = progress.phase, progress.time_ms, tables.promises.active
    planned_ms = rules.first_departure_ms + trip[SLOT] * rules.slot_ms
    calm_ms = now_ms - delay_ms(tables.road, day, planned_ms)
    bus = Bus(progress.room, progress.door_free_ms, state[layout.head + progress.position], 0, 0)
    for position in range(progress.position, rules.last_position + 1):
        is_served = trip[CALLS + position] != SKIP
        if phase == DRIVING:
            if position > 0:
                accel_ms = rules.accel_ms * (int(trip[CALLS + position - 1] != SKIP) + is_served)
                now_ms += link_ms(tables.road, day, position - 1, now_ms) + accel_ms
                if has_promises:
                    calm_ms += int(usual_ms(tables.road, position - 1, calm_ms)) + accel_ms
            now_ms = max(now_ms, before[layout.leave + position], clock_ms)
            state[layout.arrive + position] = state[layout.ready + position] = now_ms
            if tables.base_policy.skips and may_skip_next(tables, trip, before, on_board, position):
                room = bus.room + on_board[position]
                delay = price_delay(tables, trip, gap_ms, before, position, room, now_ms)
                if base_skips(tables, state, delay, position, on_board[position + 1], now_ms):
                    trip[CALLS + position + 1] = SKIP
        if is_served:
            leaving = until_ms = 0
            if phase <= ARRIVED:
                leaving = _set_down(tables, trip, state, on_board, position)
                head, ride_ms = state[layout.head + position], bus.ride_ms + leaving * now_ms
                bus = Bus(bus.room + leaving, now_ms, head, bus.wait_ms, ride_ms)
                now_ms += leaving * rules.alight_ms
            arrival_ms, room = state[layout.arrive + position], bus.room
            if has_promises:
                pickups = _pickups(tables, trip, gap_ms, before, position, calm_ms, arrival_ms)
                bus, until_ms = board_bookings(
                    tables, trip, state, on_board, bus, position, pickups
                )
                until_ms = max(until_ms, waits_ms[position])
            bus = board(tables, trip, state, on_board, bus, position, now_ms)
            now_ms = max(now_ms, bus.door_free_ms)
            ready_ms = now_ms
            if has_promises and not tables.promises.in_rollout:
                boarding_ms = (room - bus.room) * rules.board_ms * (position > 0)
                dwell_ms = max(leaving * rules.alight_ms, boarding_ms)
                ready_ms = arrival_ms + dwell_ms  # a hold runs while the bus waits for riders
                calm_ms += dwell_ms + hold_ms(tables, trip[CALLS + position], ready_ms)
            state[layout.ready + position] = ready_ms
            if phase != HOLDING:
                held_ms = _whole_hold_ms(tables, trip, gap_ms, before, bus, position, ready_ms)
                until_ms = max(until_ms, ready_ms + held_ms)
            if until_ms > now_ms:
                bus = board(tables, trip, state, on_board, bus, position, until_ms)
                now_ms = max(until_ms, bus.door_free_ms)
        state[layout.leave + position] = now_ms
        phase = DRIVING
    end_ms = state[layout.arrive + rules.last_position]
    state[FINISHED] -= queue_transfers(tables, state, on_board, end_ms)
    return_modules(tables, state, trip[MODULES], now_ms)
    state[RUNNING] = now_ms - state[layout.arrive]
    state[WAIT], state[RIDE] = bus.wait_ms, bus.ride_ms


@inner
def run_trip(
    tables: Tables, day: int, trip: Ints, gap_ms: int, before: Ints, state: Ints, on_board: Ints
) -> None:
    """Fill in `state`: what the trip costs on that day, and what it leaves for the next."""
    enter_trip(tables, trip, before, state)
    start = at_the_start(tables, day, trip, before)
    drive(tables, day, gap_ms, before, state, on_board, start, 0, tables.promises.no_waits_ms)


@inner
def trip_cost(tables: Tables, state: Ints) -> float:
    """The trip's share of the total, less the penalty that it saves by serving its riders."""
    prices = tables.prices
    return (
        prices.trip
        + prices.module * state[tables.layout.trip + MODULES]
        + prices.running_ms * state[RUNNING]
        + prices.wait_ms * state[WAIT]
        + prices.ride_ms * state[RIDE]
        + prices.walk_ms * state[WALK]
        + prices.shift_ms * state[SHIFT]
        - prices.unserved * state[FINISHED]
    )
