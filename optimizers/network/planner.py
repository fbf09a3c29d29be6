"""Plans a network by block coordinate descent, with each route's timetable as a block."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from optimizers.driver import Search
from optimizers.network.empty_runs import choose_empty_runs, empty_runs_cost
from optimizers.network.last_trips import keep_last_connections
from optimizers.network.model import NetworkModel
from optimizers.network.route_problem import RouteProblem, improve
from optimizers.network.shared_fleet import fleet_costs
from optimizers.network.supplier import Replay, Supplier
from sim import Lever, Network, NetworkDay, NetworkPlan, Plan
from sim.model.clock import MINUTE_MS

_SOFTNESS = (1.0, 0.7, 0.5, 0.4)  # in modules, for each round
ROUNDS = len(_SOFTNESS)
_MORE_MARGINS_MS = (4 * MINUTE_MS, 15 * MINUTE_MS)
_LEGS_TRIED = 40_000  # in each round, beyond a first trial of all new plans together


class Tools(NamedTuple):
    """What the planner needs of its caller.

    `search` plans routes on their own, `spread` makes calls of a function, as on several cores,
    and `replay` simulates a plan on the day that is being planned.
    """

    search: Callable[[Sequence[RouteProblem]], Iterable[Search[Plan]]]
    spread: Callable[[Callable[..., Plan], Sequence[tuple[Any, ...]]], Iterable[Plan]]
    replay: Replay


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
        size = 1 if Lever.FORMATIONS in levers else network.most_modules
        self._supplier = Supplier(
            self._model, size, tools.replay, is_known or self._model.is_certain
        )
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
        cost, plan = self._supplier.supplied()
        if effort and self._is_coupled:
            alone = model.save()
            for number, softness in enumerate(_SOFTNESS):
                self._improve(number, softness, effort, time_limit_s)
            if (together := self._supplier.supplied())[0] < cost:
                plan = together[1]
            else:
                model.restore(alone)
        plan = self._supplier.finished(plan)
        return (
            self._without_stranding(plan)
            if self._supplier.is_exact and model.has_journeys
            else plan
        )

    def supply(self, plan: NetworkPlan) -> NetworkPlan:
        """Give timetables their stocks and, unless they have some, their empty runs."""
        self._model.run({name: plan.routes[name] for name in self._network.routes})
        formations = {trip.modules for each in plan.routes.values() for trip in each.trips}
        formations |= {run.modules for run in plan.empty_runs}
        self._supplier.size = min(formations) if len(formations) == 1 else 1
        supplied = self._supplier.finished(
            self._supplier.supplied(plan.empty_runs)[1], plan.empty_runs
        )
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
        runs = choose_empty_runs(self._network, trips, self._per_module, self._supplier.size)
        if self._supplier.exceeds_limit(
            trips, runs
        ):  # A higher price of modules stands in for the limit.
            costs = self._network.costs
            self._per_module = 2.5 * max(self._per_module, costs.per_trip + costs.per_module)
        fleets = fleet_costs(
            self._network, trips, runs, self._per_module, softness * self._supplier.size
        )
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
        proposed = dict(zip(model.problems, self._tools.spread(improve, calls), strict=True))
        if model.has_journeys:
            self._take_what_helps(proposed)
        else:
            model.run(proposed)

    def _take_what_helps(self, proposed: dict[str, Plan]) -> None:
        """A route's search does not see what it does to its riders' later legs, but the model does.

        A small network tries each route's new plan in turn, and a large one several together.
        """
        model, least = self._model, self._rough_cost()
        names = [name for name, plan in proposed.items() if plan != model.plans[name]]
        groups = min(len(names), _LEGS_TRIED // model.legs)
        for group in [names, *(names[n::groups] for n in range(groups * (groups > 1)))]:
            before = model.save()
            model.run(model.plans | {name: proposed[name] for name in group})
            keep_last_connections(model, self._levers)
            if (cost := self._rough_cost()) >= least:
                model.restore(before)
            elif group is names:
                return
            else:
                least = cost

    def _rough_cost(self) -> float:
        """The model's total cost if no trip waits for its modules."""
        network, trips = self._network, self._model.trips()
        runs = choose_empty_runs(network, trips, self._per_module, self._supplier.size)
        stocks = self._supplier.least_stock(trips, runs)
        fleet = empty_runs_cost(network, runs) + self._per_module * sum(stocks.values())
        return self._model.routes_cost() + fleet

    def _without_stranding(self, plan: NetworkPlan) -> NetworkPlan:
        """If riders miss their last connection in SimPy, see whether wider margins are cheaper."""
        best = self._tools.replay(plan, self._network).metrics
        for margin_ms in _MORE_MARGINS_MS:
            if not best["unserved"]:
                break
            keep_last_connections(self._model, self._levers, margin_ms)
            cost, later = self._supplier.supplied()
            if cost < np.inf and later.routes != plan.routes:
                later = self._supplier.finished(later)
                metrics = self._tools.replay(later, self._network).metrics
                if (metrics["total_cost"] or 0) < (best["total_cost"] or 0):
                    plan, best = later, metrics
        return plan
