"""Boards riders, and keeps the terminal's queue of those who change buses there."""

from typing import NamedTuple

import numpy as np

from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.riders import (
    FILE_ORDER,
    LEG_END,
    NEXT_LEG_END,
    OFFSET,
    STATUS,
    TIME,
    UNANSWERED,
)
from optimizers.evaluator.tables import CALLS, SHIFT, SKIP, Ints, Tables
from sim.model.clock import NEVER


class Bus(NamedTuple):
    """A bus at a stop. Each rider's ride is summed as their end less their beginning."""

    room: int
    door_free_ms: int
    next_rider: int
    wait_ms: int
    ride_ms: int


def new_on_board(tables: Tables) -> Ints:
    """An empty bus: how many get off at each position, then a count and a list of transfers."""
    layout = tables.layout
    return np.zeros(tables.rules.last_position + 2 + layout.width - layout.transfers, np.int64)


@inner
def has_boarded(tables: Tables, state: Ints, rider: int) -> bool:
    return (state[tables.layout.boarded + (rider >> 6)] >> (rider & 63)) & 1 != 0


@inner
def is_turned_away(tables: Tables, trip: Ints, position: int, leg_end: int) -> bool:
    if trip[CALLS + leg_end] != SKIP:
        return False
    return leg_end == position + 1 or not tables.rules.alights_early


@inner
def _seat(bus: Bus, since_ms: int, arrival_ms: int, board_ms: int) -> Bus:
    begins_ms = max(since_ms, arrival_ms)
    return Bus(
        bus.room - 1,
        max(bus.door_free_ms, since_ms) + board_ms,
        bus.next_rider,
        bus.wait_ms + begins_ms - since_ms,
        bus.ride_ms - begins_ms,
    )


@inner
def _take_aboard(tables: Tables, state: Ints, on_board: Ints, rider: int) -> None:
    state[tables.layout.boarded + (rider >> 6)] |= 1 << (rider & 63)
    on_board[tables.riders[rider, LEG_END]] += 1
    if tables.riders[rider, NEXT_LEG_END]:
        count = tables.rules.last_position + 2
        on_board[count] += 1
        on_board[count + on_board[count]] = rider


class Pickups(NamedTuple):
    """The times that the trip before, this trip and the next are forecast to promise at a stop."""

    last_ms: int
    own_ms: int
    next_ms: int
    held_ms: int  # the planned hold, within which a later booking is still taken


@helper
def board_bookings(
    tables: Tables,
    trip: Ints,
    state: Ints,
    on_board: Ints,
    bus: Bus,
    position: int,
    pickups: Pickups,
) -> tuple[Bus, int]:
    """Board the unanswered bookings that this trip would be promised, and the next's who are early.

    It also returns the time until which the bus waits for those who are late or never come.
    """
    riders, arrival_ms = tables.riders, state[tables.layout.arrive + position]
    board_ms = tables.rules.board_ms if position > 0 else 0
    rider, waits_ms = bus.next_rider - 1, 0
    while bus.room > 0 and riders[rider + 1, TIME] <= pickups.next_ms:
        rider += 1
        if riders[rider, STATUS] != UNANSWERED or has_boarded(tables, state, rider):
            continue
        if is_turned_away(tables, trip, position, riders[rider, LEG_END]):
            continue
        asked_ms, offset_ms = riders[rider, TIME], riders[rider, OFFSET]
        is_own = asked_ms <= pickups.own_ms + pickups.held_ms
        due_ms = max(asked_ms, pickups.own_ms) if is_own else pickups.next_ms
        if is_own and offset_ms == NEVER:
            state[tables.layout.boarded + (rider >> 6)] |= 1 << (rider & 63)
        elif asked_ms <= pickups.last_ms and 0 < offset_ms < NEVER:  # late for the trip before
            due_ms = pickups.last_ms
        if due_ms + offset_ms <= max(bus.door_free_ms, due_ms if is_own else waits_ms):
            _take_aboard(tables, state, on_board, rider)
            bus = _seat(bus, due_ms + offset_ms, arrival_ms, board_ms)
            state[SHIFT] += due_ms - asked_ms
        elif is_own:
            waits_ms = max(waits_ms, due_ms)
    return bus, waits_ms


@helper
def _board_transfers(
    tables: Tables, trip: Ints, state: Ints, on_board: Ints, bus: Bus, until_ms: int
) -> Bus:
    """At position 0, board those on a second leg whose turn comes before `bus.next_rider`."""
    riders, first = tables.riders, tables.layout.transfers + 1
    rival = (riders[bus.next_rider, TIME], riders[bus.next_rider, FILE_ORDER])
    kept = first
    for entry in range(first, first + 2 * state[first - 1], 2):
        since_ms, rider = state[entry], state[entry + 1]
        leg_end = riders[rider, NEXT_LEG_END]
        in_turn = since_ms <= until_ms and (since_ms, riders[rider, FILE_ORDER]) < rival
        if in_turn and bus.room > 0 and not is_turned_away(tables, trip, 0, leg_end):
            bus = _seat(bus, since_ms, state[tables.layout.arrive], 0)
            on_board[leg_end] += 1
        else:
            state[kept], state[kept + 1] = since_ms, rider
            kept += 2
    state[first - 1] = (kept - first) // 2
    return bus


@inner
def board(
    tables: Tables, trip: Ints, state: Ints, on_board: Ints, bus: Bus, position: int, until_ms: int
) -> Bus:
    """Board riders until `until_ms` is past, the door is idle and nobody else can get on."""
    riders, layout = tables.riders, tables.layout
    board_ms = tables.rules.board_ms if position > 0 else 0
    arrival_ms, head = state[layout.arrive + position], state[layout.head + position]
    while True:
        if position == 0 and state[layout.transfers] and state[layout.transfers + 1] <= until_ms:
            bus = _board_transfers(tables, trip, state, on_board, bus, until_ms)
        rider = bus.next_rider
        if riders[rider, TIME] > max(until_ms, bus.door_free_ms) or bus.room == 0:
            break
        leg_end = riders[rider, LEG_END]
        if has_boarded(tables, state, rider):
            head += head == rider
        elif riders[rider, STATUS] != UNANSWERED and not is_turned_away(
            tables, trip, position, leg_end
        ):
            head += head == rider
            _take_aboard(tables, state, on_board, rider)
            bus = _seat(bus, riders[rider, TIME], arrival_ms, board_ms)
        bus = Bus(bus.room, bus.door_free_ms, rider + 1, bus.wait_ms, bus.ride_ms)
    state[layout.head + position] = head
    return bus


@inner
def queue_transfers(tables: Tables, state: Ints, on_board: Ints, arrival_ms: int) -> int:
    """Put those who pass the terminal in its queue, by time and file order; count them."""
    riders, first = tables.riders, tables.layout.transfers + 1
    count = tables.rules.last_position + 2
    transfers = on_board[count]
    for aboard in range(count + 1, count + 1 + transfers):
        rider, entry = on_board[aboard], first + 2 * state[first - 1]
        while (
            entry > first
            and state[entry - 2] == arrival_ms
            and riders[state[entry - 1], FILE_ORDER] > riders[rider, FILE_ORDER]
        ):
            state[entry], state[entry + 1] = state[entry - 2], state[entry - 1]
            entry -= 2
        state[entry], state[entry + 1] = arrival_ms, rider
        state[first - 1] += 1
    on_board[count] = 0
    return transfers
