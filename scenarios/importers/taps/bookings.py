"""Select the riders who are likely to book, as a list or as rates."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array

from scenarios.arrays import NONE, Mask
from scenarios.checks.values import LONGEST_S, Number, checked
from scenarios.importers.taps.intensity import Estimate
from scenarios.importers.taps.reading import Taps
from scenarios.tables.times import time_window
from sim import Rate, Route
from sim.model.clock import HOUR_MS, format_clock


@frozen
class Selection:
    """Riders book if they come from `from_ms` up to `to_ms`, and go `least_m` or further."""

    from_ms: int = 0
    to_ms: int = LONGEST_S * 1000
    least_m: float = 0

    def far_enough(self, taps: Taps, route: Route) -> Mask:
        reached_m = np.cumsum([0, *(link.distance_m for link in route.links)])
        lap_m = reached_m[-1] * (taps.destination < taps.origin)
        metres = reached_m[taps.destination] - reached_m[taps.origin] + lap_m
        return np.asarray(metres.round(3) >= round(self.least_m, 3))

    def in_window(self, taps: Taps) -> Mask:
        return (self.from_ms <= taps.arrival_ms) & (taps.arrival_ms < self.to_ms)

    def describe(self) -> str:
        """Return the end of a sentence that says who was selected, or "" if everyone was."""
        limits = [f"arrive from {format_clock(self.from_ms)}"] if self.from_ms else []
        if self.to_ms < LONGEST_S * 1000:
            limits.append(f"arrive before {format_clock(self.to_ms)}")
        if self.least_m:
            limits.append(f"travel at least {self.least_m / 1000:g} km")
        who = " and ".join(limits).replace("and arrive before", "to")
        return who and f", for riders who {who}"


def read_selection(start: str | None, end: str | None, min_km: float) -> Selection:
    """Check the flags that choose the riders who book."""
    return Selection(
        *time_window(start, end), 1000 * checked("--min-km", min_km, Number(most=10_000))
    )


def booked_riders(found: Estimate, selection: Selection, seed: int) -> Taps:
    """List the bookings in order of `arrival_ms`, which is drawn where it is not known.

    The taps of several days are thinned to those of one.
    """
    taps, rng = found.taps, np.random.default_rng(seed)
    drawn_ms = np.empty_like(taps.time_ms)
    for stop in np.unique(taps.origin).tolist():
        here = taps.at_stop(stop)
        drawn_ms[here] = found.stops[stop].draw(taps.time_ms[here], rng)
    taps = evolve(taps, arrival_ms=np.where(taps.arrival_ms == NONE, drawn_ms, taps.arrival_ms))
    taps = taps.take(selection.far_enough(taps, found.route) & selection.in_window(taps))
    taps = taps.take(np.lexsort((taps.destination, taps.origin, taps.arrival_ms)))
    if found.days == 1:
        return taps
    firsts = np.arange(found.days // 2, len(taps), found.days) - found.days // 2
    return taps.take(np.minimum(firsts + rng.integers(found.days, size=len(firsts)), len(taps) - 1))


def booking_rates(found: Estimate, selection: Selection) -> list[Rate]:
    """Compute the rate of bookings for each pair of stops and each period."""
    stops = np.unique(found.taps.origin).tolist()
    return [rate for stop in stops for rate in _rates_from(stop, found, selection)]


def _rates_from(origin: int, found: Estimate, selection: Selection) -> Iterator[Rate]:
    intensity, period_ms = found.stops[origin], found.period_ms
    taps = found.taps.take(np.flatnonzero(found.taps.origin == origin))
    far, known = selection.far_enough(taps, found.route), taps.arrival_ms != NONE
    stops, periods = len(found.route.stops), LONGEST_S * 1000 // period_ms + 1
    periods = max(periods, int(intensity.period[-1]) + 1)
    shares = intensity.shares_within(selection.from_ms, selection.to_ms, periods)
    cells = (taps.destination, intensity.passages.bus_of_tap)
    by_bus = csr_array(((far & ~known).astype(float), cells), shape=(stops, shares.shape[0]))
    riders = (by_bus @ shares).toarray()
    timed = taps.take(far & known & selection.in_window(taps))
    np.add.at(riders, (timed.destination, timed.arrival_ms // period_ms), 1)
    opens_ms = max(selection.from_ms, timed.arrival_ms.min(initial=int(intensity.start_ms[0])))
    closes_ms = min(selection.to_ms, (timed.arrival_ms + 1).max(initial=int(intensity.end_ms[-1])))
    for destination, period in np.argwhere(riders > 0).tolist():
        start_ms = int(max(period * period_ms, opens_ms))
        end_ms = int(min((period + 1) * period_ms, closes_ms, LONGEST_S * 1000 - 1))
        if end_ms > start_ms:
            per_hour = (
                float(riders[destination, period]) / found.days * HOUR_MS / (end_ms - start_ms)
            )
            yield Rate(origin, destination, start_ms, end_ms, per_hour)
