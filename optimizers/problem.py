"""What an optimizer is given, and what it must provide."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from time import monotonic

import numpy as np

from optimizers.evaluator import Evaluator
from optimizers.evaluator.base_policy import BasePolicy
from sim import Day, InputError, Lever, Plan, Scenario
from sim.model.day import sample_days

Sampler = Callable[[np.random.Generator, int], list[Day]]

FINALISTS = 3
USABLE_TIME = 0.97  # of a time limit: a search aims to end early, so that its last result counts


class OutOfTime(BaseException):
    """Ends a search at its time limit. Like Ctrl-C, it passes through ``except Exception``."""


class Problem:
    """One search. It keeps the cheapest plans that `cost` has seen, so it can stop at any time.

    `effort` is 1 at normal effort: scale the number of evaluations by it. Take all chance from
    `seed`, and let the result not depend on `jobs`, the number of cores to use. `timetable` is
    None, or, for a policy without the lever DEPARTURES, the plan whose departures must be kept.
    """

    def __init__(
        self,
        scenario: Scenario,
        days: Sequence[Day],
        levers: Lever,
        *,
        timetable: Plan | None = None,
        base_policy: BasePolicy | None = None,
        stand_in: BasePolicy | None = None,  # another name for base_policy
        effort: float = 1.0,
        seed: int = 0,
        jobs: int = 1,
        time_limit_s: float | None = None,
        on_progress: Callable[[float], None] = lambda done: None,
        _sampler: Sampler | None = None,
    ) -> None:
        self.scenario = scenario
        self.days = tuple(days)
        self.levers = levers
        self.timetable = timetable
        self.effort = effort
        self.seed = seed
        self.jobs = jobs
        self.evaluator = Evaluator(scenario, days, _base_policy=base_policy or stand_in)
        self._sample_days = _sampler or partial(sample_days, scenario, days[0].riders)
        self._base_policy = base_policy or stand_in or BasePolicy()
        self._time_limit_s = time_limit_s
        self._on_progress = on_progress
        self._began: float | None = None
        self._evaluations = 0
        self._cheapest: list[tuple[float, Plan]] = []
        self._history: list[dict[str, float]] = []
        self._front: list[dict[str, float]] = []

    @property
    def time_used(self) -> float:
        """The share of the time limit that has gone; always 0 without a limit.

        The clock starts at the first `cost` or `report`, so that compiling need not count.
        """
        if self._time_limit_s is None or self._began is None:
            return 0.0
        return (monotonic() - self._began) / self._time_limit_s

    def cost(self, plan: Plan) -> float:
        """The plan's total cost. It must keep to the planning rules and to `levers`."""
        cost = self._evaluate(plan)
        self._check_time()
        return cost

    def report(self, done: float, evaluations: int = 0, **figures: float) -> None:
        """Say what share of the search is done, and how many more evaluations bypassed `cost`.

        Any named figures are saved in the convergence history.
        """
        self._evaluations += evaluations
        if figures:
            self._record(figures)
        self._on_progress(min(1.0, max(done, self.time_used)))
        self._check_time()

    def report_front(self, points: Iterable[Mapping[str, float]]) -> None:
        """Save a trade-off front with the result, in place of any earlier one."""
        self._front = [dict(point) for point in points]

    def _evaluate(self, plan: Plan) -> float:
        cost = self.evaluator.cost(plan)
        self._check_levers(plan)
        self._evaluations += 1
        cheapest = self._cheapest
        if (len(cheapest) < FINALISTS or cost < cheapest[-1][0]) and (cost, plan) not in cheapest:
            is_best = not cheapest or cost < cheapest[0][0]
            self._cheapest = sorted([*cheapest, (cost, plan)], key=lambda pair: pair[0])[:FINALISTS]
            if is_best:
                self._record({})
        return cost

    def _record(self, figures: Mapping[str, float]) -> None:
        best = {"total_cost": self._cheapest[0][0]} if self._cheapest else {}
        self._history.append({"evaluations": self._evaluations, **best, **figures})

    def _check_levers(self, plan: Plan) -> None:
        most, trips = self.scenario.most_modules, plan.trips
        is_resized = any(trip.modules != most for trip in trips)
        is_retimed = self.timetable is not None and _departures(plan) != _departures(self.timetable)
        for lever, is_used, mend in (
            (Lever.SKIPS, any(trip.skips for trip in trips), "Plan no skips"),
            (Lever.HOLDS, any(trip.holds_ms for trip in trips), "Plan no holds"),
            (Lever.FORMATIONS, is_resized, f"Give every trip {most} modules"),
            (Lever.DEPARTURES, is_retimed, "Keep the departures of problem.timetable"),
        ):
            if is_used and lever not in self.levers:
                raise InputError(f"the policy does not have the lever {lever.name}. {mend}.")

    def _check_time(self) -> None:
        if self._began is None:
            self._began = monotonic()
        elif self.time_used >= 1:
            raise OutOfTime


def _departures(plan: Plan) -> list[int]:
    return [trip.departure_ms for trip in plan.trips]


class Optimizer:
    """Proposes plans. Subclass it to plug in a search of your own."""

    def optimize(self, problem: Problem) -> Plan | None:
        """Price plans with ``problem.cost``. Return your answer, or None for the cheapest seen."""
        raise NotImplementedError("write a method optimize(self, problem)")
