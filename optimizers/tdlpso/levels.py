"""The two levels in turn: a timetable goes down, and TOPSIS's pick of skips comes back up."""

import math

import numpy as np

from optimizers.evaluator.tables import Floats, Ints, plan_to_rows, rows_to_plan
from optimizers.problem import Problem
from optimizers.tdlpso.encodings import Holds, Outline, Skips, Timetable
from optimizers.tdlpso.flight import Coefficients, Encoding, Flight
from optimizers.tdlpso.lower_swarm import LowerSwarm
from optimizers.tdlpso.objectives import Objectives
from optimizers.tdlpso.optimizer import Tdlpso
from optimizers.tdlpso.pace import Pace
from optimizers.tdlpso.topsis import closeness
from optimizers.tdlpso.upper_swarm import UpperSwarm
from sim import Lever

_COEFFICIENTS = {
    "outline": Coefficients(0.4, 2.0, 1.0),
    "timetable": Coefficients(0.2, 0.8, 0.8),
    "skips": Coefficients(0.2, 1.5, 1.5),
    "holds": Coefficients(0.2, 1.5, 0.6),
}
# A stage's evaluations are these times the root of slots x positions.
_EVALUATIONS = {"outline": 120, "timetable": 240, "skips": 450, "holds": 120}
_STARTS = 4
_ROUNDS = 4
_RETIMING = 0.25  # the upper level's share of the rounds


class Levels:
    def __init__(self, settings: Tdlpso, problem: Problem) -> None:
        self._settings = settings
        self._problem = problem
        self._rng = np.random.default_rng(problem.seed)
        tables, days = problem.evaluator._tables, len(problem.days)
        rules = self._rules = tables.rules
        self._riders = tables.rider_count
        self._fewest_modules = 1 if Lever.FORMATIONS in problem.levers else rules.most_modules
        costs = problem.scenario.costs
        self._objectives = Objectives(costs, tables, days, settings.w1, settings.w2)
        is_free = {
            "outline": problem.timetable is None,
            "timetable": problem.timetable is None or self._fewest_modules < rules.most_modules,
            "skips": Lever.SKIPS in problem.levers and rules.last_position > 1,
            "holds": Lever.HOLDS in problem.levers and rules.max_hold_ms > 0,
        }
        stages = {stage: count for stage, count in _EVALUATIONS.items() if is_free[stage]}
        total = sum(stages.values())
        self._shares = {stage: count / total for stage, count in stages.items()}
        evaluations = total * math.sqrt(rules.slots * rules.last_position) * problem.effort / days
        self._pace = Pace(problem, self._objectives, max(1, evaluations))
        self._z1, self._incumbent = math.inf, plan_to_rows(rules, [])
        self._total_cost, self._cheapest = math.inf, self._incumbent

    def solve(self) -> None:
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
        """Rounds that begin and end below, so that the last front is that of the last timetable."""
        above = share * _RETIMING * ("timetable" in self._shares)
        for number in range(_ROUNDS):
            if number and above:
                self._retime(self._incumbent, above / (_ROUNDS - 1))
            self._skip((share - above) / _ROUNDS)

    def _first_timetable(self) -> Ints:
        if self._problem.timetable is not None:
            rows = plan_to_rows(self._rules, self._problem.timetable.trips)
            self._consider(self._z1_of(rows), rows)
            return rows
        outline = Outline(self._rules, self._fewest_modules, self._riders)
        positions = outline.scatter(self._settings.upper_particles, self._rng)
        flight = Flight(outline, _COEFFICIENTS["outline"], positions, self._rng)
        return self._fly_above(flight, self._shares["outline"] / _STARTS)

    def _retime(self, rows: Ints, share: float) -> None:
        is_timed = self._problem.timetable is not None
        timetable = Timetable(self._rules, rows, self._fewest_modules, is_timed)
        particles = self._settings.upper_particles
        self._fly_above(self._flight("timetable", timetable, timetable.start, particles), share)

    def _fly_above(self, flight: Flight, share: float) -> Ints:
        swarm = UpperSwarm(flight, lambda plans: self._objectives.score(plans).z1)
        self._consider(*swarm.best)
        for _ in self._pace.stage(share):
            swarm.step()
            self._consider(*swarm.best)
        return swarm.best[1]

    def _skip(self, share: float) -> None:
        settings, skips = self._settings, Skips(self._rules, self._incumbent)
        flight = self._flight("skips", skips, skips.start, settings.lower_particles)
        swarm = LowerSwarm(flight, self._objectives, settings.archive_capacity, self._rng)
        for _ in self._pace.stage(share):
            swarm.step()
        front = swarm.archive.objectives
        pick = int(closeness(front, settings.topsis_weights).argmax())
        self._problem.report_front(
            {"running_cost": running_cost, "ride_min": ride_min, "chosen": int(index == pick)}
            for index, (running_cost, ride_min) in enumerate(front.tolist())
        )
        rows = skips.rows(swarm.archive.positions[pick])
        self._adopt(self._z1_of(rows), rows)

    def _hold(self, share: float) -> None:
        """The paper gives no way to choose holds. Neither level's objectives see both their gain
        and their cost, so they are added last, on total cost."""
        holds = Holds(self._rules, self._cheapest)
        flight = self._flight("holds", holds, holds.start, self._settings.lower_particles)
        swarm = UpperSwarm(flight, lambda plans: self._objectives.score(plans).total_cost)
        offered = self._total_cost
        for _ in self._pace.stage(share):
            swarm.step()
            total_cost, rows = swarm.best
            if total_cost < offered:
                offered = total_cost
                self._offer(rows)

    def _flight(self, stage: str, encoding: Encoding, start: Floats, particles: int) -> Flight:
        positions = start[None].repeat(particles, axis=0)
        return Flight(encoding, _COEFFICIENTS[stage], positions, self._rng)

    def _z1_of(self, rows: Ints) -> float:
        return float(self._objectives.score([rows]).z1[0])

    def _consider(self, z1: float, rows: Ints) -> None:
        if z1 < self._z1:
            self._adopt(z1, rows)

    def _adopt(self, z1: float, rows: Ints) -> None:
        self._z1, self._incumbent = z1, rows
        self._offer(rows)
        self._pace.report(z1=z1)

    def _offer(self, rows: Ints) -> None:
        total_cost = self._problem.cost(rows_to_plan(self._rules, rows))
        if total_cost < self._total_cost:
            self._total_cost, self._cheapest = total_cost, rows
