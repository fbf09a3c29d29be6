"""The moves of the search. Each drafts an edit around one trip, and `propose` picks one."""

from typing import NamedTuple

from optimizers.annealing.editing import MOST_DRAFTED, Edit, Window, Workspace, draft
from optimizers.evaluator.jit import helper, inner, kernel_rng
from optimizers.evaluator.lanes import copy, get, in_lane, is_marked, width
from optimizers.evaluator.riders import TIME
from optimizers.evaluator.tables import CALLS, MODULES, SKIP, SLOT, Cells, Ints, Rules, Tables
from optimizers.evaluator.trip import hold_ms, select_batch
from sim.model.clock import NEVER

NO_EDIT = Edit(0, 0, 0)


@helper
def below(count: int) -> int:
    return int(kernel_rng.random() * count)


@inner
def chance(per_cent: int) -> bool:
    return below(100) < per_cent


@inner
def sign() -> int:
    return 2 * below(2) - 1


# The upper level: departures and formations.


@helper
def _move_trip(rules: Rules, trip: Ints, slots: int) -> None:
    """Move a departure, and with it the times at which the trip's holds end."""
    trip[SLOT] += slots
    for column in range(CALLS, len(trip) if rules.holds_until else 0):
        if trip[column] > 0:
            trip[column] = max(0, trip[column] + slots * rules.slot_ms)


@helper
def _draft_around(work: Workspace, window: Window, index: int, count: int) -> Edit:
    count = min(count, window.stop - window.first)
    first = max(window.first, min(index - below(count), window.stop - count))
    return draft(work, first, count)


@inner
def _stride(rules: Rules, work: Workspace) -> int:
    """A number of slots to move by: mostly few, and now and then up to a few headways."""
    headway = rules.slots / (work.trips[0] + 1)
    return sign() * (1 + int(kernel_rng.random() ** 3 * headway * (3 if chance(5) else 0.5)))


@inner
def _shift(rules: Rules, work: Workspace, window: Window, index: int) -> Edit:
    edit = _draft_around(work, window, index, 1 if chance(65) else 2 + below(4))
    slots, keeps_holds = _stride(rules, work), chance(25)
    for row in range(edit.new):
        if keeps_holds:
            work.draft[row, SLOT] += slots
        else:
            _move_trip(rules, work.draft[row], slots)
    return edit


@inner
def _change_formation(rules: Rules, work: Workspace, window: Window, index: int) -> Edit:
    """Change a formation, perhaps giving a module to the next trip or moving a departure too."""
    edit = _draft_around(work, window, index, 1 + below(2))
    step, trip = sign(), work.draft[below(edit.new)]
    trip[MODULES] += step * (2 if chance(10) else 1)
    if edit.new == 2 and chance(50):
        work.draft[0, MODULES] = work.rows[edit.first, MODULES] + step
        work.draft[1, MODULES] = work.rows[edit.first + 1, MODULES] + step * sign()
    if window.bounds.departures and chance(50):
        _move_trip(rules, work.draft[below(edit.new)], _stride(rules, work))
    return edit


@inner
def _slot_along(work: Workspace, at: float) -> float:
    """The slot at a fractional trip index."""
    index = max(0, min(int(at), work.trips[0] - 2))
    slot, next_slot = work.rows[index, SLOT], work.rows[min(index + 1, work.trips[0] - 1), SLOT]
    return slot + (next_slot - slot) * (at - index)


@inner
def _respace(rules: Rules, work: Workspace, window: Window, index: int) -> Edit:
    """Add or remove trips, and spread the rest, keeping the day's pattern."""
    bounds, wide = window.bounds, chance(15)
    span = _draft_around(work, window, index, 1 + below(MOST_DRAFTED // 2 if wide else 4))
    growth = sign() * (1 + below(1 + span.old // 2) if chance(25) else 1)
    new = max(0, span.old + growth)
    resize = 0
    if bounds.fewest_modules < bounds.most_modules and chance(40):
        resize = -1 if growth > 0 else 1
    rounding = kernel_rng.random()
    for row in range(new):
        at = span.first - 1 + (row + 1) * (span.old + 1) / (new + 1)
        model = max(span.first, min(int(at + 0.5), span.first + span.old - 1))
        trip = work.draft[row]
        copy(work.rows[model], trip, 0, len(trip))
        _move_trip(rules, trip, int(_slot_along(work, at) + rounding) - trip[SLOT])
        if chance(75):
            modules = min(trip[MODULES] + resize, bounds.most_modules)
            trip[MODULES] = max(bounds.fewest_modules, modules)
    return Edit(span.first, span.old, new)


@inner
def _insert(rules: Rules, work: Workspace, window: Window, index: int) -> Edit:
    """Add a plain trip anywhere in a gap, and leave the others as they are."""
    bounds, gap, first = window.bounds, rules.min_gap_slots, min(index + below(2), window.stop)
    earliest = work.rows[first - 1, SLOT] + gap if first > 0 else 0
    latest = work.rows[first, SLOT] - gap if first < work.trips[0] else rules.slots - 1
    trip = work.draft[0]
    for column in range(CALLS, len(trip)):
        trip[column] = 0
    trip[SLOT] = earliest + below(latest - earliest + 1)
    trip[MODULES] = bounds.fewest_modules + below(bounds.most_modules - bounds.fewest_modules + 1)
    return Edit(first, 0, 1)


@helper
def upper_move(rules: Rules, work: Workspace, window: Window, index: int) -> Edit:
    bounds, roll = window.bounds, below(100)
    if window.stop == window.first or (bounds.departures and roll < 4):
        return _insert(rules, work, window, index) if bounds.departures else NO_EDIT
    if bounds.fewest_modules < bounds.most_modules and (roll >= 85 or not bounds.departures):
        return _change_formation(rules, work, window, index)
    if not bounds.departures:
        return NO_EDIT
    if roll < 25:
        return _respace(rules, work, window, index)
    return _shift(rules, work, window, index)


# The lower level: skips and holds.


class Day(NamedTuple):
    """A trip's state on one of the days, by which a move is guided."""

    state: Cells
    lane: int


@inner
def _any_day(tables: Tables, work: Workspace, index: int) -> Day:
    day, lanes = below(tables.batches.days), width(work.states)
    select_batch(tables, day // lanes)
    return Day(work.states[day // lanes, index + 1], day % lanes)


@inner
def _time_ms(day: Day, part: int, position: int) -> int:
    return in_lane(get(day.state, part, position), day.lane)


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
def _quiet_stop(tables: Tables, day: Day) -> int:
    """A stop that may be skipped: of two at random, the one where the trip spends less time."""
    stops = tables.rules.last_position - 1
    one, other = 1 + below(stops), 1 + below(stops)
    one_ms = _time_ms(day, tables.layout.leave, one) - _time_ms(day, tables.layout.arrive, one)
    return (
        one
        if one_ms
        <= _time_ms(day, tables.layout.leave, other) - _time_ms(day, tables.layout.arrive, other)
        else other
    )


@helper
def skip_move(tables: Tables, work: Workspace, window: Window, index: int) -> Edit:
    """Serve a skipped stop, or skip a served one in place of the skips that stand in its way."""
    if tables.rules.last_position < 2:
        return NO_EDIT
    position = _quiet_stop(tables, _any_day(tables, work, index))
    column = CALLS + position
    if work.rows[index, column] == SKIP:
        edit = draft(work, index, 1)
        work.draft[0, column] = 0
        return edit
    first = index - (index > window.first and work.rows[index - 1, column] == SKIP)
    last = index + (index + 1 < window.stop and work.rows[index + 1, column] == SKIP)
    edit = draft(work, first, last - first + 1)
    trip = work.draft[index - first]
    given_up = _find_call(trip, tables.rules.last_position, True) if chance(15) else -1
    if given_up >= 0:
        trip[CALLS + given_up] = 0
    for row in range(edit.new):
        work.draft[row, column] = 0
    for beside in (column - 1, column + 1):
        trip[beside] = max(trip[beside], 0)
    trip[column] = SKIP
    return edit


@helper
def _lengthen(tables: Tables, trip: Ints, day: Day, position: int, by_ms: int) -> int:
    """Lengthen or shorten a hold as far as the rules allow; return by how much."""
    if trip[CALLS + position] == SKIP:
        return 0
    ready_ms = _time_ms(day, tables.layout.ready, position)
    was_ms = hold_ms(tables, trip[CALLS + position], ready_ms)
    new_ms = max(0, min(was_ms + by_ms, tables.rules.max_hold_ms))
    trip[CALLS + position] = new_ms + ready_ms if tables.rules.holds_until and new_ms else new_ms
    return new_ms - was_ms


@helper
def _next_booking(tables: Tables, day: Day, position: int) -> int:
    """The first rider booked at a stop after the trip has left it, or the stop's sentinel."""
    layout = tables.layout
    rider, left_ms = day.state[layout.head + position] + 0, _time_ms(day, layout.leave, position)
    while tables.riders[rider, TIME] <= left_ms or (
        width(day.state) > 1 and in_lane(is_marked(day.state, layout.boarded, rider), day.lane)
    ):
        rider += 1
    return rider


@inner
def _missed_by_ms(tables: Tables, day: Day, position: int) -> int:
    """How long after the trip has left a stop the next rider comes there."""
    left_ms = _time_ms(day, tables.layout.leave, position)
    comes_ms = tables.riders[_next_booking(tables, day, position), TIME]
    if position == 0:
        for entry in range(_time_ms(day, tables.layout.transfers, 0)):
            since_ms = _time_ms(day, tables.layout.transfers, 1 + 2 * entry)
            if left_ms < since_ms < comes_ms:
                comes_ms = since_ms
    return comes_ms - left_ms


@inner
def _catch(tables: Tables, trip: Ints, day: Day) -> bool:
    """Hold just long enough to catch a booking, at its stop or at stops before it."""
    positions = tables.rules.last_position
    stop = below(positions)
    missed_ms = _missed_by_ms(tables, day, stop)
    for _ in range(below(3)):
        other = below(positions)
        other_ms = _missed_by_ms(tables, day, other)
        if other_ms < missed_ms:
            stop, missed_ms = other, other_ms
    if missed_ms > NEVER // 2 or trip[CALLS + stop] == SKIP:
        return False
    if chance(20):
        rider = _next_booking(tables, day, stop)
        if tables.riders[rider, TIME] < NEVER and tables.riders[rider + 1, TIME] < NEVER:
            missed_ms = tables.riders[rider + 1, TIME] - _time_ms(day, tables.layout.leave, stop)
    position = stop if chance(60) else below(1 + below(stop + 1))
    ready_ms = _time_ms(day, tables.layout.ready, position)
    held_ms = hold_ms(tables, max(trip[CALLS + position], 0), ready_ms)
    missed_ms += (
        _time_ms(day, tables.layout.leave, position) - ready_ms - held_ms
    )  # boarding outlasted the hold
    while missed_ms > 0 and position >= 0:
        missed_ms -= _lengthen(tables, trip, day, position, missed_ms)
        position -= 1
    return missed_ms <= 0


@inner
def _rework_hold(tables: Tables, trip: Ints, day: Day) -> bool:
    """Drop a hold, end it at an earlier booking, or move it to another stop."""
    positions = tables.rules.last_position
    position = _find_call(trip, positions, False)
    if position < 0:
        return False
    roll = below(100)
    by_ms = -tables.rules.max_hold_ms
    if roll < 25:
        rider = _next_booking(tables, day, position) - 2
        ends_ms = _time_ms(day, tables.layout.ready, position)
        ends_ms += hold_ms(tables, trip[CALLS + position], ends_ms)
        by_ms = min(tables.riders[max(rider, 0), TIME] - ends_ms, -1)
    elif roll < 40:
        by_ms = -1000 * (1 + below(1 + below(30)))
    freed_ms = -_lengthen(tables, trip, day, position, by_ms)
    other = position + sign() * (1 + below(3))
    if chance(45) and 0 <= other < positions:
        _lengthen(tables, trip, day, other, freed_ms)
        if other > position and tables.rules.holds_until and trip[CALLS + other] > 0:
            trip[CALLS + other] = max(trip[CALLS + other] - freed_ms, 0)  # it gets there sooner
    return True


@helper
def hold_move(tables: Tables, work: Workspace, window: Window, index: int) -> Edit:
    day, rules = _any_day(tables, work, index), tables.rules
    edit, trip = draft(work, index, 1), work.draft[0]
    roll, early = below(100), below(1 + below(1 + below(rules.last_position)))
    if roll < 45:
        return edit if _catch(tables, trip, day) else NO_EDIT
    if roll < 80:
        return edit if _rework_hold(tables, trip, day) else NO_EDIT
    if roll < 90 and window.bounds.departures:  # leave sooner and hold, or later and hold less
        step = sign()
        trip[SLOT] -= step
        if not _lengthen(tables, trip, day, early, step * rules.slot_ms):
            return NO_EDIT
        for position in range(early + 1 if rules.holds_until else 0):
            if trip[CALLS + position] > 0:
                trip[CALLS + position] = max(trip[CALLS + position] - step * rules.slot_ms, 0)
        return edit
    by_ms = rules.max_hold_ms if chance(50) else 1000 * (1 + below(30))
    return edit if _lengthen(tables, trip, day, early, by_ms) else NO_EDIT


@inner
def propose(tables: Tables, work: Workspace, window: Window, index: int) -> Edit:
    lower = window.stop > window.first
    skips, holds = 5 * (window.bounds.skips and lower), 5 * (window.bounds.holds and lower)
    roll = below(2 + skips + holds)
    if roll < skips:
        return skip_move(tables, work, window, index)
    if roll < skips + holds:
        return hold_move(tables, work, window, index)
    return upper_move(tables.rules, work, window, index)
