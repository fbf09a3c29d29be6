"""Chooses the empty runs, and so the fleet, as a minimum-cost flow of modules through the day."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve
from scipy.optimize import linprog
from scipy.sparse import coo_array

from sim import EmptyRun, Network
from sim.model.clock import MINUTE_MS, NEVER, to_ms
from sim.model.supply import Claim, least_stock, run_claim

_NEAREST = 8  # terminals to which modules may be sent during the day
_LEAVES, _COMES = 1, 0  # so that in a tie, modules come before they leave

Arc = tuple[int, int, float, EmptyRun | None]


def module_run_cost(network: Network, origin: str, destination: str, size: int = 1) -> float:
    """The cost of sending a module empty, in a formation of middling length or of `size`."""
    costs, minutes = network.costs, (network.drive_ms(origin, destination) or 0) / MINUTE_MS
    return costs.per_module + costs.running_per_min * minutes / max(
        size, (network.most_modules + 1) / 2
    )


def empty_runs_cost(network: Network, runs: Sequence[EmptyRun]) -> float:
    costs, drive_ms = network.costs, (network.drive_ms(r.origin, r.destination) or 0 for r in runs)
    running = costs.running_per_min * sum(drive_ms) / MINUTE_MS
    return running + costs.per_module * sum(run.modules for run in runs)


def choose_empty_runs(
    network: Network, trips: Sequence[Claim], per_module: float, size: int
) -> list[EmptyRun]:
    """`per_module` is the cost of owning one, and they move in multiples of `size`.

    Each terminal has a node for every departure and arrival. Modules flow along its nodes, on empty
    runs, and overnight from its last node to its first, which is where owning them is paid for.
    """
    may_share = per_module and len({trip.origin for trip in trips}) > 1
    if not may_share and all(trip.origin == trip.home for trip in trips):
        return []
    events: dict[str, list[tuple[int, int, int]]] = defaultdict(lambda: [(NEVER, _LEAVES, 0)])
    for trip in trips:
        events[trip.origin].append((trip.departure_ms, _LEAVES, -trip.modules))
        events[trip.home].append((trip.free_ms, _COMES, trip.modules))
    for each in events.values():
        each.sort()
    tails, heads, costs, runs = zip(*_arcs(network, events, per_module, size), strict=True)
    supply = [change // size for each in events.values() for *_, change in each]
    arcs = np.tile(np.arange(len(costs)), 2)
    balance: Any = coo_array((np.repeat([1.0, -1.0], len(costs)), (np.array(tails + heads), arcs)))
    flows = linprog(costs, A_eq=balance, b_eq=supply, method="highs-ds").x
    assert flows is not None  # Links lead back from every terminal to which modules move.
    used = zip(runs, np.rint(flows).astype(int).tolist(), strict=True)
    return _coupled(
        network, trips, [evolve(run, modules=size * n) for run, n in used if run and n], per_module
    )


def _arcs(
    network: Network, events: dict[str, list[tuple[int, int, int]]], per_module: float, size: int
) -> Iterator[Arc]:
    firsts = dict(zip(events, np.cumsum([0, *map(len, events.values())]).tolist(), strict=False))
    turnaround_ms = to_ms(network.vehicle.turnaround_s)
    for place, own in events.items():
        first, last = firsts[place], firsts[place] + len(own) - 1
        yield from ((node, node + 1, 0.0, None) for node in range(first, last))
        yield last, first, max(per_module, 0.01), None
        ways = ((network.drive_ms(place, to), network.drive_ms(to, place), to) for to in events)
        for rank, (drive_ms, _, to) in enumerate(sorted(way for way in ways if way[0] and way[1])):
            cost = module_run_cost(network, place, to, size) + 0.01
            leaving = [
                (time_ms, n) for n, (time_ms, kind, _) in enumerate(events[to]) if kind == _LEAVES
            ]
            latest = {}  # for each departure there, the last arrival here that reaches it
            for node, (time_ms, kind, _) in enumerate(own[:-1], start=first):
                if kind == _COMES or node == last - 1:
                    there_ms = (
                        time_ms + (drive_ms or 0) + turnaround_ms if rank < _NEAREST else NEVER
                    )
                    latest[leaving[bisect_left(leaving, (there_ms,))][1]] = node, time_ms
            for target, (node, time_ms) in latest.items():
                yield node, firsts[to] + target, cost, EmptyRun(time_ms, place, to, 0)


def _coupled(
    network: Network, trips: Sequence[Claim], runs: Sequence[EmptyRun], per_module: float
) -> list[EmptyRun]:
    """Join runs between the same terminals, unless the modules for that cost more than a run."""
    most, joined = (
        network.most_modules,
        sorted(runs, key=lambda r: (r.origin, r.destination, r.departure_ms)),
    )

    def stock(ends: set[str], runs: Sequence[EmptyRun]) -> int:
        claims = (*trips, *(run_claim(network, run) for run in runs))
        least = least_stock(claim for claim in claims if claim.origin in ends or claim.home in ends)
        return sum(least.get(end, 0) for end in ends)

    for index in reversed(range(len(joined) - 1)):
        one, other = joined[index : index + 2]
        saves_a_run = 0 < one.modules % most <= -other.modules % most
        if saves_a_run and (one.origin, one.destination) == (other.origin, other.destination):
            ends, both = {one.origin, one.destination}, one.modules + other.modules
            trials = (
                [*joined[:index], evolve(run, modules=both), *joined[index + 2 :]]
                for run in (other, one)  # a tie goes to the later run
            )
            best = min(trials, key=lambda each: stock(ends, each))
            saving = (
                network.costs.running_per_min
                * (network.drive_ms(one.origin, one.destination) or 0)
                / MINUTE_MS
            )
            if per_module * (stock(ends, best) - stock(ends, joined)) <= saving:
                joined = best
    parts = (
        evolve(r, modules=min(most, r.modules - n))
        for r in joined
        for n in range(0, r.modules, most)
    )
    return sorted(parts, key=lambda run: run.departure_ms)
