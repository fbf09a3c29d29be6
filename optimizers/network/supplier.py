"""Gives a network's timetables their empty runs and stocks, within any limit on the fleet."""

from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from optimizers.network.empty_runs import choose_empty_runs
from optimizers.network.model import NetworkModel
from optimizers.network.stocks import Circulation, Stocks
from sim import EmptyRun, InputError, Network, NetworkOutcome, NetworkPlan
from sim.model.clock import HOUR_MS, to_ms
from sim.model.rules import plan_faults
from sim.model.supply import Claim, least_stock, run_claim

_MOST_DOUBLINGS = 12
_STRETCHES = (2, 4, 16, 256, 16_384)
_LONGEST_DAY_MS = 72 * HOUR_MS

Replay = Callable[[NetworkPlan, Network], NetworkOutcome]


class Supplier:
    """Modules move in groups of `size`. If it `is_exact`, a replay shows a plan's real cost."""

    def __init__(self, model: NetworkModel, size: int, replay: Replay, is_exact: bool) -> None:
        self._model, self._network, self._replay = model, model.network, replay
        self.size, self.is_exact = size, is_exact

    def exceeds_limit(self, trips: Sequence[Claim], runs: Sequence[EmptyRun]) -> bool:
        limit = self._network.vehicle.fleet_modules
        return limit is not None and sum(self.least_stock(trips, runs).values()) > limit

    def least_stock(self, trips: Sequence[Claim], runs: Sequence[EmptyRun]) -> Stocks:
        return least_stock([*trips, *(run_claim(self._network, run) for run in runs)])

    def _empty_runs(self, trips: Sequence[Claim]) -> Sequence[EmptyRun]:
        per_module = self._network.costs.per_fleet_module
        for _ in range(_MOST_DOUBLINGS):
            runs = choose_empty_runs(self._network, trips, per_module, self.size)
            if not self.exceeds_limit(trips, runs):
                break
            per_module = 2 * max(per_module, self._network.costs.per_module, 1)
        return runs

    def supplied(self, given: Sequence[EmptyRun] = ()) -> tuple[float, NetworkPlan]:
        """The model's timetables with their modules. Too many of those cost infinitely much."""
        trips, limit = self._model.trips(), self._network.vehicle.fleet_modules

        def priced(runs: Sequence[EmptyRun], fewest: Stocks) -> tuple[float, NetworkPlan]:
            runs = _within_the_day(runs)
            circulation = Circulation(self._model, runs)
            stocks = circulation.choose_stocks(self.size, fewest)
            cost = np.inf if limit and sum(stocks.values()) > limit else circulation.cost(stocks)
            return cost, NetworkPlan(dict(self._model.plans), stocks, runs)

        found = priced(given or self._empty_runs(trips), {})
        for stretch in _STRETCHES if found[0] == np.inf and not given else ():
            # The fleet is too small to keep the times, but it may keep the order of the trips.
            slower = [_stretched(trip, stretch) for trip in trips]
            runs = self._empty_runs(slower)
            stocks = self.least_stock(slower, runs)
            if not self.exceeds_limit(slower, runs) or stretch == _STRETCHES[-1]:
                runs = [evolve(run, departure_ms=run.departure_ms // stretch) for run in runs]
                if (found := priced(runs, stocks))[0] < np.inf:
                    break
        return found

    def finished(self, plan: NetworkPlan, given: Sequence[EmptyRun] = ()) -> NetworkPlan:
        network = self._network
        if self.is_exact:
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

    def _exactly_supplied(self, plan: NetworkPlan, given: Sequence[EmptyRun]) -> NetworkPlan:
        """Where nothing is left to chance, a replay gives the times for the least fleet."""
        network = self._network
        unlimited = evolve(network.vehicle, fleet_modules=None, max_modules=network.most_modules)
        outcome = self._replay(NetworkPlan(plan.routes), evolve(network, vehicle=unlimited))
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
        runs = _within_the_day(given or self._empty_runs(trips))
        exact = NetworkPlan(plan.routes, self.least_stock(trips, runs), runs)
        return plan if any(plan_faults(network, exact)) else exact


def _within_the_day(runs: Sequence[EmptyRun]) -> list[EmptyRun]:
    return [run for run in runs if run.departure_ms < _LONGEST_DAY_MS]


def _stretched(trip: Claim, stretch: int) -> Claim:
    """A trip that takes as long as before, in a day whose departures are further apart.

    Those of two routes that tie are a second apart to begin with.
    """
    later_ms = (trip.departure_ms + 1000 * trip.route) * stretch - trip.departure_ms
    return trip._replace(departure_ms=trip.departure_ms + later_ms, free_ms=trip.free_ms + later_ms)
