"""Whether a network's terminals can supply the modules that are to leave them."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from sim.model.clock import to_ms
from sim.model.network import EmptyRun, Network, NetworkPlan
from sim.model.plan import Trip


class Claim(NamedTuple):
    """The modules of a trip or an empty run. A terminal supplies its claims in their `turn`.

    `route` is the route's number, and empty runs come after all routes. The modules are expected
    to be free again at `home` by `free_ms`.
    """

    departure_ms: int
    route: int
    origin: str
    home: str
    modules: int
    free_ms: int = 0

    def turn(self) -> tuple[int, int]:
        """Sort by this, and leave claims that tie in their own order."""
        return self.departure_ms, self.route


def trip_claim(network: Network, route: int, name: str, trip: Trip) -> Claim:
    """The trip is expected to take its planned time in calm traffic, with no riders."""
    time_ms = trip.departure_ms + sum(hold_ms for _, hold_ms in trip.holds_ms)
    for link in network.routes[name].route.links:
        time_ms += link.run_ms(time_ms) + 2 * to_ms(network.vehicle.accel_s)
    first, _, home = network.terminals[name]
    free_ms = time_ms + to_ms(network.vehicle.turnaround_s)
    return Claim(trip.departure_ms, route, first, home, trip.modules, free_ms)


def run_claim(network: Network, run: EmptyRun) -> Claim:
    drive_ms = network.drive_ms(run.origin, run.destination) or 0
    free_ms = run.departure_ms + drive_ms + to_ms(network.vehicle.turnaround_s)
    ends = run.origin, run.destination
    return Claim(run.departure_ms, len(network.routes), *ends, run.modules, free_ms)


def plan_claims(network: Network, plan: NetworkPlan) -> Iterator[Claim]:
    for route, name in enumerate(network.routes):
        yield from (trip_claim(network, route, name, trip) for trip in plan.routes[name].trips)
    yield from (run_claim(network, run) for run in plan.empty_runs)


def never_supplied(stock: Mapping[str, int], claims: Iterable[Claim]) -> Claim | None:
    """The first claim that would wait for ever, if any.

    A terminal keeps to the order of its claims, so the answer does not depend on the traffic.
    """
    free, queues = Counter(stock), defaultdict[str, deque[Claim]](deque)
    for claim in sorted(claims, key=Claim.turn):
        queues[claim.origin].append(claim)
    changed = list(queues)
    while changed:
        queue = queues[place := changed.pop()]
        while queue and queue[0].modules <= free[place]:
            claim = queue.popleft()
            free[place] -= claim.modules
            free[claim.home] += claim.modules
            changed.append(claim.home)
    return min((queue[0] for queue in queues.values() if queue), default=None)


def deficits(claims: Iterable[Claim], under_way: Iterable[Claim] = ()) -> dict[str, list[int]]:
    """By terminal, how many more modules have left than come, at each departure from it.

    This is the deficit function of vehicle scheduling. Its peak is the least stock with which
    nothing waits. Claims that are `under_way` have left already.
    """
    claims, levels, found = list(claims), Counter[str](), defaultdict(list)
    changes = [(each.free_ms, -each.modules, each.home) for each in (*claims, *under_way)]
    changes += [(each.departure_ms, each.modules, each.origin) for each in claims]
    for _, change, place in sorted(changes):
        levels[place] += change
        if change > 0:
            found[place].append(levels[place])
    return found


def least_stock(claims: Iterable[Claim]) -> dict[str, int]:
    return {place: max(0, *levels) for place, levels in deficits(claims).items()}
