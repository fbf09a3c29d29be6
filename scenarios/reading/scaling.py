"""More or less of the same demand, for `demand.scale`."""

import math
import random

from attrs import evolve

from scenarios.checks import limits
from scenarios.reading.demand import expected_riders
from sim.model.clock import MINUTE_MS
from sim.model.demand import Demand, Rider

_SPREAD_MS = 5 * MINUTE_MS
_ADVICE = "Lower demand.scale."


def scale_demand(demand: Demand, scale: float, place: object) -> Demand:
    """Rates are multiplied. A list is thinned or copied, so that a larger holds every smaller."""
    if scale == 1:
        return demand
    if demand.rates:
        limits.RIDERS.check(scale * expected_riders(demand.rates), place, _ADVICE)
        return Demand(rates=tuple(evolve(r, per_hour=scale * r.per_hour) for r in demand.rates))
    wanted = round(scale * len(demand.riders))
    limits.RIDERS.check(wanted, place, _ADVICE)
    taken, riders = {rider.id for rider in demand.riders}, list[Rider]()
    for copy in range(math.ceil(scale) if wanted else 0):
        # `random()` is the one method whose numbers Python promises never to change.
        chance = random.Random(copy).random
        drawn = [(chance(), index, chance()) for index in range(len(demand.riders))]
        for _, index, shift in sorted(sorted(drawn)[: wanted - len(riders)], key=lambda d: d[1]):
            rider = demand.riders[index]
            riders.append(_copy_of(rider, copy, shift, taken) if copy else rider)
    return Demand(riders=tuple(riders))


def _copy_of(rider: Rider, copy: int, shift: float, taken: set[str]) -> Rider:
    """At about the same time: at the very same, the copies would be parties, and easy to serve."""
    rider_id = f"{rider.id}x{copy + 1}"
    while rider_id in taken:
        rider_id += "x"
    taken.add(rider_id)
    shift_ms = 1000 * round((2 * shift - 1) * _SPREAD_MS / 1000)
    return evolve(rider, id=rider_id, time_ms=max(0, rider.time_ms + shift_ms))
