"""Keeps the queue of those who change buses at a loop's terminal.

Its order differs from day to day, so these functions take the lanes one by one. A bus's riders on
board are how many get off at each position, and then a count and a list of those who will change.
"""

from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.lanes import (
    Lanes,
    any_of,
    fill,
    from_bits,
    get,
    in_lane,
    is_marked,
    most,
    put,
    where,
    width,
)
from optimizers.evaluator.riders import FILE_ORDER, NEXT_LEG_END, TIME
from optimizers.evaluator.tables import Cells, Tables, new_cells


def new_on_board(tables: Tables) -> Cells:
    """An empty bus."""
    layout, lanes = tables.layout, width(tables.batches.initial_states)
    return new_cells(
        tables, (tables.rules.last_position + 2) * lanes + layout.size - layout.transfers
    )


@inner
def cells_in_use(tables: Tables, state: Cells) -> int:
    """A state's queue is as long as the longest of its days'. The others end in zeros."""
    first = tables.layout.transfers
    return first + (1 + 2 * most(get(state, first, 0))) * width(state)


@helper
def note_transfer(on_board: Cells, last_position: int, rider: int, boards: Lanes) -> None:
    lanes = width(on_board)
    for lane in range(lanes):
        if in_lane(boards, lane):
            count = (last_position + 2) * lanes + lane
            on_board[count] += 1
            on_board[count + on_board[count] * lanes] = rider


@helper
def board_transfers(
    tables: Tables, state: Cells, on_board: Cells, rival: int, until_ms: Lanes, room: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Board those whose turn comes by `until_ms` and before the rider `rival`.

    The result is like a `Bus` that had taken only them, with the room that is left.
    """
    riders, layout, lanes = tables.riders, tables.layout, width(state)
    last_ms, came_ms, began_ms = fill(state, 0), fill(state, 0.0), fill(state, 0.0)
    rival_ms, rival_order = riders[rival, TIME], riders[rival, FILE_ORDER]
    if not any_of((get(state, layout.transfers, 0) > 0) & (until_ms >= 0)):
        return room, last_ms, came_ms, began_ms
    for lane in range(lanes):
        first, is_own = layout.transfers + lanes + lane, from_bits(state, 1 << lane)
        kept, end = first, first + 2 * state[first - lanes] * lanes
        for entry in range(first, end, 2 * lanes):
            since_ms, rider = state[entry] + 0, state[entry + lanes]
            leg_end, is_tied = riders[rider, NEXT_LEG_END], since_ms == rival_ms
            in_turn = since_ms < rival_ms or (is_tied and riders[rider, FILE_ORDER] < rival_order)
            is_turned_away = in_lane(is_marked(state, layout.skips, leg_end), lane)
            is_turned_away &= leg_end == 1 or not tables.rules.alights_early
            fits = since_ms <= in_lane(until_ms, lane) and in_lane(room, lane) > 0
            state[entry] = state[entry + lanes] = 0
            if in_turn and fits and not is_turned_away:
                on_board[leg_end * lanes + lane] += 1
                room, last_ms = where(is_own, room - 1, room), where(is_own, since_ms, last_ms)
                came_ms += where(is_own, since_ms, 0)
                began_ms += where(is_own, max(since_ms, state[layout.arrive + lane] + 0), 0)
            else:
                state[kept], state[kept + lanes] = since_ms, rider
                kept += 2 * lanes
        state[first - lanes] = (kept - first) // (2 * lanes)
    return room, last_ms, came_ms, began_ms


@helper
def queue_transfers(tables: Tables, state: Cells, on_board: Cells) -> None:
    """Put those who pass the terminal in its queue, by time and file order."""
    riders, layout, lanes = tables.riders, tables.layout, width(state)
    last, queued = tables.rules.last_position, get(state, layout.transfers, 0)
    for entry in range(2 * most(queued), 2 * most(queued + get(on_board, 0, last + 2))):
        put(state, layout.transfers, 1 + entry, 0)
    for lane in range(lanes):
        first, count = layout.transfers + lanes + lane, (last + 2) * lanes + lane
        arrival_ms = state[layout.arrive + last * lanes + lane]
        for aboard in range(1, on_board[count] + 1):
            rider, entry = (
                on_board[count + aboard * lanes],
                first + 2 * state[first - lanes] * lanes,
            )
            while (
                entry > first
                and state[entry - 2 * lanes] == arrival_ms
                and riders[state[entry - lanes], FILE_ORDER] > riders[rider, FILE_ORDER]
            ):
                state[entry], state[entry + lanes] = arrival_ms, state[entry - lanes]
                entry -= 2 * lanes
            state[entry], state[entry + lanes] = arrival_ms, rider
            state[first - lanes] += 1
        on_board[count] = 0
