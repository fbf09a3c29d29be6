"""One route of a network as a problem of its own, which a worker can solve."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from time import monotonic

import numpy as np
from attrs import evolve, field, frozen

from optimizers.annealing.annealer import Annealer, Cooling, cheapest
from optimizers.annealing.editing import Bounds
from optimizers.evaluator.base_policy import BasePolicy
from optimizers.evaluator.fleet_cost import FleetCost
from optimizers.evaluator.tables import MODULES, Ints, Tables, plan_to_rows, rows_to_plan
from optimizers.even_headway import EvenHeadways
from sim import Day, Lever, Plan, Rider, Scenario
from sim.model import turnout
from sim.model.day import sample_days
from sim.model.turnout import Turnout

_DAYS = 64
_MOVES_PER_TRIP, _CALM_MOVES_PER_TRIP = 150, 1500
_FEW_TRIPS = 20  # A plan with fewer gets restarts, each hotter than the last.
_REHEATS = (1, 8, 64)
_COOLING, _CALM_COOLING = Cooling(0.02, 0.002), Cooling(0.05, 0.005)  # of a small trip's price


@frozen(eq=False)
class RouteProblem:
    """`riders` are the route's own advance bookings, and `legs` its share of sampled journeys.

    With hindsight, `day` is the only day.
    """

    name: str
    scenario: Scenario = field(repr=False)
    riders: Sequence[Rider] = field(repr=False)
    legs: Sequence[Ints] = field(default=(), repr=False)
    base_policy: BasePolicy = field(factory=BasePolicy)
    day: Day | None = None

    def own_days(self, rng: np.random.Generator, count: int) -> list[Day]:
        return [self.day] if self.day else sample_days(self.scenario, self.riders, rng, count)

    def sample_days(self, rng: np.random.Generator, count: int) -> list[Day]:
        return self.with_legs(self.own_days(rng, count), count)

    def with_legs(self, days: list[Day], count: int) -> list[Day]:
        if not self.legs:
            return days
        own = {id(day.riders): day.riders for day in days}
        parties = {key: Turnout.of(riders).parties for key, riders in own.items()}
        joined = []
        is_certain = len(days) == 1 and all(np.array_equal(self.legs[0], x) for x in self.legs)
        for number in range(1 if self.day or is_certain else count):
            day = days[number % len(days)]
            rows = np.concatenate([parties[id(day.riders)], self.legs[number % len(self.legs)]])
            rows[:, turnout.FIRST] = -1
            rows = rows[np.argsort(rows[:, turnout.KNOWN], kind="stable")]
            joined.append(evolve(day, riders=Turnout(rows, ())))
        return joined

    def tables(self, days: Sequence[Day]) -> Tables:
        return self.base_policy.tables(self.scenario, days)

    def has_fixed_departures(self, levers: Lever) -> bool:
        return Lever.DEPARTURES not in levers and self.scenario.service.timetable is not None


def improve(
    problem: RouteProblem,
    plan: Plan,
    levers: Lever,
    fleet: FleetCost,
    effort: float,
    seed: Sequence[int],
    time_limit_s: float | None,
) -> Plan:
    """Search on from a plan, on new sampled days, with the rest of the network held fixed."""
    scenario, rng, began = problem.scenario, np.random.default_rng(seed), monotonic()
    if not plan.trips or (problem.has_fixed_departures(levers) and Lever.FORMATIONS not in levers):
        return plan
    tables, most = problem.tables(problem.sample_days(rng, _DAYS)), scenario.most_modules
    rows = plan_to_rows(tables.rules, plan.trips)
    if not levers:
        search = EvenHeadways(tables, most, scenario.service.conventional_trips, fleet)
        return rows_to_plan(tables.rules, search.near(rows))
    is_calm = tables.batches.days == 1
    lower = levers if is_calm else Lever.NONE
    fewest = 1 if Lever.FORMATIONS in levers else most
    bounds = Bounds(
        Lever.DEPARTURES in levers, fewest, most, Lever.SKIPS in lower, Lever.HOLDS in lower
    )
    moves = (_CALM_MOVES_PER_TRIP if is_calm else _MOVES_PER_TRIP) * max(len(rows), 10)
    reheats = _REHEATS if len(rows) < _FEW_TRIPS else _REHEATS[:1]
    unit = (scenario.costs.per_trip + scenario.costs.per_module) / (
        10 if bounds.skips or bounds.holds else 1
    )
    hot, cold = (unit * each for each in (_CALM_COOLING if is_calm else _COOLING))

    def time_used() -> float:
        return (monotonic() - began) / time_limit_s if time_limit_s else 0.0

    annealer = Annealer(tables, ThreadPoolExecutor(1), fleet)
    best = annealer.price(rows)
    if reheats[1:] and bounds.departures:
        even = EvenHeadways(tables, int(np.median(rows[:, MODULES])), fleet=fleet).near(rows)
        best = cheapest(best, annealer.price(even))
    for reheat in reheats:
        cooling = Cooling(hot * reheat, cold)
        *_, (_, _, best) = annealer.cool(best, bounds, int(moves * effort), cooling, rng, time_used)
    return rows_to_plan(tables.rules, best.rows)
