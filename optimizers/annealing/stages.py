"""Runs the annealing stages of one search, sharing out its time and reporting its progress."""

from typing import NamedTuple

import numpy as np

from optimizers.annealing.annealer import Annealer, Cooling, Priced
from optimizers.annealing.editing import Bounds
from optimizers.evaluator.tables import rows_to_plan, travellers
from optimizers.evaluator.whole_day import itemize, run_trips
from optimizers.problem import USABLE_TIME, Problem
from sim import Lever

_REHEATS = (1, 4, 16, 64)


class Stage(NamedTuple):
    bounds: Bounds
    moves: float  # at normal effort
    fewest_moves: int  # a small problem spends them on restarts
    cooling: Cooling  # in shares of the avoidable cost of a trip, or in the lower level of a rider
    share: float  # of the search's time


class StageRunner:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.done = 0.0
        self._submitted: tuple[Annealer | None, float] = None, 0.0

    def bounds(self, lower: Lever, most: int) -> Bounds:
        """The policy's upper levers with these lower ones, up to a largest formation."""
        levers = self.problem.levers
        fewest = 1 if Lever.FORMATIONS in levers else most
        skips, holds = Lever.SKIPS in lower, Lever.HOLDS in lower
        return Bounds(Lever.DEPARTURES in levers, fewest, most, skips, holds)

    def anneal(self, annealer: Annealer, start: Priced, stage: Stage) -> Priced:
        """The best plan of a stage. Its random numbers depend on the seed and its bounds alone."""
        rng = np.random.default_rng([self.problem.seed, *map(int, stage.bounds)])
        unit = self._avoidable_cost(annealer, start, stage.bounds.skips or stage.bounds.holds)
        starts = int(min(max(stage.fewest_moves // max(stage.moves, 1), 1), 3 * len(_REHEATS)))
        moves = max(1, int(max(stage.moves, stage.fewest_moves) * self.problem.effort / starts))
        best, share = start, stage.share / starts

        def time_used() -> float:
            return (self.problem.time_used / USABLE_TIME - self.done) / share

        for attempt in range(starts):
            hot = unit * stage.cooling.initial * _REHEATS[attempt % len(_REHEATS)]
            cooling = Cooling(hot, unit * stage.cooling.final)
            rounds = annealer.cool(best, stage.bounds, moves, cooling, rng, time_used)
            for done, tried, best in rounds:
                self.submit(annealer, best)
                self.problem.report(self.done + share * done, tried)
            self.done += share
        return best

    def submit(self, annealer: Annealer, plan: Priced) -> Priced:
        """Tell the problem of a plan, unless it has had a cheaper one on the same days."""
        if self._submitted[0] is not annealer or plan.cost < self._submitted[1]:
            self._submitted = annealer, plan.cost
            self.problem.cost(rows_to_plan(annealer.tables.rules, plan.rows))
        return plan

    def _avoidable_cost(self, annealer: Annealer, plan: Priced, per_rider: bool) -> float:
        prices, tables = self.problem.scenario.costs, annealer.tables
        costs = itemize(prices, tables, run_trips(tables, plan.rows), plan.rows)
        ride_cost = prices.ride_per_min * costs["ride_min"]
        avoidable = costs["total_cost"] - costs["unserved_cost"] - 0.98 * ride_cost
        avoidable = max(avoidable, prices.per_trip + prices.per_module)  # if the plan is empty
        return avoidable / max(1, len(plan.rows), travellers(tables)[0] if per_rider else 0)
