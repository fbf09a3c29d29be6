"""All that the benchmarks use of the optimizers' private core."""

import numpy as np
from numba import njit

from optimizers.annealing.annealer import Annealer
from optimizers.annealing.editing import Bounds, Window, draft, new_workspace, repair, try_edit
from optimizers.annealing.kernel import _MOVES_IN_A_ROW
from optimizers.annealing.moves import below, propose
from optimizers.evaluator.lanes import copy
from optimizers.evaluator.references import by_reference
from optimizers.evaluator.tables import CALLS as CALLS
from optimizers.evaluator.tables import MODULES as MODULES
from optimizers.evaluator.tables import SKIP as SKIP
from optimizers.evaluator.tables import SLOT as SLOT
from optimizers.evaluator.tables import build_tables, plan_to_rows, rows_to_plan
from optimizers.evaluator.transfers import new_on_board
from optimizers.evaluator.whole_day import mean_cost, run_days
from optimizers.even_headway import EvenHeadways
from sim.model.clock import NEVER

loop = njit(_nrt=False, error_model="numpy")  # as the core's own kernels are compiled


class Pricer:
    """Prices plans held as rows, on one day."""

    def __init__(self, scenario, day):
        self._tables = build_tables(scenario, [day])
        self._ring = np.zeros((1, 2, self._tables.layout.size), np.int64)
        self._on_board = new_on_board(self._tables)
        self.rules = self._tables.rules

    def to_rows(self, plan):
        return plan_to_rows(self.rules, plan.trips)

    def to_plan(self, rows):
        return rows_to_plan(self.rules, rows)

    def even_headway(self, modules):
        """The plan that the default optimizer starts from."""
        return EvenHeadways(self._tables, modules).rough()

    def costs(self, plans):
        """The costs of many plans, in one compiled call."""
        edges, costs = np.cumsum([0, *map(len, plans)]), np.empty(len(plans))
        _price_each(self._tables, np.concatenate(plans), edges, self._ring, self._on_board, costs)
        return costs

    def repeat(self, rows, times):
        """Price one plan again and again in a compiled loop, and return the mean."""
        return _price_again(self._tables, rows, self._ring, self._on_board, times)


def on_sampled_days(scenario, days, plan):
    """A function that gives the plan's mean cost, as a search in traffic gets it."""
    tables = build_tables(scenario, days)
    rows = plan_to_rows(tables.rules, plan.trips)
    return lambda: mean_cost(tables, rows)


class Moves:
    """Moves that the default search proposes for a plan, where they change exactly one trip."""

    def __init__(self, scenario, day, plan, count):
        plain = build_tables(scenario, [day])
        annealer = Annealer(plain, None)  # it has its own way to keep holds
        rows = annealer._to_ends(plan_to_rows(plain.rules, plan.trips))
        work, self._cost = new_workspace(annealer._tables, rows)
        window = Window(0, len(rows), Bounds(True, 1, scenario.most_modules, True, True))
        indices, trips = np.empty(count, np.int64), np.empty((count, rows.shape[1]), np.int64)
        self._args = (annealer._tables, work, window, indices, trips)
        self._rows, self._ring = rows.copy(), np.zeros((1, 2, plain.layout.size), np.int64)
        _draw_moves(*self._args)
        self._count = count

    def incrementally(self):
        """Each move's change in cost."""
        changes = np.full(self._count, np.nan)
        _try_incrementally(*self._args, changes)
        return changes

    def in_full(self):
        """The same, from running the whole day for each."""
        costs = np.full(self._count, np.nan)
        _try_in_full(*self._args, self._rows, self._ring, costs)
        return costs - self._cost


@loop
def _price_each(tables, rows, edges, ring, on_board, costs):
    for plan in range(len(costs)):
        costs[plan] = run_days(
            tables, rows[edges[plan] : edges[plan + 1]], ring, ring[:0], on_board
        )


@loop
def _price_again(tables, rows, ring, on_board, times):
    total = 0.0
    for _ in range(times):
        total += run_days(tables, rows, ring, ring[:0], on_board)
    return total / times


@loop
def _draw_moves(all_tables, workspace, window, indices, trips):
    tables, work = by_reference(all_tables), by_reference(workspace)
    np.random.seed(0)
    found = proposed = index = 0
    while found < len(indices):
        if proposed % _MOVES_IN_A_ROW == 0:
            index = below(window.stop)
        proposed += 1
        edit = propose(tables, work, window, index)
        if edit.old == edit.new == 1 and repair(tables, work, window, edit):
            indices[found], changed = edit.first, False
            for column in range(trips.shape[1]):
                trips[found, column] = work.draft[0, column]
                changed |= work.draft[0, column] != work.rows[edit.first, column]
            found += changed


@loop
def _try_incrementally(all_tables, workspace, window, indices, trips, changes):
    tables, work = by_reference(all_tables), by_reference(workspace)
    for move in range(len(indices)):
        edit = draft(work, indices[move], 1)
        copy(trips[move], work.draft[0], 0, trips.shape[1])
        if repair(tables, work, window, edit):
            changes[move] = try_edit(tables, work, edit, np.inf, NEVER)


@loop
def _try_in_full(tables, work, window, indices, trips, rows, ring, costs):
    for move, index in enumerate(indices):
        copy(trips[move], rows[index], 0, rows.shape[1])
        costs[move] = run_days(tables, rows, ring, ring[:0], work.on_board)
        copy(work.rows[index], rows[index], 0, rows.shape[1])
