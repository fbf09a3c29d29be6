"""Simulated annealing of one time window of a plan, at one temperature."""

import math

from optimizers.annealing.editing import Window, Workspace, keep_edit, repair, try_edit, widen
from optimizers.annealing.moves import below, propose
from optimizers.evaluator.fleet_cost import FleetCost, edited_fleet_cost
from optimizers.evaluator.jit import kernel, kernel_rng
from optimizers.evaluator.lanes import copy
from optimizers.evaluator.references import by_reference
from optimizers.evaluator.tables import Tables
from sim.model.clock import NEVER

_MOVES_IN_A_ROW = 24  # on one trip, whose data and branches then stay in the processor's caches


@kernel
def anneal(
    tables: Tables,
    fleet: FleetCost,
    work: Workspace,
    window: Window,
    moves: int,
    temperature: float,
    seed: int,
) -> tuple[float, float, int]:
    """Try some moves, leaving the last plan in `work.rows` and the cheapest in `work.best`.

    Returns the change in cost of each, and the number of trips in the cheapest.
    """
    kernel_rng.seed(seed)
    tables, fleet, work = by_reference(tables), by_reference(fleet), by_reference(work)
    change = best_change = 0.0
    for_fleet = edited_fleet_cost(fleet, work.rows[: work.trips[0]], work.draft, (0, 0, 0))
    best_count, index = work.trips[0], window.first
    for move in range(moves):
        if move % _MOVES_IN_A_ROW == 0 or index >= window.stop:
            index = window.first + below(window.stop - window.first)
        edit = propose(tables, work, window, index)
        if not repair(tables, work, window, edit):
            continue
        edit = widen(tables, work, edit)
        limit = -temperature * math.log(1 - kernel_rng.random())
        # At temperature 0 every day is tried: a gain on a rare day does not show in the first few.
        more = (
            edited_fleet_cost(
                fleet, work.rows[: work.trips[0]], work.draft, (edit.first, edit.old, edit.new)
            )
            - for_fleet
        )
        most = limit - more if temperature else math.inf
        if (
            window.reach != NEVER
            and more + try_edit(tables, work, edit, most, window.reach) > limit
        ):
            continue
        step = more + try_edit(tables, work, edit, most, NEVER)
        if step > limit:
            continue
        keep_edit(tables, work, edit)
        window = Window(
            window.first, window.stop + edit.new - edit.old, window.bounds, window.reach
        )
        change, for_fleet = change + step, for_fleet + more
        if change < best_change - 1e-6:
            best_change, best_count = change, work.trips[0]
            for row in range(best_count):
                copy(work.rows[row], work.best[row], 0, work.rows.shape[1])
    return change, best_change, best_count
