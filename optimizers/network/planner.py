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
from optimizers.network.stocks import Circulation, Stocks
from sim import EmptyRun, InputError, Lever, Network, NetworkDay, NetworkOutcome, NetworkPlan, Plan
from sim.model.clock import HOUR_MS, MINUTE_MS, to_ms
from sim.model.rules import plan_faults
from sim.model.supply import Claim, least_stock, run_claim

_SOFTNESS = (1.0, 0.7, 0.5, 0.4)  # in modules, for each round
ROUNDS = len(_SOFTNESS)
_MOST_DOUBLINGS = 12
_STRETCHES = (2, 4, 16, 256, 16_384)
_MORE_MARGINS_MS = (4 * MINUTE_MS, 15 * MINUTE_MS)
_LEGS_TRIED = 40_000  # in each round, beyond a first trial of all new plans together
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
        cost, plan = self._supplied()
        if effort and self._is_coupled:
            alone = model.save()
            for number, softness in enumerate(_SOFTNESS):
                self._improve(number, softness, effort, time_limit_s)
            if (together := self._supplied())[0] < cost:
                plan = together[1]
            else:
                model.restore(alone)
        plan = self._finished(plan)
        return self._without_stranding(plan) if self._is_exact and model.has_journeys else plan

    def supply(self, plan: NetworkPlan) -> NetworkPlan:
        """Give timetables their stocks and, unless they have some, their empty runs."""
        self._model.run({name: plan.routes[name] for name in self._network.routes})
        formations = {trip.modules for each in plan.routes.values() for trip in each.trips}
        formations |= {run.modules for run in plan.empty_runs}
        self._size = min(formations) if len(formations) == 1 else 1
        supplied = self._finished(self._supplied(plan.empty_runs)[1], plan.empty_runs)
        return evolve(supplied, made_for=plan.made_for)

    @property
    def _is_exact(self) -> bool:
        """Whether the day is known, so that a replay shows what a plan will really cost."""
        return self._is_known or self._model.is_certain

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
        runs = choose_empty_runs(network, trips, self._per_module, self._size)
        stocks = self._least_stock(trips, runs)
        fleet = empty_runs_cost(network, runs) + self._per_module * sum(stocks.values())
        return self._model.routes_cost() + fleet

    def _exceeds_limit(self, trips: Sequence[Claim], runs: Sequence[EmptyRun]) -> bool:
        limit = self._network.vehicle.fleet_modules
        return limit is not None and sum(self._least_stock(trips, runs).values()) > limit

    def _least_stock(self, trips: Sequence[Claim], runs: Sequence[EmptyRun]) -> Stocks:
        return least_stock([*trips, *(run_claim(self._network, run) for run in runs)])

    def _empty_runs(self, trips: Sequence[Claim]) -> Sequence[EmptyRun]:
        per_module = self._network.costs.per_fleet_module
        for _ in range(_MOST_DOUBLINGS):
            runs = choose_empty_runs(self._network, trips, per_module, self._size)
            if not self._exceeds_limit(trips, runs):
                break
            per_module = 2 * max(per_module, self._network.costs.per_module, 1)
        return runs

    def _supplied(self, given: Sequence[EmptyRun] = ()) -> tuple[float, NetworkPlan]:
        """The model's timetables with their modules. Too many of those cost infinitely much."""
        trips, limit = self._model.trips(), self._network.vehicle.fleet_modules

        def priced(runs: Sequence[EmptyRun], fewest: Stocks) -> tuple[float, NetworkPlan]:
            runs = [run for run in runs if run.departure_ms < _LONGEST_DAY_MS]
            circulation = Circulation(self._model, runs)
            stocks = circulation.choose_stocks(self._size, fewest)
            cost = np.inf if limit and sum(stocks.values()) > limit else circulation.cost(stocks)
            return cost, NetworkPlan(dict(self._model.plans), stocks, runs)

        found = priced(given or self._empty_runs(trips), {})
        for stretch in _STRETCHES if found[0] == np.inf and not given else ():
            # The fleet is too small to keep the times, but it may keep the order of the trips.
            slower = [_stretched(trip, stretch) for trip in trips]
            runs = self._empty_runs(slower)
            stocks = self._least_stock(slower, runs)
            if not self._exceeds_limit(slower, runs) or stretch == _STRETCHES[-1]:
                runs = [evolve(run, departure_ms=run.departure_ms // stretch) for run in runs]
                if (found := priced(runs, stocks))[0] < np.inf:
                    break
        return found

    def _finished(self, plan: NetworkPlan, given: Sequence[EmptyRun] = ()) -> NetworkPlan:
        network = self._network
        if self._is_exact:
            plan = self._exactly_supplied(plan, given)
        if (limit := network.vehicle.fleet_modules) and (
            fleet := sum((plan.modules or {}).values())
        ) > limit:
            raise InputError(
                f"{network.name}: vehicle.fleet_modules is {limit}, but no way was found to "
                f"bring modules to every trip with fewer than {fleet}. Raise it, or lower "
                "vehicle.max_modules."
            )
        return evolve(plan, modules={p: n for p, n in (plan.modules or {}).items() if n})

    def _without_stranding(self, plan: NetworkPlan) -> NetworkPlan:
        """If riders miss their last connection in SimPy, see whether wider margins are cheaper."""
        best = self._tools.replay(plan, self._network).metrics
        for margin_ms in _MORE_MARGINS_MS:
            if not best["unserved"]:
                break
            keep_last_connections(self._model, self._levers, margin_ms)
            cost, later = self._supplied()
            if cost < np.inf and later.routes != plan.routes:
                later = self._finished(later)
                metrics = self._tools.replay(later, self._network).metrics
                if (metrics["total_cost"] or 0) < (best["total_cost"] or 0):
                    plan, best = later, metrics
        return plan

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
        runs = [r for r in given or self._empty_runs(trips) if r.departure_ms < _LONGEST_DAY_MS]
        exact = NetworkPlan(plan.routes, self._least_stock(trips, runs), runs)
        return plan if any(plan_faults(network, exact)) else exact


def _stretched(trip: Claim, stretch: int) -> Claim:
    """A trip that takes as long as before, in a day whose departures are further apart.

    Those of two routes that tie are a second apart to begin with.
    """
    later_ms = (trip.departure_ms + 1000 * trip.route) * stretch - trip.departure_ms
    return trip._replace(departure_ms=trip.departure_ms + later_ms, free_ms=trip.free_ms + later_ms)
