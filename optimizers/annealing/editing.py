"""Edits to a plan: each is drafted by a move, repaired, tried, and perhaps kept.

Evaluation is incremental. Trips after an edit run again only until one starts as it did before.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.lanes import Lanes, any_of, copy, fill, get, get_real, larger, width
from optimizers.evaluator.tables import (
    CALLS,
    COST,
    FINISHED,
    MODULES,
    SKIP,
    SLOT,
    Cells,
    Ints,
    Tables,
    blank_rows,
    new_cells,
)
from optimizers.evaluator.terminal_cost import terminal_cost
from optimizers.evaluator.transfers import cells_in_use, new_on_board
from optimizers.evaluator.trip import gap_after, run_trip, select_batch, sum_over_days
from optimizers.evaluator.whole_day import run_plan, standard_error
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
    reach: int = NEVER  # A move is first judged on so many of the trips after it.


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
    states: Cells  # [batch, trip]
    draft: Ints
    trial: Cells  # [batch, n]: the states after the trips that the last edit ran
    trial_count: Ints  # [batch]
    on_board: Cells


def new_workspace(tables: Tables, rows: Ints, spare_rows: int = 0) -> tuple[Workspace, float]:
    """A workspace with room for some more trips, and the plan's mean cost."""
    batches, room = len(tables.batches.travellers), len(rows) + spare_rows
    padded = np.concatenate([rows, blank_rows(tables.rules, spare_rows)])
    work = Workspace(
        padded,
        padded.copy(),
        np.array([len(rows)]),
        new_cells(tables, batches, room + 1, tables.layout.size),
        blank_rows(tables.rules, MOST_DRAFTED),
        new_cells(tables, batches, room + 1, tables.layout.size),
        np.zeros(batches, np.int64),
        new_on_board(tables),
    )
    return work, run_plan(tables, rows, work.states)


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
        for column in range(CALLS, len(trip) if has_previous else 0):
            if (trip[column] == SKIP) & (previous[column] == SKIP):
                if edit.new == 0:
                    return False
                (trip if drafted else previous)[column] = 0
        has_previous, previous = True, trip
    if tables.batches.days > 1 and after == work.trips[0] and has_previous:
        # In traffic the last trip plans no skips: riders whom it turned away would be stranded.
        for column in range(CALLS, len(previous)):
            if previous[column] == SKIP:
                if edit.new == 0:
                    return False
                previous[column] = 0
    return True


@inner
def _is_unaffected(tables: Tables, trip: Ints, own: Cells, was: Cells, now: Cells) -> bool:
    """Whether a trip, whose state is `own`, runs the same after the state `now` as after `was`."""
    rules, layout = tables.rules, tables.layout
    # The base policy and the forecast of promises use all of the trip ahead's times and skips.
    uses_all = tables.base_policy.skips or tables.base_policy.holds or tables.promises.active
    first = layout.trip if uses_all else layout.boarded
    for cell in range(first, cells_in_use(tables, now), width(now)):
        if any_of(get(was, cell, 0) != get(now, cell, 0)):
            return False
    if uses_all:
        return True
    started_ms, starts_ms = get(was, layout.arrive, 0), get(now, layout.arrive, 0)
    planned_ms = rules.first_departure_ms + trip[SLOT] * rules.slot_ms
    is_close = larger(started_ms, starts_ms) + rules.min_headway_ms > planned_ms
    differs = (started_ms != starts_ms) & is_close
    for position in range(rules.last_position + 1):
        left_ms, leaves_ms = get(was, layout.leave, position), get(now, layout.leave, position)
        blocks = larger(left_ms, leaves_ms) >= get(own, layout.arrive, position)
        differs = differs | ((left_ms != leaves_ms) & blocks)
    return not any_of(differs)


@inner
def _gap_after_draft(tables: Tables, work: Workspace, edit: Edit, row: int) -> int:
    if row + 1 < edit.new:
        return gap_after(tables, work.draft, row)
    if edit.first + edit.old == work.trips[0]:
        return NEVER
    return (work.rows[edit.first + edit.old, SLOT] - work.draft[row, SLOT]) * tables.rules.slot_ms


@inner
def _try_on_batch(tables: Tables, work: Workspace, edit: Edit, batch: int, reach: int) -> Lanes:
    """Run the edit and at most `reach` later trips. If that is not all, estimate the rest."""
    rows, states, trial = work.rows[: work.trips[0]], work.states[batch], work.trial[batch]
    select_batch(tables, batch)
    change, served, done, index = fill(states, 0.0), fill(states, 0.0), 0, edit.first + edit.old
    before, gap_ms = states[edit.first], NEVER
    while done < edit.new or index < len(rows):
        if done < edit.new:
            trip, gap_ms = work.draft[done], _gap_after_draft(tables, work, edit, done)
        elif _is_unaffected(tables, rows[index], states[index + 1], states[index], before):
            reach = NEVER
            break
        elif done == edit.new + reach:
            break
        else:
            trip, gap_ms, index = rows[index], gap_after(tables, rows, index), index + 1
        run_trip(tables, batch, trip, gap_ms, before, trial[done], work.on_board)
        before, done = trial[done], done + 1
        change, served = change + get_real(before, COST), served + get_real(before, FINISHED)
    for was in states[edit.first + 1 : index + 1]:
        change, served = change - get_real(was, COST), served - get_real(was, FINISHED)
    work.trial_count[batch] = done
    if reach == NEVER or index == len(rows):
        return change
    left = terminal_cost(tables, rows, gap_ms, before, states[index])
    return change + tables.prices.unserved * served + left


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
def try_edit(tables: Tables, work: Workspace, edit: Edit, limit: float, reach: int) -> float:
    """By how much the edit would change the mean cost.

    It is infinite if, part way through the days, the mean is a standard error above `limit`.
    With a `reach` of NEVER it is otherwise exact, and the edit can be kept.
    """
    total = squares = 0.0
    for batch in range(len(work.states)):
        days = batch * width(work.states)
        if days >= _FEWEST_DAYS and days % 2 == 0:  # days come in opposite pairs
            mean = total / days
            if mean - limit > standard_error(mean, squares, days):
                return math.inf
        change = _try_on_batch(tables, work, edit, batch, reach)
        total += sum_over_days(tables, batch, change)
        squares += sum_over_days(tables, batch, change * change)
    return total / tables.batches.days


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
    for batch in range(len(work.states)):
        states = work.states[batch]
        _slide(states, edit.first + edit.old + 1, count + 1, growth)
        for row in range(work.trial_count[batch]):
            state = work.trial[batch, row]
            copy(state, states[edit.first + 1 + row], 0, cells_in_use(tables, state))
    work.trips[0] += growth
