"""A network's modules: the terminals' stocks, the empty runs, and the orders that they allow."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial

import numpy as np
from attrs import evolve

from sim.depot import Depot
from sim.model.clock import to_ms
from sim.model.network import EmptyRun, Network, NetworkPlan
from sim.model.plan import Trip
from sim.model.supply import Claim, deficits, never_supplied, run_claim, trip_claim
from sim.results.duties import Move
from sim.results.events import AS_PLANNED
from sim.state import DayState, Supply
from sim.timeline import Process, Timeline, Turn

TO_RESTORE = "restores the morning's stocks"


class Fleet:
    """If the plan gives no stocks there are no depots, and nothing waits for modules."""

    def __init__(self, env: Timeline, network: Network, plan: NetworkPlan) -> None:
        self._env, self._network = env, network
        self._coming = [run_claim(network, run) for run in plan.empty_runs]
        self._claim = cache(partial(trip_claim, network))
        self.states: list[DayState] = []
        self.empty_runs: list[Move] = []
        users = Counter(ends.first for ends in network.terminals.values())
        users.update(run.origin for run in plan.empty_runs)
        places = dict.fromkeys(end for ends in network.terminals.values() for end in ends)
        stocks = plan.modules
        self._depots = (
            {}
            if stocks is None
            else {place: Depot(env, stocks.get(place, 0), users[place] > 1) for place in places}
        )
        for run in plan.empty_runs:
            env.process(self._drive(run))

    def supply_of(self, route: int, name: str) -> Supply | None:
        first, _, home = self._network.terminals[name]
        if not self._depots:
            return None
        claim = partial(self._claim, route, name)
        return Supply(self._depots[first], self._depots[home], claim, partial(self._allows, route))

    def restore(self, trips: Iterable[Move]) -> None:
        """End the day with the shortest empty runs that leave each terminal as it began."""
        network, moves, surplus = self._network, [*trips, *self.empty_runs], Counter[str]()
        for move in moves:
            surplus[move.origin] -= move.modules
            surplus[move.home] += move.modules
        if not (spare := [*surplus.elements()]):
            return
        from scipy.optimize import linear_sum_assignment

        short, size = [*(-surplus).elements()], network.most_modules
        drive_ms = cache(lambda *ends: network.drive_ms(*ends) or np.inf)
        rows, columns = linear_sum_assignment([[drive_ms(a, b) for b in short] for a in spare])
        start_ms = max(move.end_ms for move in moves) + to_ms(network.vehicle.turnaround_s)
        pairs = Counter((spare[a], short[b]) for a, b in zip(rows, columns, strict=True))
        for ends, modules in pairs.items():
            for sent in range(0, modules, size):
                self._record(EmptyRun(start_ms, *ends, min(size, modules - sent)), TO_RESTORE)

    def _drive(self, run: EmptyRun) -> Process:
        env, claim = self._env, run_claim(self._network, run)
        yield Turn(env, run.departure_ms - env.now, 1)
        self._coming.remove(claim)
        if self._depots:
            yield self._depots[run.origin].ask(claim)
        self._record(evolve(run, departure_ms=env.now), AS_PLANNED)
        if self._depots:
            yield Turn(env, claim.free_ms - claim.departure_ms, 1)
            self._depots[run.origin].hand_over(claim, self._depots[run.destination])

    def _record(self, run: EmptyRun, reason: str) -> None:
        end_ms = run.departure_ms + (self._network.drive_ms(run.origin, run.destination) or 0)
        ends = run.origin, run.destination, run.destination
        self.empty_runs.append(Move(run.departure_ms, end_ms, *ends, run.modules, reason=reason))

    def _allows(self, route: int, old: Trip | None, new: Trip | None) -> bool:
        """Whether a route's next trip can be replaced without leaving others short of modules."""
        coming = [list(state.coming) for state in self.states]
        planned = list(self._unsupplied(coming))
        coming[route][: old is not None] = [new] if new else []
        changed = list(self._unsupplied(coming))
        under_way = [each for depot in self._depots.values() for each in depot.supplied]
        stocks = Counter({place: depot.free for place, depot in self._depots.items()})

        def shortage(claims: Sequence[Claim]) -> int:
            by_place = deficits(claims, under_way).items()
            return sum(
                max(0, level - stocks[place]) for place, levels in by_place for level in levels
            )

        if shortage(changed) > shortage(planned):
            return False
        for each in under_way:
            stocks[each.home] += each.modules
        return never_supplied(stocks, changed) is None

    def _unsupplied(self, coming: Sequence[Sequence[Trip]]) -> Iterator[Claim]:
        yield from (claim for depot in self._depots.values() for claim, _ in depot.waiting)
        yield from self._coming
        for route, (name, trips) in enumerate(zip(self._network.routes, coming, strict=True)):
            yield from (self._claim(route, name, trip) for trip in trips)
