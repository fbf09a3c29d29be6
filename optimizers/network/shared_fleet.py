"""Describes the rest of a network to one route's search, as the cost of their shared fleet."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from optimizers.evaluator.fleet_cost import MOST_CHANGE, FleetCost
from optimizers.evaluator.tables import Ints
from optimizers.network.empty_runs import module_run_cost
from sim import EmptyRun, Network
from sim.model.clock import MINUTE_MS
from sim.model.supply import Claim, run_claim

_MOST_PERIODS = 800
_LEAST_WEIGHT = 1e-14  # which also limits how far one round can raise a deficit far from its peak


def fleet_costs(
    network: Network,
    trips: Sequence[Claim],
    runs: Sequence[EmptyRun],
    per_module: float,
    softness: float,
) -> dict[str, FleetCost]:
    """`softness` is how many modules below the peak a deficit still counts for something.

    The routes of a terminal are searched at the same time. Each therefore takes its change as if
    all made it, and pays its share. As the cost is convex, their sum cannot then be worse.
    """
    windows = [route.service.slots_ms for route in network.routes.values()]
    first_ms = min(slots.start for slots in windows)
    span_ms = max([slots.stop for slots in windows]) - first_ms
    period_ms = MINUTE_MS * (1 + span_ms // MINUTE_MS // _MOST_PERIODS)
    count = span_ms // period_ms + 3

    def period(time_ms: Ints | int, is_return: bool) -> Ints:
        """Period 0 is the start of the day. A module is free from the next period on."""
        since_ms = np.asarray(time_ms) - first_ms + is_return * (period_ms - 1)
        return np.asarray(np.clip(since_ms // period_ms + 1, 1, count - 1))

    def steps(claims: Sequence[Claim], place: str) -> Ints:
        found = np.zeros(count, np.int64)
        for claim in claims:
            if claim.origin == place:
                found[period(claim.departure_ms, False)] += claim.modules
            if claim.home == place:
                found[period(claim.free_ms, True)] -= claim.modules
        return found

    users = Counter(
        place for first, _, home in network.terminals.values() for place in {first, home}
    )
    empty = [run_claim(network, run) for run in runs]
    by_trips = {place: steps(trips, place) for place in users}
    changes, costs = np.arange(-MOST_CHANGE, MOST_CHANGE + 1), {}
    for route, (name, (first, _, home)) in enumerate(network.terminals.items()):
        own, slots_ms = [trip for trip in trips if trip.route == route], np.array(windows[route])
        places = list(dict.fromkeys([first, home]))
        shares = np.array([[users[place]] for place in places])
        deficits = np.array([by_trips[place] + steps(empty, place) for place in places]).cumsum(1)
        weights = (
            np.exp((deficits - deficits.max(axis=1, keepdims=True)) / softness) + _LEAST_WEIGHT
        )
        known = np.array([(t.departure_ms, t.free_ms - t.departure_ms) for t in own] or [(0, 0)]).T
        free_ms = slots_ms + np.interp(slots_ms, *known).astype(np.int64)
        present = np.zeros((len(places), count), np.int64)
        periods = np.array([period(slots_ms, False), period(free_ms, True)])
        for trip in own:
            leaves, returns = periods[:, windows[route].index(trip.departure_ms)]
            present[0, leaves] += trip.modules
            present[-1, returns] -= trip.modules
        imbalance = np.array([[by_trips[place].sum()] for place in places]) + shares * changes
        empty_runs = (
            module_run_cost(network, home, first) / 2 * np.hypot(imbalance, softness) / shares
        )
        costs[name] = FleetCost(
            weights / weights.sum(axis=1, keepdims=True),
            present,
            present.copy(),
            periods,
            np.exp((shares * changes / softness).clip(-600, 600)),
            per_module * softness / shares[:, 0],
            empty_runs - empty_runs[:, [MOST_CHANGE]],
        )
    return costs
