"""Chooses how many modules start the day at each terminal.

In traffic, the last module is worth owning only if the trips that would otherwise wait for it
cost more than it does. If nothing is left to chance, it is the least stock with which none waits.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from optimizers.evaluator.tables import Ints
from optimizers.network.empty_runs import empty_runs_cost
from optimizers.network.model import NetworkModel
from sim import EmptyRun
from sim.model.clock import to_ms
from sim.model.supply import never_supplied, run_claim

Stocks = dict[str, int]


class Circulation:
    """The model's trips and some empty runs on each sampled day, each waiting for its modules."""

    def __init__(self, model: NetworkModel, runs: Sequence[EmptyRun]) -> None:
        network, times = model.network, model.times.values()
        self._model, self._runs = model, runs
        self._claims = claims = [
            *model.trips(),
            *(empty := [run_claim(network, run) for run in runs]),
        ]
        self.days = max(len(each.leave_ms) for each in times)

        def by_day(parts: list[Ints], of_runs: list[int]) -> Ints:
            every = [*parts, np.array([of_runs], np.int64)]
            return np.hstack([np.broadcast_to(each, (self.days, each.shape[1])) for each in every])

        turnaround_ms = to_ms(network.vehicle.turnaround_s)
        self._starts_ms = by_day(
            [t.arrive_ms[:, :, 0] for t in times], [c.departure_ms for c in empty]
        )
        free_ms = by_day(
            [t.leave_ms[:, :, -1] + turnaround_ms for t in times], [c.free_ms for c in empty]
        )
        self._busy_ms, order = (
            free_ms - self._starts_ms,
            sorted(range(len(claims)), key=lambda n: claims[n].turn()),
        )
        modules = np.array([claim.modules for claim in claims], np.int64)
        self._terminals: dict[str, tuple[Ints, Ints, Ints]] = {}
        for place in dict.fromkeys(claim.origin for claim in claims):
            leaving = np.array([n for n in order if claims[n].origin == place])
            coming = np.array([n for n in order if claims[n].home == place], np.int64)
            self._terminals[place] = (
                leaving,
                modules[leaving].cumsum(),
                coming.repeat(modules[coming]),
            )

    def choose_stocks(self, size: int, fewest: Stocks) -> Stocks:
        """Stocks change by `size`, and do not fall below `fewest`.

        They stay above a limit on the fleet only if trips would hang.
        """
        network, stocks = self._model.network, self._without_waiting()
        stocks = {place: max(modules, fewest.get(place, 0)) for place, modules in stocks.items()}
        limit, is_certain = network.vehicle.fleet_modules, self._model.is_certain

        def cost(stocks: Stocks) -> float:
            is_enough = all(stocks[place] >= modules for place, modules in fewest.items())
            return self.cost(stocks) if is_enough else np.inf

        if network.costs.per_fleet_module and not is_certain:
            for place in stocks:
                while cost(fewer := stocks | {place: stocks[place] - size}) < cost(stocks):
                    stocks = fewer
        elif not is_certain:  # Spare modules cost nothing, and a later day may be worse.
            spare = {place: modules + network.most_modules for place, modules in stocks.items()}
            stocks = spare if limit is None or sum(spare.values()) <= limit else stocks
        while limit is not None and sum(stocks.values()) > limit:
            fewer = min((stocks | {place: stocks[place] - size} for place in stocks), key=cost)
            if cost(fewer) == np.inf:
                break
            stocks = fewer
        return stocks

    def cost(self, stocks: Stocks) -> float:
        """The network's mean total cost, in which every module of the stocks is paid for."""
        if min(stocks.values(), default=0) < 0 or never_supplied(stocks, self._claims):
            return np.inf
        network, plans = self._model.network, self._model.plans
        cuts = np.cumsum([len(plan.trips) for plan in plans.values()])
        routes = zip(plans, np.split(self._starts_with(stocks), cuts, axis=1), strict=False)
        cost = sum(self._model.cost_with_starts(name, starts_ms) for name, starts_ms in routes)
        cost += empty_runs_cost(network, self._runs)
        return cost + network.costs.per_fleet_module * sum(stocks.values())

    def _without_waiting(self) -> Stocks:
        stocks, free_ms = {}, self._starts_ms + self._busy_ms
        for place, (leaving, needed, coming) in self._terminals.items():
            days = zip(np.sort(free_ms[:, coming]), self._starts_ms[:, leaving], strict=True)
            deficits = [needed - np.searchsorted(came, starts, "right") for came, starts in days]
            stocks[place] = max(0, int(np.max(deficits)))
        return stocks

    def _starts_with(self, stocks: Mapping[str, int]) -> Ints:
        """Waits pass from trip to trip, so they are worked out until none grows."""
        starts_ms, changed = self._starts_ms.copy(), True
        while changed:
            changed = False
            for place, (leaving, needed, coming) in self._terminals.items():
                short, lacking = (
                    leaving[needed > stocks[place]],
                    needed[needed > stocks[place]] - stocks[place],
                )
                ready_ms = np.sort(starts_ms[:, coming] + self._busy_ms[:, coming])[:, lacking - 1]
                changed |= bool((ready_ms > starts_ms[:, short]).any())
                starts_ms[:, short] = np.maximum(starts_ms[:, short], ready_ms)
        return starts_ms
