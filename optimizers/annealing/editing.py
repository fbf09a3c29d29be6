"""Incremental evaluation: an edit costs the few trips that it touches, not the whole day.

Trips after an edit are run again only until one of them would find the road as it was before.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizers.evaluator.boarding import new_cabin
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.tables import NEVER, SLOT, Ints, Tables
from optimizers.evaluator.trip import copy, gap_after, run_trip, state_width, trip_cost
from optimizers.evaluator.whole_day import run_day

MOST_DRAFTED = 24
_FEWEST_DAYS = 4  # on which an edit is tried before it may be given up


class Edit(NamedTuple):
    """Replace `old` trips, from index `first` on, with the first `new` rows of the draft."""

    first: int
    old: int
    new: int


class Desk(NamedTuple):
    """A plan that is being edited, with its state before every trip on every day."""

    rows: Ints
    trips: Ints  # one number: the rows in use
    states: Ints  # [day, trip]
    draft: Ints
    trial: Ints  # [day, n]: the states after the trips that the last edit ran
    trial_count: Ints  # [day]
    cabin: Ints


def open_desk(tables: Tables, rows: Ints, spare_rows: int = 0) -> tuple[Desk, float]:
    """A desk with room for some more trips, and the plan's mean cost."""
    days, room = len(tables.road.traffic), len(rows) + spare_rows
    desk = Desk(
        np.concatenate([rows, np.zeros((spare_rows, rows.shape[1]), np.int64)]),
        np.array([len(rows)]),
        np.empty((days, room + 1, tables.layout.width), np.int64),
        np.zeros((MOST_DRAFTED, rows.shape[1]), np.int64),
        np.empty((days, room + 1, tables.layout.width), np.int64),
        np.zeros(days, np.int64),
        new_cabin(tables),
    )
    costs = [run_day(tables, day, rows, desk.states[day], desk.cabin) for day in range(days)]
    return desk, math.fsum(costs) / days


@inner
def _is_unaffected(tables: Tables, trip: Ints, own: Ints, was: Ints, now: Ints) -> bool:
    """Whether a trip, whose state is `own`, runs the same after the state `now` as after `was`."""
    rules, layout = tables.rules, tables.layout
    differs = 0
    heeds_all = tables.habits.skips or tables.habits.holds  # of the trip ahead's times and skips
    first = layout.trip if heeds_all else layout.boarded
    for column in range(np.uint64(first), np.uint64(state_width(tables, now))):
        differs |= was[column] ^ now[column]
    if differs or heeds_all:
        return not differs
    for position in range(rules.last_position + 1):
        left_ms, leaves_ms = was[layout.leave + position], now[layout.leave + position]
        differs |= (left_ms != leaves_ms) & (
            max(left_ms, leaves_ms) >= own[layout.arrive + position]
        )
    started_ms, starts_ms = was[layout.arrive], now[layout.arrive]
    planned_ms = rules.first_departure_ms + trip[SLOT] * rules.slot_ms
    starts_freely = max(started_ms, starts_ms) + rules.min_headway_ms <= planned_ms
    return not differs and (started_ms == starts_ms or starts_freely)


@inner
def _gap_after_draft(tables: Tables, desk: Desk, edit: Edit, row: int) -> int:
    if row + 1 < edit.new:
        return gap_after(tables, desk.draft, row)
    if edit.first + edit.old == desk.trips[0]:
        return NEVER
    return (desk.rows[edit.first + edit.old, SLOT] - desk.draft[row, SLOT]) * tables.rules.slot_ms


@inner
def _try_on_day(tables: Tables, desk: Desk, edit: Edit, day: int) -> float:
    rows, states, trial = desk.rows[: desk.trips[0]], desk.states[day], desk.trial[day]
    change, done, index = 0.0, 0, edit.first + edit.old
    for replaced in range(edit.first, index):
        change -= trip_cost(tables, states[replaced + 1])
    before = states[edit.first]
    while done < edit.new or index < len(rows):
        if done < edit.new:
            trip, gap_ms = desk.draft[done], _gap_after_draft(tables, desk, edit, done)
        else:
            trip, gap_ms = rows[index], gap_after(tables, rows, index)
            if _is_unaffected(tables, trip, states[index + 1], states[index], before):
                break
            index += 1
            change -= trip_cost(tables, states[index])
        run_trip(tables, day, trip, gap_ms, before, trial[done], desk.cabin)
        before = trial[done]
        change += trip_cost(tables, before)
        done += 1
    desk.trial_count[day] = done
    return change


@helper
def widen(tables: Tables, desk: Desk, edit: Edit) -> Edit:
    """Habits heed the next trip's departure, so an edit that moves it takes in the trip before."""
    keeps_slot = edit.new and edit.old and desk.draft[0, SLOT] == desk.rows[edit.first, SLOT]
    if not tables.habits.active or edit.first == 0 or keeps_slot:
        return edit
    _slide(desk.draft, 0, edit.new, 1)
    copy(desk.rows[edit.first - 1], desk.draft[0], 0, desk.rows.shape[1])
    return Edit(edit.first - 1, edit.old + 1, edit.new + 1)


@helper
def try_edit(tables: Tables, desk: Desk, edit: Edit, limit: float) -> float:
    """By how much the edit would change the mean cost.

    It is infinite if, part way through the days, the mean is a standard error above `limit`.
    """
    total = squares = 0.0
    for day in range(len(desk.states)):
        if day >= _FEWEST_DAYS and day % 2 == 0:  # days come in opposite pairs
            mean = total / day
            if mean - limit > math.sqrt(max(0.0, squares / day - mean * mean) / (day - 1)):
                return math.inf
        change = _try_on_day(tables, desk, edit, day)
        total, squares = total + change, squares + change * change
    return total / len(desk.states)


@inner
def _slide(table: Ints, start: int, stop: int, by: int) -> None:
    for step in range(stop - start if by else 0):
        row = stop - 1 - step if by > 0 else start + step
        copy(table[row], table[row + by], 0, table.shape[1])


@helper
def keep_edit(tables: Tables, desk: Desk, edit: Edit) -> None:
    """Make the edit that was tried last."""
    count, growth = desk.trips[0], edit.new - edit.old
    _slide(desk.rows, edit.first + edit.old, count, growth)
    for row in range(edit.new):
        copy(desk.draft[row], desk.rows[edit.first + row], 0, desk.rows.shape[1])
    for day in range(len(desk.states)):
        states = desk.states[day]
        _slide(states, edit.first + edit.old + 1, count + 1, growth)
        for row in range(desk.trial_count[day]):
            state = desk.trial[day, row]
            copy(state, states[edit.first + 1 + row], 0, state_width(tables, state))
    desk.trips[0] += growth
