"""Moves of the upper level: departures and formations. Each drafts an edit around one trip."""

import numpy as np

from optimizers.annealing.drafting import NO_EDIT, Reach, below, chance, draft, sign
from optimizers.annealing.editing import MOST_DRAFTED, Desk, Edit
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.tables import CALLS, MODULES, SLOT, Ints, Rules
from optimizers.evaluator.trip import copy


@helper
def _move_trip(rules: Rules, trip: Ints, slots: int) -> None:
    """Move a departure, and with it the moments at which the trip's holds end."""
    trip[SLOT] += slots
    for column in range(CALLS, len(trip) if rules.holds_until else 0):
        if trip[column] > 0:
            trip[column] = max(0, trip[column] + slots * rules.slot_ms)


@helper
def _draft_around(desk: Desk, reach: Reach, index: int, count: int) -> Edit:
    count = min(count, reach.stop - reach.first)
    first = max(reach.first, min(index - below(count), reach.stop - count))
    return draft(desk, first, count)


@inner
def _stride(rules: Rules, desk: Desk) -> int:
    """A number of slots to move by: mostly few, and now and then up to a few headways."""
    headway = rules.slots / (desk.trips[0] + 1)
    return sign() * (1 + int(np.random.random() ** 3 * headway * (3 if chance(5) else 0.5)))


@inner
def _shift(rules: Rules, desk: Desk, reach: Reach, index: int) -> Edit:
    edit = _draft_around(desk, reach, index, 1 if chance(65) else 2 + below(4))
    slots, keeps_holds = _stride(rules, desk), chance(25)
    for row in range(edit.new):
        if keeps_holds:
            desk.draft[row, SLOT] += slots
        else:
            _move_trip(rules, desk.draft[row], slots)
    return edit


@inner
def _reform(rules: Rules, desk: Desk, reach: Reach, index: int) -> Edit:
    """Change a formation, perhaps giving a module to the next trip or moving a departure too."""
    edit = _draft_around(desk, reach, index, 1 + below(2))
    step, trip = sign(), desk.draft[below(edit.new)]
    trip[MODULES] += step * (2 if chance(10) else 1)
    if edit.new == 2 and chance(50):
        desk.draft[0, MODULES] = desk.rows[edit.first, MODULES] + step
        desk.draft[1, MODULES] = desk.rows[edit.first + 1, MODULES] + step * sign()
    if reach.freedom.departures and chance(50):
        _move_trip(rules, desk.draft[below(edit.new)], _stride(rules, desk))
    return edit


@inner
def _slot_along(desk: Desk, place: float) -> float:
    """The slot at a fractional trip index."""
    index = max(0, min(int(place), desk.trips[0] - 2))
    slot, next_slot = desk.rows[index, SLOT], desk.rows[min(index + 1, desk.trips[0] - 1), SLOT]
    return slot + (next_slot - slot) * (place - index)


@inner
def _respace(rules: Rules, desk: Desk, reach: Reach, index: int) -> Edit:
    """Add or remove trips in a stretch and spread the rest, keeping the day's pattern."""
    wide = chance(15)
    stretch = _draft_around(desk, reach, index, 1 + below(MOST_DRAFTED // 2 if wide else 4))
    growth = sign() * (1 + below(1 + stretch.old // 2) if chance(25) else 1)
    new = max(0, stretch.old + growth)
    resize = 0
    if reach.freedom.fewest_modules < reach.freedom.most_modules and chance(40):
        resize = -1 if growth > 0 else 1
    rounding = np.random.random()
    for row in range(new):
        place = stretch.first - 1 + (row + 1) * (stretch.old + 1) / (new + 1)
        model = max(stretch.first, min(int(place + 0.5), stretch.first + stretch.old - 1))
        trip = desk.draft[row]
        copy(desk.rows[model], trip, 0, len(trip))
        _move_trip(rules, trip, int(_slot_along(desk, place) + rounding) - trip[SLOT])
        if chance(75):
            trip[MODULES] = max(
                reach.freedom.fewest_modules,
                min(trip[MODULES] + resize, reach.freedom.most_modules),
            )
    return Edit(stretch.first, stretch.old, new)


@inner
def _insert(rules: Rules, desk: Desk, reach: Reach, index: int) -> Edit:
    """Add a plain trip anywhere in a gap, and leave the others as they are."""
    first = min(index + below(2), reach.stop)
    earliest = desk.rows[first - 1, SLOT] + rules.min_gap_slots if first > 0 else 0
    latest = (
        desk.rows[first, SLOT] - rules.min_gap_slots if first < desk.trips[0] else rules.slots - 1
    )
    trip = desk.draft[0]
    for column in range(CALLS, len(trip)):
        trip[column] = 0
    trip[SLOT] = earliest + below(latest - earliest + 1)
    trip[MODULES] = reach.freedom.fewest_modules + below(
        reach.freedom.most_modules - reach.freedom.fewest_modules + 1
    )
    return Edit(first, 0, 1)


@helper
def upper_move(rules: Rules, desk: Desk, reach: Reach, index: int) -> Edit:
    roll = below(100)
    if reach.stop == reach.first or (reach.freedom.departures and roll < 4):
        return _insert(rules, desk, reach, index) if reach.freedom.departures else NO_EDIT
    if reach.freedom.fewest_modules < reach.freedom.most_modules and (
        roll >= 85 or not reach.freedom.departures
    ):
        return _reform(rules, desk, reach, index)
    if not reach.freedom.departures:
        return NO_EDIT
    if roll < 25:
        return _respace(rules, desk, reach, index)
    return _shift(rules, desk, reach, index)
