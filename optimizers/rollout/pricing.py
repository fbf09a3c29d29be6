"""Prices a bus's options on the road, by playing the day on from the present.

It sees what a policy sees. The traffic to come is sampled from the policy's own generator.
"""

from collections.abc import Sequence

import numpy as np

from optimizers.evaluator.base_policy import StandIn
from optimizers.evaluator.tables import averse_to_stranding
from optimizers.rollout.kernel import DAYS, IN_THE_RUNNING, TOTAL, Question, weigh
from optimizers.rollout.observed_state import Mirror
from sim import Lever, View
from sim.model.day import sample_days

_BANK = 256  # sampled days, used in turn
_BANK_PERIODS = 8
_MOST_DAYS = 96  # for one decision; a clear one takes far fewer
_AHEAD = 2  # trips that are played on every sampled day
_BEHIND = 2
_CALM_BEHIND = 5
_LEAST_SAVING = 1e-6


class LookAhead:
    """For one replication. Later decisions on the `levers` are assumed to follow rules of thumb.

    In calm traffic they are assumed to follow the plan, and a saving is checked to the day's end.
    It is then exact, so acting on it can never make a plan dearer.
    """

    def __init__(self, view: View, levers: Lever) -> None:
        days = sample_days(view.scenario, view.bookings, view.rng, _BANK, _BANK_PERIODS)
        self._is_calm = len(days) == 1
        if self._is_calm:
            self._tables = StandIn().tables(view.scenario, days)
        else:
            self._tables = averse_to_stranding(StandIn(levers).tables(view.scenario, days))
        self._mirror = Mirror(self._tables)
        self._first_day = 0

    def best_hold(self, view: View, holds_ms: Sequence[int]) -> tuple[int, float]:
        """The cheapest of some holds, and what it saves against the first."""
        self._mirror.catch_up(view, is_ready=True)
        return self._best(view, holds_ms)

    def saving_by_changing_skip(self, view: View) -> float:
        """What it saves to do the opposite of `view.planned_skip`; 0 if nothing."""
        self._mirror.catch_up(view, is_ready=False)
        return self._best(view, [int(view.planned_skip), int(not view.planned_skip)])[1]

    def _best(self, view: View, options: Sequence[int]) -> tuple[int, float]:
        if not self._is_calm:
            return self._weigh(view, options, _BEHIND, _BANK if view.is_last_trip else _MOST_DAYS)
        best, saving = self._weigh(view, options, _CALM_BEHIND, 1)
        if not saving:
            return best, saving
        return self._weigh(view, [options[0], best], len(self._mirror.moment.rows), 1)

    def _weigh(
        self, view: View, options: Sequence[int], behind: int, days: int
    ) -> tuple[int, float]:
        moment, oldest, trip = self._mirror.moment, self._mirror.oldest, view.trip - 1
        first, stop = max(oldest, trip - _AHEAD), min(len(moment.rows), trip + 1 + behind)
        question = Question(view.now_ms, oldest, first, trip, stop, self._first_day, days)
        self._first_day += 50  # even, since days come in pairs
        tally = np.zeros((len(options), IN_THE_RUNNING + 1))
        tally[:, IN_THE_RUNNING] = 1
        weigh(self._tables, moment, question, np.array(options, np.int64), tally)
        best, saving = options[0], 0.0
        for option, row in zip(options[1:], tally[1:].tolist(), strict=True):
            if row[IN_THE_RUNNING] and -row[TOTAL] / row[DAYS] > saving + _LEAST_SAVING:
                best, saving = option, -row[TOTAL] / row[DAYS]
        return best, saving
