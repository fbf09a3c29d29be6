"""The paper's three objectives, as means over the problem's days."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from optimizers.evaluator.tables import FINISHED, MODULES, SHIFT, Floats, Ints, Tables, travellers
from optimizers.evaluator.whole_day import run_trips
from sim import Costs
from sim.model.clock import MINUTE_MS


class Scores(NamedTuple):
    """Each has an entry for each plan."""

    z1: Floats
    lower: Floats  # z2, the running cost, and z3, the minutes of riding
    unserved: Floats
    total_cost: Floats


class Objectives:
    """Scores plans, and counts them."""

    def __init__(self, costs: Costs, tables: Tables, w1: float, w2: float) -> None:
        self._costs = costs
        self._tables = tables
        self._days = tables.batches.days
        self._riders = fmean(travellers(tables).tolist())
        self._w1, self._w2 = w1, w2
        self.evaluations = 0

    def score(self, plans: Sequence[Ints]) -> Scores:
        self.evaluations += len(plans)
        costs = self._costs
        means = np.array([self._sums(rows) for rows in plans]).T / self._days
        running_min, wait_min, ride_min, walk_min = means[:4] / MINUTE_MS
        unserved = self._riders - means[FINISHED]
        trips, modules = np.array([(len(rows), rows[:, MODULES].sum()) for rows in plans]).T
        running = costs.running_per_min * running_min
        operating = costs.per_trip * trips + costs.per_module * modules + running
        waiting = costs.wait_per_min * wait_min + costs.walk_per_min * walk_min
        waiting += costs.shift_per_min * means[SHIFT] / MINUTE_MS
        penalty = costs.per_unserved * unserved
        return Scores(
            z1=self._w1 * operating + self._w2 * waiting + max(self._w1, self._w2) * penalty,
            lower=np.column_stack([running, ride_min]),
            unserved=unserved,
            total_cost=operating + waiting + penalty + costs.ride_per_min * ride_min,
        )

    def _sums(self, rows: Ints) -> Ints:
        """A state's totals, over all trips and days."""
        return np.asarray(run_trips(self._tables, rows).totals.sum(axis=(0, 1)))
