"""Who travels: advance bookings, and the shares and patterns of the riders who are less certain."""

from typing import Literal

import numpy as np
from attrs import field, frozen

from sim.model.clock import HOUR_MS

Status = Literal["booked", "walk-up", "cancelled", "no-show"]


@frozen
class Rider:
    """One traveller. `origin` and `destination` are indices into the route's stops.

    Riders who booked together follow one another in a list, and have the same `party`.
    """

    id: str
    origin: int
    destination: int
    time_ms: int
    party: str | None = field(default=None, eq=False)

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
    """Poisson bookings between two stops, from `start_ms` up to `end_ms`.

    `per_hour` counts riders. Same-day bookings and walk-ups come in groups of `party`.
    """

    origin: int
    destination: int
    start_ms: int
    end_ms: int
    per_hour: float
    party: int = 1


@frozen
class Logged:
    """What a log says that a rider did. What it leaves as None is drawn as for any other rider.

    The exception is `booked_ms`, for which None means an advance booking, or a walk-up.
    """

    rider: Rider
    status: Status | None = None
    booked_ms: int | None = None
    cancelled_ms: int | None = None
    came_ms: int | None = None

    @property
    def is_advance(self) -> bool:
        return self.booked_ms is None and self.status != "walk-up"


@frozen
class Demand:
    """The advance bookings are either `riders`, in the order of their file, or `rates`.

    `same_day` and `walk_ups` are each a multiple of those, or rates of their own. `log` has what
    is learnt only during the day: later riders, and what became of some of `riders`.
    """

    riders: tuple[Rider, ...] = ()
    rates: tuple[Rate, ...] = ()
    same_day: float | tuple[Rate, ...] = 0
    walk_ups: float | tuple[Rate, ...] = 0
    lead_min: float = 30
    cancel_share: float = 0
    no_show_share: float = 0
    early_s: float = 0
    punctuality_s: float = 0
    log: tuple[Logged, ...] | None = None

    @property
    def is_random(self) -> bool:
        """Whether two days with the same advance bookings can have different riders."""
        shares = self.cancel_share or self.no_show_share
        return bool(self.same_day or self.walk_ups or shares or self.punctuality_s)

    @property
    def is_certain(self) -> bool:
        """Whether the advance bookings are all the riders, and each comes at the booked time."""
        return not (self.is_random or self.early_s) and self.log is None

    def draw(self, rng: np.random.Generator) -> tuple[Rider, ...]:
        """One day's advance bookings: the list, or a draw from the rates in order of time."""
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
