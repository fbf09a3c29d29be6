"""Alternates the levels: the upper chooses a timetable, and the lower its skips."""

import math
from collections.abc import Iterator

import numpy as np

from optimizers.evaluator.tables import Floats, Ints, plan_to_rows, rows_to_plan, travellers
from optimizers.problem import USABLE_TIME, Problem
from optimizers.tdlpso.encodings import CoarseTimetable, Encoding, Holds, Skips, Timetable
from optimizers.tdlpso.objectives import Objectives
from optimizers.tdlpso.parameters import Parameters
from optimizers.tdlpso.pareto import closeness
from optimizers.tdlpso.swarms import LowerSwarm, Particles, UpperSwarm
from sim import Lever

# A stage's evaluations are these times the root of slots x links.
_EVALUATIONS = {"coarse": 120, "timetable": 240, "skips": 450, "holds": 120}
_STARTS = 4
_ROUNDS = 4
_UPPER_SHARE = 0.25  # of the evaluations for skips


class BilevelSearch:
    def __init__(self, parameters: Parameters, problem: Problem) -> None:
        self._parameters = parameters
        self._problem = problem
        self._rng = np.random.default_rng(problem.seed)
        tables, days = problem.evaluator._tables, len(problem.days)
        rules = self._rules = tables.rules
        self._riders = int(travellers(tables)[0])
        self._fewest_modules = 1 if Lever.FORMATIONS in problem.levers else rules.most_modules
        self._objectives = Objectives(problem.scenario.costs, tables, parameters.w1, parameters.w2)
        is_free = {
            "coarse": problem.timetable is None,
            "timetable": problem.timetable is None or self._fewest_modules < rules.most_modules,
            "skips": Lever.SKIPS in problem.levers and rules.last_position > 1,
            "holds": Lever.HOLDS in problem.levers and rules.max_hold_ms > 0,
        }
        stages = {stage: count for stage, count in _EVALUATIONS.items() if is_free[stage]}
        total = sum(stages.values())
        self._shares = {stage: count / total for stage, count in stages.items()}
        evaluations = total * math.sqrt(rules.slots * rules.last_position) * problem.effort / days
        self._budget = Budget(problem, self._objectives, max(1, evaluations))
        self._z1, self._incumbent = math.inf, plan_to_rows(rules, [])
        self._total_cost, self._cheapest = math.inf, self._incumbent

    def run(self) -> None:
        shares = self._shares
        for _ in range(_STARTS):
            rows = self._first_timetable()
            if "timetable" in shares and len(rows):
                self._retime(rows, shares["timetable"] / _STARTS)
        if "skips" in shares and len(self._incumbent):
            self._alternate(shares["skips"])
        if "holds" in shares and len(self._cheapest):
            self._hold(shares["holds"])

    def _alternate(self, share: float) -> None:
        """End with the lower level, so that the last front is that of the last timetable."""
        upper = share * _UPPER_SHARE * ("timetable" in self._shares)
        for number in range(_ROUNDS):
            if number and upper:
                self._retime(self._incumbent, upper / (_ROUNDS - 1))
            self._skip((share - upper) / _ROUNDS)

    def _first_timetable(self) -> Ints:
        if self._problem.timetable is not None:
            rows = plan_to_rows(self._rules, self._problem.timetable.trips)
            self._consider(self._z1_of(rows), rows)
            return rows
        coarse = CoarseTimetable(self._rules, self._fewest_modules, self._riders)
        positions = coarse.sample(self._parameters.upper_particles, self._rng)
        return self._run_upper(coarse, positions, self._shares["coarse"] / _STARTS)

    def _retime(self, rows: Ints, share: float) -> None:
        is_timed = self._problem.timetable is not None
        timetable = Timetable(self._rules, rows, self._fewest_modules, is_timed)
        positions = timetable.start[None].repeat(self._parameters.upper_particles, axis=0)
        self._run_upper(timetable, positions, share)

    def _run_upper(self, encoding: Encoding, positions: Floats, share: float) -> Ints:
        particles = Particles(encoding, positions, self._rng)
        swarm = UpperSwarm(particles, lambda plans: self._objectives.score(plans).z1)
        self._consider(*swarm.best)
        for _ in self._budget.stage(share):
            swarm.step()
            self._consider(*swarm.best)
        return swarm.best[1]

    def _skip(self, share: float) -> None:
        parameters, skips = self._parameters, Skips(self._rules, self._incumbent)
        particles = self._lower_particles(skips)
        swarm = LowerSwarm(particles, self._objectives, parameters.archive_capacity, self._rng)
        for _ in self._budget.stage(share):
            swarm.step()
        front = swarm.archive.objectives
        pick = int(closeness(front, parameters.topsis_weights).argmax())
        self._problem.report_front(
            {"running_cost": running_cost, "ride_min": ride_min, "chosen": int(index == pick)}
            for index, (running_cost, ride_min) in enumerate(front.tolist())
        )
        rows = skips.rows(swarm.archive.positions[pick])
        self._adopt(self._z1_of(rows), rows)

    def _hold(self, share: float) -> None:
        """Add holds on total cost, as neither level's objectives see both their gain and cost."""
        holds = Holds(self._rules, self._cheapest)
        particles = self._lower_particles(holds)
        swarm = UpperSwarm(particles, lambda plans: self._objectives.score(plans).total_cost)
        submitted = self._total_cost
        for _ in self._budget.stage(share):
            swarm.step()
            total_cost, rows = swarm.best
            if total_cost < submitted:
                submitted = total_cost
                self._submit(rows)

    def _lower_particles(self, encoding: Skips | Holds) -> Particles:
        positions = encoding.start[None].repeat(self._parameters.lower_particles, axis=0)
        return Particles(encoding, positions, self._rng)

    def _z1_of(self, rows: Ints) -> float:
        return float(self._objectives.score([rows]).z1[0])

    def _consider(self, z1: float, rows: Ints) -> None:
        if z1 < self._z1:
            self._adopt(z1, rows)

    def _adopt(self, z1: float, rows: Ints) -> None:
        self._z1, self._incumbent = z1, rows
        self._submit(rows)
        self._budget.report(z1=z1)

    def _submit(self, rows: Ints) -> None:
        total_cost = self._problem.cost(rows_to_plan(self._rules, rows))
        if total_cost < self._total_cost:
            self._total_cost, self._cheapest = total_cost, rows


class Budget:
    """Shares a search's evaluations, and its time if that is limited, among its stages."""

    def __init__(self, problem: Problem, objectives: Objectives, evaluations: float) -> None:
        self._problem = problem
        self._objectives = objectives
        self._evaluations = evaluations
        self._reported = 0
        self._stage_end = 0.0

    @property
    def done(self) -> float:
        counted = self._objectives.evaluations / self._evaluations
        return max(counted, self._problem.time_used / USABLE_TIME)

    def stage(self, share: float) -> Iterator[None]:
        """Yield once for each iteration that fits in the next `share` of the search."""
        self._stage_end += share
        while self.done < self._stage_end:
            yield
            self.report()

    def report(self, **figures: float) -> None:
        fresh = self._objectives.evaluations - self._reported
        self._reported += fresh
        self._problem.report(self.done, fresh, **figures)
