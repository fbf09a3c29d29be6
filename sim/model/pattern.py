"""The pattern of the riders who are not known in advance, from which a day draws them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.model.clock import HOUR_MS, MINUTE_MS
from sim.model.demand import Demand, Rate, Rider

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

SPREAD_MS = 5 * MINUTE_MS  # on each side of a past rider's time


class Pattern(NamedTuple):
    """Rates as columns. `riders` is the number expected from each over its period."""

    origin: Ints
    destination: Ints
    start_ms: Ints
    end_ms: Ints
    party: Ints
    riders: Floats

    def draw(self, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Poisson parties: the row that each comes from, and its time."""
        rows = np.repeat(np.arange(len(self.riders)), rng.poisson(self.riders / self.party))
        return rows, rng.integers(self.start_ms[rows], self.end_ms[rows])

    def rates(self) -> tuple[Rate, ...]:
        rows = zip(*(column.tolist() for column in self), strict=True)
        return tuple(
            Rate(origin, destination, start, end, riders * HOUR_MS / (end - start), party)
            for origin, destination, start, end, party, riders in rows
        )


def parties(riders: Sequence[Rider]) -> Iterator[range]:
    """The indices of each party in a list. A lone rider is a party of one."""

    def booking(rider: Rider) -> object:
        return rider.party, rider.origin, rider.destination, rider.time_ms

    first = 0
    for index, rider in enumerate(riders, start=1):
        if rider.party is None or index == len(riders) or booking(riders[index]) != booking(rider):
            yield range(first, index)
            first = index


def of_rates(rates: Sequence[Rate], multiple: float = 1) -> Pattern:
    rows = [(r.origin, r.destination, r.start_ms, r.end_ms, r.party) for r in rates]
    origin, destination, start_ms, end_ms, party = np.array(rows, np.int64).reshape(-1, 5).T
    riders = np.array([rate.per_hour for rate in rates]) * (end_ms - start_ms) / HOUR_MS
    return Pattern(origin, destination, start_ms, end_ms, party, multiple * riders)


def of_riders(riders: Sequence[Rider], multiple: float = 1) -> Pattern:
    """Spread each party over the minutes around its time, within the span of the whole list."""
    firsts = [(riders[party.start], len(party)) for party in parties(riders)]
    rows = [(rider.origin, rider.destination, rider.time_ms, size) for rider, size in firsts]
    origin, destination, time_ms, party = np.array(rows, np.int64).reshape(-1, 4).T
    start_ms = np.maximum(time_ms - SPREAD_MS, time_ms.min() if rows else 0)
    end_ms = np.minimum(time_ms + SPREAD_MS, time_ms.max(initial=0)) + 1
    return Pattern(origin, destination, start_ms, end_ms, party, party.astype(float) * multiple)


def later_riders(demand: Demand) -> tuple[Pattern, Pattern]:
    """The patterns of the same-day bookings and of the walk-ups."""

    def pattern(source: float | tuple[Rate, ...]) -> Pattern:
        if isinstance(source, Sequence):
            return of_rates(source)
        if demand.rates or not source:
            return of_rates(demand.rates if source else (), source)
        return of_riders(demand.riders, source)

    return pattern(demand.same_day), pattern(demand.walk_ups)
