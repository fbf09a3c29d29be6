"""Who travels: a list of booked riders, or rates from which each day draws its own."""

import numpy as np
from attrs import frozen

from sim.model.clock import HOUR_MS


@frozen
class Rider:
    """One booking. `origin` and `destination` are indices into the route's stops."""

    id: str
    origin: int
    destination: int
    time_ms: int

    @property
    def time_s(self) -> float:
        """The booked time, in seconds from midnight."""
        return self.time_ms / 1000

    @property
    def passes_terminal(self) -> bool:
        """Whether the journey goes through a loop's first stop, and so has two legs."""
        return 0 < self.destination < self.origin


@frozen
class Rate:
    """Poisson bookings between two stops, from `start_ms` up to `end_ms`."""

    origin: int
    destination: int
    start_ms: int
    end_ms: int
    per_hour: float


@frozen
class Demand:
    """Either `riders`, in the order of their file, or `rates`."""

    riders: tuple[Rider, ...] = ()
    rates: tuple[Rate, ...] = ()

    def draw(self, rng: np.random.Generator) -> tuple[Rider, ...]:
        """One day's riders: the list itself, or a draw from the rates in order of time."""
        if not self.rates:
            return self.riders
        start_ms = np.array([rate.start_ms for rate in self.rates])
        end_ms = np.array([rate.end_ms for rate in self.rates])
        per_hour = np.array([rate.per_hour for rate in self.rates])
        counts = rng.poisson(per_hour * (end_ms - start_ms) / HOUR_MS)
        rows = np.repeat(np.arange(len(self.rates)), counts)
        times_ms = rng.integers(start_ms[rows], end_ms[rows])
        drawn = sorted(zip(times_ms.tolist(), rows.tolist(), strict=True))
        return tuple(
            Rider(str(number), self.rates[row].origin, self.rates[row].destination, time_ms)
            for number, (time_ms, row) in enumerate(drawn, start=1)
        )
