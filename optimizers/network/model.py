"""Prices a whole network's plan on sampled days, with each route in the compiled evaluator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from optimizers.evaluator.base_policy import BasePolicy
from optimizers.evaluator.tables import Ints, Tables, by_day, plan_to_rows, with_delays
from optimizers.evaluator.whole_day import mean_cost, run_trips
from optimizers.network.legs import Legs, Times
from optimizers.network.route_problem import RouteProblem
from sim import Network, NetworkDay, Plan
from sim.model.clock import MINUTE_MS, to_ms
from sim.model.supply import Claim
from sim.model.turnout import Turnout, TurnoutSampler, advance_bookings

DAYS = 32

_ON_TIME = 0.75  # the share of days on which a trip is planned to have ended

Saved = list[dict[str, Any]]


class NetworkModel:
    """It knows the advance bookings of `day`, and draws all else unless that `is_known` too.

    `run` gives it the plans.
    """

    def __init__(
        self, network: Network, day: NetworkDay, rng: np.random.Generator, is_known: bool = False
    ) -> None:
        self.network, self._seed = network, int(rng.integers(1 << 32))
        self.problems = {
            name: RouteProblem(name, route.forecast, advance_bookings(day.routes[name].riders))
            for name, route in network.routes.items()
        }
        if is_known:
            self.problems = {n: evolve(p, day=day.routes[n]) for n, p in self.problems.items()}
        self._days = {name: each.own_days(rng, DAYS) for name, each in self.problems.items()}
        demand, advance = evolve(network.demand, log=None), advance_bookings(day.riders)
        sampler = TurnoutSampler(demand, advance)
        if is_known:
            drawn = [Turnout.of(day.riders)]
        elif demand.is_random:
            drawn = [sampler.draw(rng) for _ in range(DAYS)]
        else:
            drawn = [sampler.draw(rng)] * DAYS
        self._legs = Legs(network, [each.parties for each in drawn])
        self.plans: dict[str, Plan] = {}
        self.times: dict[str, Times] = {}
        self._tables: dict[str, Tables] = {}
        self._costs: dict[tuple[str, bytes], float] = {}
        self._assign(None)

    @property
    def has_journeys(self) -> bool:
        return any(problem.legs for problem in self.problems.values())

    @property
    def is_certain(self) -> bool:
        network = self.network
        return network.is_calm and not any(demand.is_random for demand in network.demands)

    @property
    def legs(self) -> int:
        """How many legs the network's parties make on a day."""
        return sum(len(problem.legs[0]) for problem in self.problems.values() if problem.legs)

    def save(self) -> Saved:
        """The present state, for `restore`."""
        return [dict(each) for each in (self.plans, self.problems, self.times, self._tables)]

    def restore(self, saved: Saved) -> None:
        self.plans, self.problems, self.times, self._tables = map(dict, saved)
        self._costs.clear()

    def run(self, plans: Mapping[str, Plan]) -> None:
        """Time the plans, put the journeys on their trips, and time them again with those."""
        self.plans = dict(plans)
        self._time()
        if self.has_journeys:
            self._assign(self.times)
            self._time()

    def trips(self) -> list[Claim]:
        """The claims of all trips, route by route. Each is free when it is on most days."""
        network, claims = self.network, []
        for route, (name, (first, _, home)) in enumerate(network.terminals.items()):
            ends_ms = np.quantile(
                self.times[name].leave_ms[:, :, -1], _ON_TIME, axis=0, method="higher"
            )
            for trip, end_ms in zip(self.plans[name].trips, ends_ms.tolist(), strict=True):
                free_ms = int(end_ms) + to_ms(network.vehicle.turnaround_s)
                claims.append(Claim(trip.departure_ms, route, first, home, trip.modules, free_ms))
        return claims

    def routes_cost(self) -> float:
        return sum(self.route_cost(name, plan) for name, plan in self.plans.items())

    def route_cost(self, name: str, plan: Plan) -> float:
        tables = self._tables[name]
        return mean_cost(tables, plan_to_rows(tables.rules, plan.trips))

    def cost_with_starts(self, name: str, starts_ms: Ints) -> float:
        """A route's mean cost if its trips start no sooner than this, by day and trip."""
        tables, trips = self._tables[name], self.plans[name].trips
        is_late = starts_ms > self.times[name].arrive_ms[:, :, 0]
        key = name, (starts_ms * is_late).tobytes()
        if key not in self._costs:
            planned_ms = np.array([trip.departure_ms for trip in trips], np.int64)
            usual_ms = by_day(tables, tables.road.delays_ms).astype(np.int64)
            minutes = 1 << (int(planned_ms.max(initial=0)) // MINUTE_MS).bit_length()
            delays_ms = np.array([np.resize(day, minutes) for day in usual_ms])
            days, late = np.nonzero(is_late)
            delays_ms[days, planned_ms[late] // MINUTE_MS] = (
                starts_ms[days, late] - planned_ms[late]
            )
            tables = with_delays(tables, list(delays_ms))
            self._costs[key] = mean_cost(tables, plan_to_rows(tables.rules, trips))
        return self._costs[key]

    def _assign(self, times: Mapping[str, Times] | None) -> None:
        for name, legs in self._legs.assign(times, self._seed).items():
            self.problems[name] = evolve(self.problems[name], legs=legs)
        self._tables.clear()

    def _time(self) -> None:
        self._costs.clear()
        stale = self.problems.keys() - self._tables.keys()
        days = {name: self.problems[name].with_legs(self._days[name], DAYS) for name in stale}
        counts = [*map(len, days.values()), *(each.batches.days for each in self._tables.values())]
        for name, problem in self.problems.items():
            if name in stale:  # Even a calm route may wait for modules on some days and not others.
                self._tables[name] = problem.tables(days[name] * (max(counts) // len(days[name])))
            tables = self._tables[name]
            trips = run_trips(tables, plan_to_rows(tables.rules, self.plans[name].trips))
            self.times[name] = Times(trips.arrive_ms, trips.leave_ms)

    def learn(self, name: str, base_policy: BasePolicy) -> None:
        """From now on, let this base policy control a route's buses."""
        self.problems[name] = evolve(self.problems[name], base_policy=base_policy)
        self._tables.pop(name, None)
