"""Apply `demand.scale`."""

import math
import random
from collections import Counter
from collections.abc import Iterator

from attrs import evolve

from scenarios.checks import limits
from scenarios.reading.demand import expected_riders
from sim import Demand, Rider
from sim.model.demand import Logged
from sim.model.pattern import SPREAD_MS, parties

_LOWER_SCALE = "Lower demand.scale."


def scale_demand(demand: Demand, scale: float, place: object) -> Demand:
    """Multiply rates. Thin or copy a list, so that a larger scale holds every smaller one."""
    if scale == 1:
        return demand
    if demand.rates:
        limits.RIDERS.check(scale * expected_riders(demand.rates), place, _LOWER_SCALE)
        rates = tuple(evolve(rate, per_hour=scale * rate.per_hour) for rate in demand.rates)
        return evolve(demand, rates=rates)
    later = [entry for entry in demand.log or () if not entry.is_advance]
    limits.RIDERS.check(round(scale * (len(demand.riders) + len(later))), place, _LOWER_SCALE)
    taken = {rider.id for rider in demand.riders} | {entry.rider.id for entry in later}
    entries = {entry.rider.id: entry for entry in demand.log or ()}
    advance = list(_scaled_list(demand.riders, scale, taken))
    if demand.log is None:
        return evolve(demand, riders=tuple(rider for _, rider in advance))
    pairs = [_not_earlier(*pair) for pair in (*advance, *_scaled_singly(later, scale, taken))]
    log = tuple(_moved(entries[own.id], rider) for own, rider in pairs if own.id in entries)
    return evolve(demand, riders=tuple(rider for _, rider in pairs[: len(advance)]), log=log)


def _scaled_list(
    riders: tuple[Rider, ...], scale: float, taken: set[str]
) -> Iterator[tuple[Rider, Rider]]:
    """Yield the nearest whole number of riders, each after the one that it is made from."""
    wanted = round(scale * len(riders))
    for copy in range(math.ceil(scale) if wanted else 0):
        # `random()` is the one method whose numbers Python promises never to change.
        chance = random.Random(copy).random
        drawn = [(chance(), index, chance()) for index in range(len(riders))]
        left = max(0, wanted - copy * len(riders))
        for _, index, shift in sorted(sorted(drawn)[:left], key=lambda d: d[1]):
            rider = riders[index]
            yield rider, _copy_of(rider, copy, shift, taken) if copy else rider


def _scaled_singly(
    later: list[Logged], scale: float, taken: set[str]
) -> Iterator[tuple[Rider, Rider]]:
    """Decide on each party by what is known when it books or comes, and by nothing else.

    Its id would not do: that may be its row's number, which depends on those who book later.
    """
    for copy in range(math.ceil(scale)):
        alike = Counter[str]()
        for party in parties([entry.rider for entry in later]):
            entry, first = later[party.start], later[party.start].rider
            ends = f"{first.origin} {first.destination}"
            known = f"{ends} {first.time_ms} {entry.booked_ms} {len(party)}"
            alike[known] += 1
            chance = random.Random(f"{copy} {known} {alike[known]}").random
            if chance() < scale - copy:
                shift = chance()
                for rider in (later[index].rider for index in party):
                    yield rider, _copy_of(rider, copy, shift, taken) if copy else rider


def _not_earlier(original: Rider, copy: Rider) -> tuple[Rider, Rider]:
    """A copy that did things earlier would give away what its original is going to do."""
    return original, evolve(copy, time_ms=original.time_ms + abs(copy.time_ms - original.time_ms))


def _moved(entry: Logged, rider: Rider) -> Logged:
    by_ms = rider.time_ms - entry.rider.time_ms
    times_ms = (entry.booked_ms, entry.cancelled_ms, entry.came_ms)
    return Logged(rider, entry.status, *(ms if ms is None else ms + by_ms for ms in times_ms))


def _copy_of(rider: Rider, copy: int, shift: float, taken: set[str]) -> Rider:
    """Copy a rider to a nearby time. At the same time they would be a party, easy to serve."""
    rider_id = f"{rider.id}x{copy + 1}"
    while rider_id in taken:
        rider_id += "x"
    taken.add(rider_id)
    shift_ms = 1000 * round((2 * shift - 1) * SPREAD_MS / 1000)
    return evolve(rider, id=rider_id, time_ms=max(0, rider.time_ms + shift_ms), party=None)
