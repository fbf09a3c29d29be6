"""Estimate each stop's arrivals as a Poisson process with one rate for each period.

A tap says only that its rider came after the bus before had left, and before their own did.
The rates that make those counts likeliest are found by expectation-maximization.
"""

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array

from scenarios.arrays import NONE, Floats, Ints
from scenarios.importers.taps.passages import (
    Passages,
    find_passages,
    has_vehicles,
    without_shared_vehicles,
)
from scenarios.importers.taps.reading import Taps
from scenarios.importers.taps.reliability import Figures, warn_if_unreliable
from sim import Route
from sim.model.clock import HOUR_MS, MINUTE_MS

_LONE_BUS_HEADWAY_MS = 10 * MINUTE_MS
_BREAK_HEADWAYS = 3
_MOST_ROUNDS = 30  # More would only fit noise, where buses are as far apart as a period is long.


@frozen(eq=False)
class Intensity:
    """The day at a stop is cut into pieces that each lie in one period and lead up to one bus."""

    start_ms: Floats
    end_ms: Floats
    period: Ints
    bus: Ints
    share: Floats
    """This share of its bus's riders is expected to have come in each piece."""
    passages: Passages
    days: int = 1

    @property
    def riders(self) -> Floats:
        return np.asarray(self.share * self.passages.boarded[self.bus] / self.days)

    def by_period(self) -> list[tuple[int, int, float]]:
        """List the start, the end and the arrivals an hour of each period that has service."""
        _, firsts = np.unique(self.period, return_index=True)
        start_ms, end_ms = self.start_ms[firsts], np.maximum.reduceat(self.end_ms, firsts)
        per_hour = np.add.reduceat(self.riders, firsts) * HOUR_MS / (end_ms - start_ms)
        return [
            (int(a), int(b), float(c)) for a, b, c in zip(start_ms, end_ms, per_hour, strict=True)
        ]

    def total_wait_ms(self) -> float:
        """Sum the riders' expected waits. Those who come while the bus stands have none."""
        arrive_ms = self.passages.arrive_ms[self.bus]
        longest_ms = np.maximum(arrive_ms - self.start_ms, 0)
        shortest_ms = np.maximum(arrive_ms - self.end_ms, 0)
        mean_ms = (longest_ms**2 - shortest_ms**2) / (2 * (self.end_ms - self.start_ms))
        return float(self.riders @ mean_ms)

    def shares_within(self, from_ms: int, to_ms: int, periods: int) -> csr_array:
        """Return, by bus and period, the share of the bus's riders who came within a window."""
        inside_ms = np.clip(self.end_ms, from_ms, to_ms) - np.clip(self.start_ms, from_ms, to_ms)
        shares = self.share * inside_ms / (self.end_ms - self.start_ms)
        shape = (len(self.passages.leave_ms), periods)
        return csr_array((shares, (self.bus, self.period)), shape=shape)

    def draw(self, taps_ms: Ints, rng: np.random.Generator) -> Ints:
        """Draw an arrival for each tap, to the second. Riders tap in the order that they came."""
        buses = self.passages.bus_of_tap
        share = self.share * (self.passages.boarded[self.bus] > 0)
        upto = np.cumsum(share)  # Each bus with riders adds 1.
        levels = np.sort(np.unique(buses, return_inverse=True)[1] + rng.random(len(buses)))
        pieces = np.searchsorted(upto, np.minimum(levels, upto[-1]))
        left = (upto[pieces] - levels) / share[pieces]
        drawn_ms = self.end_ms[pieces] - left * (self.end_ms - self.start_ms)[pieces]
        arrivals_ms = np.empty_like(taps_ms)
        arrivals_ms[np.lexsort((rng.random(len(buses)), taps_ms, buses))] = drawn_ms
        return np.clip(arrivals_ms, 0, taps_ms) // 1000 * 1000


@frozen(eq=False)
class Estimate:
    """An estimate has the `taps` in order, and the intensity at each stop where riders board.

    It has no `trips` if the times of the taps cannot show the buses.
    """

    route: Route
    taps: Taps
    period_ms: int
    stops: dict[int, Intensity]
    trips: int
    from_vehicles: bool
    days: int = 1

    @property
    def mean_wait_min(self) -> float:
        total_ms = sum(intensity.total_wait_ms() for intensity in self.stops.values())
        return total_ms / len(self.taps) / MINUTE_MS


def estimate(taps: Taps, route: Route, period_ms: int) -> Estimate:
    """Find the buses and the riders' arrivals from a day's taps, of which there must be one.

    Warn if the taps have no vehicle ids and their times cannot tell the buses apart.
    """

    def refit(some: Taps) -> Figures:
        again = _estimate(evolve(some, vehicle=np.full(len(some), NONE)), route, period_ms)
        return again.trips, again.mean_wait_min

    found = _estimate(without_shared_vehicles(taps.in_order(), route), route, period_ms)
    if not found.from_vehicles:
        passages = [intensity.passages for intensity in found.stops.values()]
        warn_if_unreliable(found.taps, passages, (found.trips, found.mean_wait_min), refit)
    return found


def _estimate(taps: Taps, route: Route, period_ms: int) -> Estimate:
    passages, trips = find_passages(taps, route)
    stops = {stop: fit_intensity(buses, period_ms) for stop, buses in passages.items()}
    return Estimate(route, taps, period_ms, stops, trips, has_vehicles(taps))


def fit_intensity(passages: Passages, period_ms: int) -> Intensity:
    leave_ms = np.maximum(passages.leave_ms, 1 + np.arange(len(passages.leave_ms)))
    opens_ms = _openings(leave_ms)
    edges_ms = np.unique(
        np.concatenate([opens_ms, leave_ms, np.arange(0, leave_ms[-1], period_ms)])
    )
    bus = np.searchsorted(leave_ms, edges_ms[1:])
    served = edges_ms[:-1] >= opens_ms[bus]
    start_ms, end_ms, bus = edges_ms[:-1][served], edges_ms[1:][served], bus[served]
    period = (start_ms // period_ms).astype(np.int64)
    share = _likeliest_shares(end_ms - start_ms, period, bus, passages.boarded)
    return Intensity(start_ms, end_ms, period, bus, share, passages)


def _openings(leave_ms: Floats) -> Floats:
    """Find when each bus's riders began to gather, which is when the bus before left.

    The first bus of the day, or after a break in service, is given the headway that follows it.
    """
    gaps_ms = np.diff(leave_ms, prepend=-np.inf)
    usual_ms = np.median(gaps_ms[1:]) if len(leave_ms) > 1 else _LONE_BUS_HEADWAY_MS
    firsts = gaps_ms > max(HOUR_MS, _BREAK_HEADWAYS * float(usual_ms))
    for bus in np.flatnonzero(firsts).tolist():
        following_ms = gaps_ms[bus + 1 : bus + 4][~firsts[bus + 1 : bus + 4]]
        gaps_ms[bus] = min(gaps_ms[bus], np.median(following_ms) if len(following_ms) else usual_ms)
    return np.maximum(leave_ms - np.ceil(gaps_ms), 0)


def _likeliest_shares(length_ms: Floats, period: Ints, bus: Ints, boarded: Ints) -> Floats:
    exposure_ms = np.bincount(period, length_ms)[period]
    expected = length_ms
    for _ in range(_MOST_ROUNDS):
        of_bus = np.bincount(bus, expected)[bus]
        share = np.divide(expected, of_bus, out=np.zeros(len(bus)), where=of_bus > 0)
        expected = np.bincount(period, share * boarded[bus])[period] * length_ms / exposure_ms
    return share
