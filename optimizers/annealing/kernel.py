"""Simulated annealing of one stretch of a plan, at one temperature."""

import math

import numpy as np

from optimizers.annealing.drafting import Reach, below, repair
from optimizers.annealing.editing import Desk, Edit, keep_edit, try_edit, widen
from optimizers.annealing.lower_moves import hold_move, skip_move
from optimizers.annealing.upper_moves import upper_move
from optimizers.evaluator.jit import inner, kernel
from optimizers.evaluator.tables import Ints, Tables
from optimizers.evaluator.trip import copy

_MOVES_IN_A_ROW = 24  # on one trip, whose data and branches then stay hot in the processor


@inner
def _propose(tables: Tables, desk: Desk, reach: Reach, index: int) -> Edit:
    lower = reach.stop > reach.first
    skips, holds = 5 * (reach.freedom.skips and lower), 5 * (reach.freedom.holds and lower)
    roll = below(2 + skips + holds)
    if roll < skips:
        return skip_move(tables, desk, reach, index)
    if roll < skips + holds:
        return hold_move(tables, desk, reach, index)
    return upper_move(tables.rules, desk, reach, index)


@kernel
def anneal(
    tables: Tables, desk: Desk, reach: Reach, best: Ints, moves: int, heat: float, seed: int
) -> tuple[float, float, int]:
    """Try some moves, leaving the last plan on the desk and any cheaper than the first in `best`.

    Returns the change in cost of each, and the number of trips in `best`.
    """
    np.random.seed(seed)
    change = best_change = 0.0
    best_count, index = desk.trips[0], reach.first
    for move in range(moves):
        if move % _MOVES_IN_A_ROW == 0 or index >= reach.stop:
            index = reach.first + below(reach.stop - reach.first)
        edit = _propose(tables, desk, reach, index)
        if not repair(tables.rules, desk, reach, edit):
            continue
        edit = widen(tables, desk, edit)
        limit = -heat * math.log(1 - np.random.random())
        # At no heat every day is tried: a gain on a rare day does not show in the first few.
        step = try_edit(tables, desk, edit, limit if heat else math.inf)
        if step > limit:
            continue
        keep_edit(tables, desk, edit)
        reach = Reach(reach.first, reach.stop + edit.new - edit.old, reach.freedom)
        change += step
        if change < best_change - 1e-6:
            best_change, best_count = change, desk.trips[0]
            for row in range(best_count):
                copy(desk.rows[row], best[row], 0, best.shape[1])
    return change, best_change, best_count
