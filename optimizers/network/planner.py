"""Plans a network by block coordinate descent, with each route's timetable as a block."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from optimizers.driver import Search
from optimizers.network.empty_runs import choose_empty_runs
from optimizers.network.last_trips import keep_last_connections
from optimizers.network.model import NetworkModel
from optimizers.network.route_problem import RouteProblem, improve
from optimizers.network.shared_fleet import fleet_costs
from optimizers.network.stocks import Circulation
from sim import EmptyRun, InputError, Lever, Network, NetworkDay, NetworkOutcome, NetworkPlan, Plan
from sim.model.clock import HOUR_MS, to_ms
from sim.model.rules import plan_faults
from sim.model.supply import Claim, least_stock, run_claim

_SOFTNESS = (1.0, 0.7, 0.5, 0.4)  # in modules, for each round
ROUNDS = len(_SOFTNESS)
_MOST_DOUBLINGS = 12
_LONGEST_DAY_MS = 72 * HOUR_MS


class Tools(NamedTuple):
    """What the planner needs of its caller.

    `search` plans routes on their own, `spread` makes calls of a function, as on several cores,
    and `replay` simulates a plan on the day that is being planned.
    """

    search: Callable[[Sequence[RouteProblem]], Iterable[Search[Plan]]]
    spread: Callable[[Callable[..., Plan], Sequence[tuple[Any, ...]]], Iterable[Plan]]
    replay: Callable[[NetworkPlan, Network], NetworkOutcome]


class NetworkPlanner:
    def __init__(
        self,
        network: Network,
        day: NetworkDay,
        levers: Lever,
        tools: Tools,
        seed: int,
        is_known: bool = False,
    ) -> None:
        self._network, self._levers, self._tools, self._seed = network, levers, tools, seed
        self._model = NetworkModel(network, day, np.random.default_rng(seed), is_known)
        self._is_known = is_known
        self._size = 1 if Lever.FORMATIONS in levers else network.most_modules
        self._per_module = network.costs.per_fleet_module
        self.assumes_control = False

    def plan(self, effort: float, time_limit_s: float | None) -> NetworkPlan:
        """Plan each route alone, and then improve them together with this effort, which may be 0.

        The time limit is for each route's search in each of the `ROUNDS`.
        """
        model, network = self._model, self._network
        searches = dict(
            zip(network.routes, self._tools.search([*model.problems.values()]), strict=True)
        )
        for name, search in searches.items():
            model.learn(name, search._base_policy)
            self.assumes_control |= search.assumes_control
        model.run({name: search.plan for name, search in searches.items()})
        keep_last_connections(model, self._levers)
        alone = self._supplied()
        if not (effort and self._is_coupled):
            return self._finished(alone[1])
        for number, softness in enumerate(_SOFTNESS):
            self._improve(number, softness, effort, time_limit_s)
        return self._finished(min(alone, self._supplied(), key=lambda priced: priced[0])[1])

    def supply(self, plan: NetworkPlan) -> NetworkPlan:
        """Give timetables their stocks and, unless they have some, their empty runs."""
        self._model.run({name: plan.routes[name] for name in self._network.routes})
        formations = {trip.modules for each in plan.routes.values() for trip in each.trips}
        formations |= {run.modules for run in plan.empty_runs}
        self._size = min(formations) if len(formations) == 1 else 1
        supplied = self._finished(self._supplied(plan.empty_runs)[1], plan.empty_runs)
        return evolve(supplied, made_for=plan.made_for)

    @property
    def _is_coupled(self) -> bool:
        network = self._network
        moves_modules = any(first != home for first, _, home in network.terminals.values())
        has_fleet = network.costs.per_fleet_module or network.vehicle.fleet_modules
        return bool(moves_modules or has_fleet or self._model.has_journeys)

    def _improve(
        self, number: int, softness: float, effort: float, time_limit_s: float | None
    ) -> None:
        model, trips = self._model, self._model.trips()
        runs = choose_empty_runs(self._network, trips, self._per_module, self._size)
        if self._exceeds_limit(trips, runs):  # A higher price of modules stands in for the limit.
            costs = self._network.costs
            self._per_module = 2.5 * max(self._per_module, costs.per_trip + costs.per_module)
        fleets = fleet_costs(self._network, trips, runs, self._per_module, softness * self._size)
        calls = [
            (
                problem,
                model.plans[name],
                self._levers,
                fleets[name],
                effort,
                [self._seed, number, route],
                time_limit_s,
            )
            for route, (name, problem) in enumerate(model.problems.items())
        ]
        model.run(dict(zip(model.problems, self._tools.spread(improve, calls), strict=True)))
        keep_last_connections(model, self._levers)

    def _exceeds_limit(self, trips: Sequence[Claim], runs: Sequence[EmptyRun]) -> bool:
        claims, limit = (
            [*trips, *(run_claim(self._network, run) for run in runs)],
            self._network.vehicle.fleet_modules,
        )
        return limit is not None and sum(least_stock(claims).values()) > limit

    def _empty_runs(self, trips: Sequence[Claim]) -> Sequence[EmptyRun]:
        per_module = self._network.costs.per_fleet_module
        for _ in range(_MOST_DOUBLINGS):
            runs = choose_empty_runs(self._network, trips, per_module, self._size)
            if not self._exceeds_limit(trips, runs):
                break
            per_module = 2 * max(per_module, self._network.costs.per_module, 1)
        return [run for run in runs if run.departure_ms < _LONGEST_DAY_MS]

    def _supplied(self, given: Sequence[EmptyRun] = ()) -> tuple[float, NetworkPlan]:
        """The model's timetables with their modules. Too many of those cost infinitely much."""
        runs = given or self._empty_runs(self._model.trips())
        circulation = Circulation(self._model, runs)
        stocks, limit = circulation.choose_stocks(self._size), self._network.vehicle.fleet_modules
        cost = np.inf if limit and sum(stocks.values()) > limit else circulation.cost(stocks)
        return cost, NetworkPlan(dict(self._model.plans), stocks, runs)

    def _finished(self, plan: NetworkPlan, given: Sequence[EmptyRun] = ()) -> NetworkPlan:
        network = self._network
        is_certain = network.is_calm and not any(demand.is_random for demand in network.demands)
        if is_certain or self._is_known:
            plan = self._exactly_supplied(plan, given)
        if (limit := network.vehicle.fleet_modules) and (
            fleet := sum((plan.modules or {}).values())
        ) > limit:
            raise InputError(
                f"{network.name}: vehicle.fleet_modules is {limit}, but with fewer than {fleet} "
                "modules some route would never get any. Raise it, or lower vehicle.max_modules."
            )
        return evolve(plan, modules={p: n for p, n in (plan.modules or {}).items() if n})

    def _exactly_supplied(self, plan: NetworkPlan, given: Sequence[EmptyRun]) -> NetworkPlan:
        """Where nothing is left to chance, a replay gives the times for the least fleet."""
        network = self._network
        unlimited = evolve(network.vehicle, fleet_modules=None, max_modules=network.most_modules)
        outcome = self._tools.replay(NetworkPlan(plan.routes), evolve(network, vehicle=unlimited))
        turnaround_ms, trips = to_ms(network.vehicle.turnaround_s), []
        for route, (name, ends) in enumerate(network.terminals.items()):
            moves = list(outcome.routes[name].moves(name, ends))
            if [move.modules for move in moves] != [
                trip.modules for trip in plan.routes[name].trips
            ]:
                return plan  # The policy gave orders of its own.
            for move in moves:
                trips.append(
                    Claim(
                        move.start_ms,
                        route,
                        ends.first,
                        ends.home,
                        move.modules,
                        move.end_ms + turnaround_ms,
                    )
                )
        runs = given or self._empty_runs(trips)
        stocks = least_stock([*trips, *(run_claim(network, run) for run in runs)])
        exact = NetworkPlan(plan.routes, stocks, runs)
        return plan if any(plan_faults(network, exact)) else exact
