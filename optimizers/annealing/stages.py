"""Runs the annealing stages of one search, sharing out its time and reporting its progress."""

from typing import NamedTuple

import numpy as np

from optimizers.annealing.annealer import Annealer, Cooling, Priced
from optimizers.annealing.drafting import Freedom
from optimizers.evaluator.tables import rows_to_plan
from optimizers.evaluator.whole_day import itemize
from optimizers.problem import Problem
from sim import Lever

_REHEATS = (1, 4, 16, 64)


class Heat(NamedTuple):
    """Temperatures, as shares of the avoidable cost of a trip or of a rider."""

    hot: float
    cold: float
    per_rider: bool


class Stage(NamedTuple):
    freedom: Freedom
    moves: float  # at normal effort
    fewest_moves: int  # a small problem spends them on fresh starts
    heat: Heat
    share: float  # of the search's time


class Climber:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.done = 0.0
        self._offered: tuple[Annealer, float] | None = None

    def freedom(self, lower: Lever, most: int) -> Freedom:
        """The policy's upper levers with these lower ones, up to a largest formation."""
        levers = self.problem.levers
        fewest = 1 if Lever.FORMATIONS in levers else most
        return Freedom(
            Lever.DEPARTURES in levers, fewest, most, Lever.SKIPS in lower, Lever.HOLDS in lower
        )

    def anneal(self, annealer: Annealer, start: Priced, stage: Stage) -> Priced:
        """The best plan of a stage. Its random numbers depend on the seed and its freedom alone."""
        rng = np.random.default_rng([self.problem.seed, *map(int, stage.freedom)])
        unit = self._avoidable_cost(annealer, start, stage.heat.per_rider)
        starts = int(min(max(stage.fewest_moves // max(stage.moves, 1), 1), 3 * len(_REHEATS)))
        moves = max(1, int(max(stage.moves, stage.fewest_moves) * self.problem.effort / starts))
        best = start
        for attempt in range(starts):
            hot = unit * stage.heat.hot * _REHEATS[attempt % len(_REHEATS)]
            cooling = Cooling(moves, hot, unit * stage.heat.cold)
            best = self._cool(annealer, best, stage.freedom, cooling, rng, stage.share / starts)
        return best

    def offer(self, annealer: Annealer, plan: Priced) -> Priced:
        """Tell the problem of a plan, unless it has had a cheaper one on the same days."""
        if not self._offered or self._offered[0] is not annealer or plan.cost < self._offered[1]:
            self._offered = annealer, plan.cost
            self.problem.cost(rows_to_plan(annealer.tables.rules, plan.rows))
        return plan

    def _cool(
        self,
        annealer: Annealer,
        start: Priced,
        freedom: Freedom,
        cooling: Cooling,
        rng: np.random.Generator,
        share: float,
    ) -> Priced:
        problem, began, best = self.problem, self.done, start

        def hurry() -> float:  # It ends a little early, so that the last round counts.
            return (problem.time_used / 0.97 - began) / share

        for done, moves, best in annealer.cool(start, freedom, cooling, rng, hurry):
            self.offer(annealer, best)
            problem.report(began + share * done, moves)
        self.done += share
        return best

    def _avoidable_cost(self, annealer: Annealer, plan: Priced, per_rider: bool) -> float:
        prices, tables = self.problem.scenario.costs, annealer.tables
        costs = itemize(prices, tables, plan.rows)
        ride_cost = prices.ride_per_min * costs["ride_min"]
        avoidable = costs["total_cost"] - costs["unserved_cost"] - 0.98 * ride_cost
        avoidable = max(avoidable, prices.per_trip + prices.per_module)  # if the plan is empty
        return avoidable / max(1, len(plan.rows), tables.rider_count if per_rider else 0)
