"""What all moves share: chance, the draft, and its repair to the planning rules."""

from typing import NamedTuple

import numpy as np

from optimizers.annealing.editing import Desk, Edit
from optimizers.evaluator.jit import helper, inner
from optimizers.evaluator.tables import CALLS, MODULES, SKIP, SLOT, Rules
from optimizers.evaluator.trip import copy

NO_EDIT = Edit(0, 0, 0)


class Freedom(NamedTuple):
    """The levers that moves may use."""

    departures: bool
    fewest_modules: int
    most_modules: int
    skips: bool
    holds: bool


class Reach(NamedTuple):
    """What a move may change: the trips from `first` up to `stop`."""

    first: int
    stop: int
    freedom: Freedom


@helper
def below(count: int) -> int:
    return int(np.random.random() * count)


@inner
def chance(per_cent: int) -> bool:
    return below(100) < per_cent


@inner
def sign() -> int:
    return 2 * below(2) - 1


@helper
def draft(desk: Desk, first: int, count: int) -> Edit:
    """Copy trips to the draft, as an edit that changes nothing yet."""
    for row in range(count):
        copy(desk.rows[first + row], desk.draft[row], 0, desk.rows.shape[1])
    return Edit(first, count, count)


@helper
def repair(rules: Rules, desk: Desk, reach: Reach, edit: Edit) -> bool:
    """Drop the drafted skips that clash with a neighbour's; say if the edit is then allowed."""
    after = edit.first + edit.old
    if edit.old + edit.new == 0 or desk.trips[0] + edit.new - edit.old > len(desk.rows):
        return False
    has_previous, previous = edit.first > 0, desk.rows[max(edit.first - 1, 0)]
    for row in range(edit.new + (after < desk.trips[0])):
        drafted = row < edit.new
        trip = desk.draft[row] if drafted else desk.rows[after]
        earliest = previous[SLOT] + rules.min_gap_slots if has_previous else 0
        if not earliest <= trip[SLOT] < rules.slots:
            return False
        if (
            drafted
            and not reach.freedom.fewest_modules <= trip[MODULES] <= reach.freedom.most_modules
        ):
            return False
        for column in range(CALLS, len(trip) if has_previous and reach.freedom.skips else 0):
            if (trip[column] == SKIP) & (previous[column] == SKIP):
                if edit.new == 0:
                    return False
                (trip if drafted else previous)[column] = 0
        has_previous, previous = True, trip
    if len(desk.states) > 1 and after == desk.trips[0] and has_previous:
        # In traffic the last trip plans no skips: riders whom it turned away would be stranded.
        for column in range(CALLS, len(previous)):
            if previous[column] == SKIP:
                if edit.new == 0:
                    return False
                previous[column] = 0
    return True
