"""Edits to a plan: each is drafted by a move, repaired, tried, and perhaps kept.

Evaluation is incremental. Trips after an edit run again only until one starts as it did before.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizers.evaluator.boarding import new_on_board
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.tables import CALLS, MODULES, SKIP, SLOT, Ints, Tables, blank_rows
from optimizers.evaluator.trip import copy, gap_after, on_day, run_trip, state_width, trip_cost
from optimizers.evaluator.whole_day import run_day, standard_error
from sim.model.clock import NEVER

MOST_DRAFTED = 24
_FEWEST_DAYS = 4  # on which an edit is tried before it may be given up


class Bounds(NamedTuple):
    """The levers that moves may use, and the range of formations."""

    departures: bool
    fewest_modules: int
    most_modules: int
    skips: bool
    holds: bool


class Window(NamedTuple):
    """A time window. Moves may change the trips from `first` up to `stop`."""

    first: int
    stop: int
    bounds: Bounds


class Edit(NamedTuple):
    """Replace `old` trips, from index `first` on, with the first `new` rows of the draft."""

    first: int
    old: int
    new: int


class Workspace(NamedTuple):
    """A plan that is being edited, with its state before every trip on every day."""

    rows: Ints
    best: Ints  # the cheapest rows so far
    trips: Ints  # one number: the rows in use
    states: Ints  # [day, trip]
    draft: Ints
    trial: Ints  # [day, n]: the states after the trips that the last edit ran
    trial_count: Ints  # [day]
    on_board: Ints


def new_workspace(tables: Tables, rows: Ints, spare_rows: int = 0) -> tuple[Workspace, float]:
    """A workspace with room for some more trips, and the plan's mean cost."""
    days, room = len(tables.road.traffic), len(rows) + spare_rows
    padded = np.concatenate([rows, blank_rows(tables.rules, spare_rows)])
    work = Workspace(
        padded,
        padded.copy(),
        np.array([len(rows)]),
        np.empty((days, room + 1, tables.layout.width), np.int64),
        blank_rows(tables.rules, MOST_DRAFTED),
        np.empty((days, room + 1, tables.layout.width), np.int64),
        np.zeros(days, np.int64),
        new_on_board(tables),
    )
    costs = [run_day(tables, day, rows, work.states[day], work.on_board) for day in range(days)]
    return work, math.fsum(costs) / days


@helper
def draft(work: Workspace, first: int, count: int) -> Edit:
    """Copy trips to the draft, as an edit that changes nothing yet."""
    for row in range(count):
        copy(work.rows[first + row], work.draft[row], 0, work.rows.shape[1])
    return Edit(first, count, count)


@helper
def repair(tables: Tables, work: Workspace, window: Window, edit: Edit) -> bool:
    """Drop the drafted skips that clash with a neighbour's; say if the edit is then allowed."""
    rules, bounds, after = tables.rules, window.bounds, edit.first + edit.old
    if edit.old + edit.new == 0 or work.trips[0] + edit.new - edit.old > len(work.rows):
        return False
    has_previous, previous = edit.first > 0, work.rows[max(edit.first - 1, 0)]
    for row in range(edit.new + (after < work.trips[0])):
        drafted = row < edit.new
        trip = work.draft[row] if drafted else work.rows[after]
        earliest = previous[SLOT] + rules.min_gap_slots if has_previous else 0
        if not earliest <= trip[SLOT] < rules.slots:
            return False
        if drafted and not bounds.fewest_modules <= trip[MODULES] <= bounds.most_modules:
            return False
        for column in range(CALLS, len(trip) if has_previous and bounds.skips else 0):
            if (trip[column] == SKIP) & (previous[column] == SKIP):
                if edit.new == 0:
                    return False
                (trip if drafted else previous)[column] = 0
        has_previous, previous = True, trip
    if len(work.states) > 1 and after == work.trips[0] and has_previous:
        # In traffic the last trip plans no skips: riders whom it turned away would be stranded.
        for column in range(CALLS, len(previous)):
            if previous[column] == SKIP:
                if edit.new == 0:
                    return False
                previous[column] = 0
    return True


@inner
def _is_unaffected(tables: Tables, trip: Ints, own: Ints, was: Ints, now: Ints) -> bool:
    """Whether a trip, whose state is `own`, runs the same after the state `now` as after `was`."""
    rules, layout = tables.rules, tables.layout
    differs = 0
    # The base policy and the forecast of promises use all of the trip ahead's times and skips.
    uses_all = tables.base_policy.skips or tables.base_policy.holds or tables.promises.active
    first = layout.trip if uses_all else layout.boarded
    for column in range(np.uint64(first), np.uint64(state_width(tables, now))):
        differs |= was[column] ^ now[column]
    if differs or uses_all:
        return not differs
    for position in range(rules.last_position + 1):
        left_ms, leaves_ms = was[layout.leave + position], now[layout.leave + position]
        blocks = max(left_ms, leaves_ms) >= own[layout.arrive + position]
        differs |= (left_ms != leaves_ms) & blocks
    started_ms, starts_ms = was[layout.arrive], now[layout.arrive]
    planned_ms = rules.first_departure_ms + trip[SLOT] * rules.slot_ms
    starts_freely = max(started_ms, starts_ms) + rules.min_headway_ms <= planned_ms
    return not differs and (started_ms == starts_ms or starts_freely)


@inner
def _gap_after_draft(tables: Tables, work: Workspace, edit: Edit, row: int) -> int:
    if row + 1 < edit.new:
        return gap_after(tables, work.draft, row)
    if edit.first + edit.old == work.trips[0]:
        return NEVER
    return (work.rows[edit.first + edit.old, SLOT] - work.draft[row, SLOT]) * tables.rules.slot_ms


@inner
def _try_on_day(tables: Tables, work: Workspace, edit: Edit, day: int) -> float:
    rows, states, trial = work.rows[: work.trips[0]], work.states[day], work.trial[day]
    tables = on_day(tables, day)
    change, done, index = 0.0, 0, edit.first + edit.old
    for replaced in range(edit.first, index):
        change -= trip_cost(tables, states[replaced + 1])
    before = states[edit.first]
    while done < edit.new or index < len(rows):
        if done < edit.new:
            trip, gap_ms = work.draft[done], _gap_after_draft(tables, work, edit, done)
        else:
            trip, gap_ms = rows[index], gap_after(tables, rows, index)
            if _is_unaffected(tables, trip, states[index + 1], states[index], before):
                break
            index += 1
            change -= trip_cost(tables, states[index])
        run_trip(tables, day, trip, gap_ms, before, trial[done], work.on_board)
        before = trial[done]
        change += trip_cost(tables, before)
        done += 1
    work.trial_count[day] = done
    return change


@helper
def widen(tables: Tables, work: Workspace, edit: Edit) -> Edit:
    """Add the trip before to an edit that moves a departure, if that trip looks at its gap."""
    keeps_slot = edit.new and edit.old and work.draft[0, SLOT] == work.rows[edit.first, SLOT]
    if not (tables.base_policy.active or tables.promises.active) or edit.first == 0 or keeps_slot:
        return edit
    _slide(work.draft, 0, edit.new, 1)
    copy(work.rows[edit.first - 1], work.draft[0], 0, work.rows.shape[1])
    return Edit(edit.first - 1, edit.old + 1, edit.new + 1)


@helper
def try_edit(tables: Tables, work: Workspace, edit: Edit, limit: float) -> float:
    """By how much the edit would change the mean cost.

    It is infinite if, part way through the days, the mean is a standard error above `limit`.
    """
    total = squares = 0.0
    for day in range(len(work.states)):
        if day >= _FEWEST_DAYS and day % 2 == 0:  # days come in opposite pairs
            mean = total / day
            if mean - limit > standard_error(mean, squares, day):
                return math.inf
        change = _try_on_day(tables, work, edit, day)
        total, squares = total + change, squares + change * change
    return total / len(work.states)


@inner
def _slide(table: Ints, start: int, stop: int, by: int) -> None:
    for step in range(stop - start if by else 0):
        row = stop - 1 - step if by > 0 else start + step
        copy(table[row], table[row + by], 0, table.shape[1])


@helper
def keep_edit(tables: Tables, work: Workspace, edit: Edit) -> None:
    """Make the edit that was tried last."""
    count, growth = work.trips[0], edit.new - edit.old
    _slide(work.rows, edit.first + edit.old, count, growth)
    for row in range(edit.new):
        copy(work.draft[row], work.rows[edit.first + row], 0, work.rows.shape[1])
    for day in range(len(work.states)):
        states = work.states[day]
        _slide(states, edit.first + edit.old + 1, count + 1, growth)
        for row in range(work.trial_count[day]):
            state = work.trial[day, row]
            copy(state, states[edit.first + 1 + row], 0, state_width(tables, state))
    work.trips[0] += growth
