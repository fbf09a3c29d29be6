"""Moves of the lower level: skips and holds. Each drafts an edit around one trip."""

from optimizers.annealing.drafting import NO_EDIT, Reach, below, chance, draft, sign
from optimizers.annealing.editing import Desk, Edit
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.tables import CALLS, NEVER, SKIP, SLOT, TIME, Ints, Tables
from optimizers.evaluator.trip import hold_ms


@helper
def _find_call(trip: Ints, positions: int, skipped: bool) -> int:
    """A random position that the trip skips, or else that it holds at; -1 if it has none."""
    found, seen = -1, 0
    for position in range(positions):
        call = trip[CALLS + position]
        if call == SKIP if skipped else call > 0:
            seen += 1
            found = position if below(seen) == 0 else found
    return found


@inner
def _quiet_stop(tables: Tables, state: Ints) -> int:
    """A stop that may be skipped: of two at random, the one where the trip spends less time."""
    layout, stops = tables.layout, tables.rules.last_position - 1
    one, other = 1 + below(stops), 1 + below(stops)
    one_ms = state[layout.leave + one] - state[layout.arrive + one]
    return one if one_ms <= state[layout.leave + other] - state[layout.arrive + other] else other


@helper
def skip_move(tables: Tables, desk: Desk, reach: Reach, index: int) -> Edit:
    """Serve a skipped stop, or skip a served one in place of the skips that stand in its way."""
    if tables.rules.last_position < 2:
        return NO_EDIT
    position = _quiet_stop(tables, desk.states[below(len(desk.states)), index + 1])
    column = CALLS + position
    if desk.rows[index, column] == SKIP:
        edit = draft(desk, index, 1)
        desk.draft[0, column] = 0
        return edit
    first = index - (index > reach.first and desk.rows[index - 1, column] == SKIP)
    last = index + (index + 1 < reach.stop and desk.rows[index + 1, column] == SKIP)
    edit = draft(desk, first, last - first + 1)
    trip = desk.draft[index - first]
    given_up = _find_call(trip, tables.rules.last_position, True) if chance(15) else -1
    if given_up >= 0:
        trip[CALLS + given_up] = 0
    for row in range(edit.new):
        desk.draft[row, column] = 0
    for beside in (column - 1, column + 1):
        trip[beside] = max(trip[beside], 0)
    trip[column] = SKIP
    return edit


@helper
def _lengthen(tables: Tables, trip: Ints, state: Ints, position: int, by_ms: int) -> int:
    """Lengthen or shorten a hold as far as the rules allow; return by how much."""
    if trip[CALLS + position] == SKIP:
        return 0
    ready_ms = state[tables.layout.ready + position]
    was_ms = hold_ms(tables, trip[CALLS + position], ready_ms)
    new_ms = max(0, min(was_ms + by_ms, tables.rules.max_hold_ms))
    trip[CALLS + position] = new_ms + ready_ms if tables.rules.holds_until and new_ms else new_ms
    return new_ms - was_ms


@helper
def _next_booking(tables: Tables, state: Ints, position: int) -> int:
    """The first rider booked at a stop after the trip has left it, or the stop's stopper."""
    rider = state[tables.layout.head + position]
    while tables.riders[rider, TIME] <= state[tables.layout.leave + position]:
        rider += 1
    return rider


@inner
def _missed_by_ms(tables: Tables, state: Ints, position: int) -> int:
    """How long after the trip has left a stop the next rider comes there."""
    left_ms = state[tables.layout.leave + position]
    comes_ms = tables.riders[_next_booking(tables, state, position), TIME]
    if position == 0:
        first = tables.layout.transfers + 1
        for entry in range(first, first + 2 * state[first - 1], 2):
            if left_ms < state[entry] < comes_ms:
                comes_ms = state[entry]
    return comes_ms - left_ms


@inner
def _catch(tables: Tables, trip: Ints, state: Ints) -> bool:
    """Hold just long enough to catch a booking, at its stop or at stops before it."""
    layout, positions = tables.layout, tables.rules.last_position
    stop = below(positions)
    missed_ms = _missed_by_ms(tables, state, stop)
    for _ in range(below(3)):
        other = below(positions)
        other_ms = _missed_by_ms(tables, state, other)
        if other_ms < missed_ms:
            stop, missed_ms = other, other_ms
    if missed_ms > NEVER // 2 or trip[CALLS + stop] == SKIP:
        return False
    if chance(20):
        rider = _next_booking(tables, state, stop)
        if tables.riders[rider, TIME] < NEVER and tables.riders[rider + 1, TIME] < NEVER:
            missed_ms = tables.riders[rider + 1, TIME] - state[layout.leave + stop]
    position = stop if chance(60) else below(1 + below(stop + 1))
    ready_ms = state[layout.ready + position]
    held_ms = hold_ms(tables, max(trip[CALLS + position], 0), ready_ms)
    missed_ms += state[layout.leave + position] - ready_ms - held_ms  # boarding outlasted the hold
    while missed_ms > 0 and position >= 0:
        missed_ms -= _lengthen(tables, trip, state, position, missed_ms)
        position -= 1
    return missed_ms <= 0


@inner
def _rework_hold(tables: Tables, trip: Ints, state: Ints) -> bool:
    """Drop a hold, end it at an earlier booking, or move it to another stop."""
    positions = tables.rules.last_position
    position = _find_call(trip, positions, False)
    if position < 0:
        return False
    roll = below(100)
    by_ms = -tables.rules.max_hold_ms
    if roll < 25:
        rider = _next_booking(tables, state, position) - 2
        ends_ms = state[tables.layout.ready + position]
        ends_ms += hold_ms(tables, trip[CALLS + position], ends_ms)
        by_ms = min(tables.riders[max(rider, 0), TIME] - ends_ms, -1)
    elif roll < 40:
        by_ms = -1000 * (1 + below(1 + below(30)))
    freed_ms = -_lengthen(tables, trip, state, position, by_ms)
    other = position + sign() * (1 + below(3))
    if chance(45) and 0 <= other < positions:
        _lengthen(tables, trip, state, other, freed_ms)
        if other > position and tables.rules.holds_until and trip[CALLS + other] > 0:
            trip[CALLS + other] = max(trip[CALLS + other] - freed_ms, 0)  # it gets there sooner
    return True


@helper
def hold_move(tables: Tables, desk: Desk, reach: Reach, index: int) -> Edit:
    rules, state = tables.rules, desk.states[below(len(desk.states)), index + 1]
    edit, trip = draft(desk, index, 1), desk.draft[0]
    roll, early = below(100), below(1 + below(1 + below(rules.last_position)))
    if roll < 45:
        return edit if _catch(tables, trip, state) else NO_EDIT
    if roll < 80:
        return edit if _rework_hold(tables, trip, state) else NO_EDIT
    if roll < 90 and reach.freedom.departures:  # leave sooner and hold, or later and hold less
        step = sign()
        trip[SLOT] -= step
        if not _lengthen(tables, trip, state, early, step * rules.slot_ms):
            return NO_EDIT
        for position in range(early + 1 if rules.holds_until else 0):
            if trip[CALLS + position] > 0:
                trip[CALLS + position] = max(trip[CALLS + position] - step * rules.slot_ms, 0)
        return edit
    by_ms = rules.max_hold_ms if chance(50) else 1000 * (1 + below(30))
    return edit if _lengthen(tables, trip, state, early, by_ms) else NO_EDIT
