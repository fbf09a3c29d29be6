"""Chooses among a bus's options by rollouts.

It sees what a policy sees. The traffic to come is sampled from the policy's own generator.
"""

from collections.abc import Sequence

import numpy as np

from optimizers.evaluator.base_policy import BasePolicy
from optimizers.evaluator.tables import build_tables, risk_averse
from optimizers.rollout.kernel import ACTIVE, DAYS, TOTAL, Horizon, compare_options
from optimizers.rollout.observed_state import Observer
from sim import Lever, View
from sim.model.day import sample_days

_SAMPLED_DAYS = 256  # used in turn
_PERIODS = 8
_MOST_DAYS = 96  # for one decision; a clear one takes far fewer
_AHEAD = 2  # trips ahead that are simulated on every sampled day
_BEHIND = 2
_CALM_BEHIND = 5
_LEAST_SAVING = 1e-6


class Rollouts:
    """Serves one replication. Within a rollout, the base policy decides on the `levers`.

    In calm traffic a rollout follows the plan, and a saving is checked to the day's end. It is then
    exact, so acting on it can never make a plan dearer.
    """

    def __init__(self, view: View, levers: Lever) -> None:
        days = sample_days(view.scenario, view.bookings, view.rng, _SAMPLED_DAYS, _PERIODS)
        self._is_calm = len(days) == 1
        if self._is_calm:
            self._tables = build_tables(view.scenario, days)
        else:
            self._tables = risk_averse(BasePolicy(levers).tables(view.scenario, days))
        self._observer = Observer(self._tables)
        self._first_day = 0

    def best_hold(self, view: View, holds_ms: Sequence[int]) -> tuple[int, float]:
        """The cheapest of some holds, and what it saves against the first."""
        self._observer.update(view, is_ready=True)
        return self._best(view, holds_ms)

    def saving_by_changing_skip(self, view: View) -> float:
        """What it saves to do the opposite of `view.planned_skip`; 0 if nothing."""
        self._observer.update(view, is_ready=False)
        return self._best(view, [int(view.planned_skip), int(not view.planned_skip)])[1]

    def _best(self, view: View, options: Sequence[int]) -> tuple[int, float]:
        if not self._is_calm:
            days = _SAMPLED_DAYS if view.is_last_trip else _MOST_DAYS
            return self._compare(view, options, _BEHIND, days)
        best, saving = self._compare(view, options, _CALM_BEHIND, 1)
        if not saving:
            return best, saving
        return self._compare(view, [options[0], best], len(self._observer.observed.rows), 1)

    def _compare(
        self, view: View, options: Sequence[int], behind: int, days: int
    ) -> tuple[int, float]:
        observed, oldest, trip = self._observer.observed, self._observer.oldest, view.trip - 1
        first, stop = max(oldest, trip - _AHEAD), min(len(observed.rows), trip + 1 + behind)
        horizon = Horizon(oldest, first, trip, stop, self._first_day, days)
        self._first_day += 50  # even, since days come in pairs
        stats = np.zeros((len(options), ACTIVE + 1))
        stats[:, ACTIVE] = 1
        compare_options(self._tables, observed, horizon, np.array(options, np.int64), stats)
        best, saving = options[0], 0.0
        for option, row in zip(options[1:], stats[1:].tolist(), strict=True):
            if row[ACTIVE] and -row[TOTAL] / row[DAYS] > saving + _LEAST_SAVING:
                best, saving = option, -row[TOTAL] / row[DAYS]
        return best, saving
