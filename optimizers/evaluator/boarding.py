"""Boards riders, on each day of a batch those who are there and can get on."""

from typing import NamedTuple

from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.lanes import (
    Lanes,
    all_of,
    any_of,
    but_not,
    fill,
    get,
    get_real,
    is_marked,
    larger,
    put,
    put_real,
    set_mark,
    where,
)
from optimizers.evaluator.riders import LEG_END, NEXT_LEG_END, OFFSET, STATUS, TIME, UNANSWERED
from optimizers.evaluator.tables import SHIFT, Cells, Tables
from optimizers.evaluator.transfers import board_transfers, note_transfer
from sim.model.clock import NEVER


class Bus(NamedTuple):
    """A bus at a stop, with two sums over its riders: when each came, and when their ride began."""

    room: Lanes
    door_free_ms: Lanes
    came_ms: Lanes
    began_ms: Lanes


class Pickups(NamedTuple):
    """The times that the trip before, this trip and the next are forecast to promise at a stop."""

    last_ms: Lanes
    own_ms: Lanes
    next_ms: Lanes
    held_ms: Lanes  # the planned hold, within which a later booking is still taken


@inner
def may_board(tables: Tables, state: Cells, position: int, rider: int, asked: Lanes) -> Lanes:
    """Of the days that are `asked` about, those on which the rider is left and not turned away."""
    layout, leg_end = tables.layout, tables.riders[rider, LEG_END]
    is_left = but_not(asked, is_marked(state, layout.boarded, rider))
    if tables.rules.alights_early and leg_end != position + 1:
        return is_left
    return but_not(is_left, is_marked(state, layout.skips, leg_end))


@inner
def _seat(bus: Bus, boards: Lanes, since_ms: Lanes, arrival_ms: Lanes, board_ms: int) -> Bus:
    return Bus(
        where(boards, bus.room - 1, bus.room),
        where(boards, larger(bus.door_free_ms, since_ms) + board_ms, bus.door_free_ms),
        where(boards, bus.came_ms + since_ms, bus.came_ms),
        where(boards, bus.began_ms + larger(since_ms, arrival_ms), bus.began_ms),
    )


@inner
def _take_aboard(tables: Tables, state: Cells, on_board: Cells, rider: int, boards: Lanes) -> bool:
    """Say whether the rider has now boarded on all days."""
    has_boarded = is_marked(state, tables.layout.boarded, rider) | boards
    set_mark(state, tables.layout.boarded, rider, has_boarded)
    bound = get(on_board, 0, tables.riders[rider, LEG_END])
    put(on_board, 0, tables.riders[rider, LEG_END], where(boards, bound + 1, bound))
    if tables.riders[rider, NEXT_LEG_END]:
        note_transfer(on_board, tables.rules.last_position, rider, boards)
    return all_of(has_boarded)


@helper
def board_bookings(
    tables: Tables, state: Cells, on_board: Cells, bus: Bus, position: int, pickups: Pickups
) -> tuple[Bus, Lanes]:
    """Board the unanswered bookings that this trip would be promised, and the next's who are early.

    It also returns the time until which the bus waits for those who are late or never come.
    """
    riders, layout = tables.riders, tables.layout
    board_ms = tables.rules.board_ms if position > 0 else 0
    arrival_ms, shift_ms = get(state, layout.arrive, position), get_real(state, SHIFT)
    next_ms = where(is_marked(state, layout.skips, position), -1, pickups.next_ms)
    rider, waits_ms = state[layout.head + position] - 1, fill(state, 0)
    while True:
        rider += 1
        asked_ms, offset_ms = riders[rider, TIME], riders[rider, OFFSET]
        is_open = (bus.room > 0) & (asked_ms <= next_ms)
        if not any_of(is_open):
            break
        if riders[rider, STATUS] != UNANSWERED:
            continue
        is_left = may_board(tables, state, position, rider, is_open)
        is_own = asked_ms <= pickups.own_ms + pickups.held_ms
        due_ms = where(is_own, larger(asked_ms, pickups.own_ms), next_ms)
        if offset_ms == NEVER:
            is_gone = is_marked(state, layout.boarded, rider) | (is_left & is_own)
            set_mark(state, layout.boarded, rider, is_gone)
        else:
            was_late = (asked_ms <= pickups.last_ms) & (offset_ms > 0)  # for the trip before
            due_ms = where(was_late, pickups.last_ms, due_ms)
            until_ms = larger(bus.door_free_ms, where(is_own, due_ms, waits_ms))
            boards = is_left & (due_ms + offset_ms <= until_ms)
            _take_aboard(tables, state, on_board, rider, boards)
            bus = _seat(bus, boards, due_ms + offset_ms, arrival_ms, board_ms)
            shift_ms = where(boards, shift_ms + (due_ms - asked_ms), shift_ms)
            is_left = but_not(is_left, boards)
        waits_ms = where(is_left & is_own, larger(waits_ms, due_ms), waits_ms)
    put_real(state, SHIFT, shift_ms)
    return bus, waits_ms


@inner
def board(
    tables: Tables,
    state: Cells,
    on_board: Cells,
    bus: Bus,
    position: int,
    until_ms: Lanes,
    stands: Lanes,
) -> Bus:
    """Board riders until `until_ms` is past, the door is idle and nobody else can get on.

    `stands` says on which days the bus is at the stop.
    """
    riders, layout = tables.riders, tables.layout
    board_ms = tables.rules.board_ms if position > 0 else 0
    arrival_ms = get(state, layout.arrive, position)
    rider = head = state[layout.head + position] + 0
    has_transfers = position == 0 and any_of(get(state, layout.transfers, 0) > 0)
    while True:
        if has_transfers:
            turn_ms = where(stands, until_ms, -1)
            more = board_transfers(tables, state, on_board, rider, turn_ms, bus.room)
            door_free_ms = larger(bus.door_free_ms, more[1])
            bus = Bus(more[0], door_free_ms, bus.came_ms + more[2], bus.began_ms + more[3])
        since_ms = riders[rider, TIME]
        is_open = stands & (since_ms <= larger(until_ms, bus.door_free_ms)) & (bus.room > 0)
        if not any_of(is_open):
            break
        boards = may_board(tables, state, position, rider, is_open)
        boards &= riders[rider, STATUS] != UNANSWERED
        is_done = _take_aboard(tables, state, on_board, rider, boards)
        bus = _seat(bus, boards, since_ms, arrival_ms, board_ms)
        head += is_done & (head == rider)
        rider += 1
    state[layout.head + position] = head
    return bus
