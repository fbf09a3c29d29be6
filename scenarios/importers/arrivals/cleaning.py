"""Mend a table of times by trip and position, in which NaN marks a gap."""

from collections.abc import Sequence

import numpy as np

from scenarios.arrays import NONE, Floats, Ints, Mask, medians
from scenarios.reading.stops import ASSUMED_M_PER_S
from sim import Route
from sim.model.clock import MINUTE_MS


def reference_times(arrive_ms: Floats, leave_ms: Floats) -> Floats:
    """Departures, and arrivals at the end. Where a position mostly has the other, that is used."""
    wanted_ms, other_ms = leave_ms.copy(), arrive_ms.copy()
    wanted_ms[:, -1], other_ms[:, -1] = arrive_ms[:, -1], leave_ms[:, -1]
    is_scarce = 2 * np.isfinite(wanted_ms).sum(axis=0) < np.isfinite(other_ms).sum(axis=0)
    return np.where(is_scarce, other_ms, wanted_ms)


def usual_times(time_ms: Floats, is_seen: Mask, route: Route) -> Floats:
    """The median time to each position. Stops that are seldom seen get a share by distance."""
    metres = np.cumsum([0, *(max(link.distance_m, 1) for link in route.links)])
    medians_ms = medians(np.diff(time_ms[:, is_seen]))
    assumed_ms = 1000 * np.diff(metres[is_seen]) / ASSUMED_M_PER_S
    seen_ms = np.cumsum([0, *np.where(np.isnan(medians_ms), assumed_ms, medians_ms).clip(1000)])
    pace = seen_ms[-1] / max(np.ptp(metres[is_seen]), 1)
    usual_ms = pace * metres + np.interp(metres, metres[is_seen], seen_ms - pace * metres[is_seen])
    return np.asarray(usual_ms - usual_ms[0])


def join_parts(
    day: Ints, time_ms: Floats, usual_ms: Floats, others: Sequence[Floats | Ints]
) -> int:
    """Join a trip whose record breaks off to the one that best carries it on. Count the joins."""
    seen, joined = ~np.isnan(time_ms), 0
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    for later in sorted(np.flatnonzero(first > first.min()).tolist(), key=lambda trip: first[trip]):
        earlier = np.flatnonzero((day == day[later]) & (last < first[later]))
        took_ms = time_ms[later, first[later]] - time_ms[earlier, last[earlier]]
        expected_ms = usual_ms[first[later]] - usual_ms[last[earlier]]
        off_ms = abs(took_ms - expected_ms)
        fits = (took_ms >= 0) & (off_ms <= expected_ms / 2 + 3 * MINUTE_MS)
        if fits.any():
            trip, rest = earlier[fits][off_ms[fits].argmin()], slice(first[later], None)
            for array in (time_ms, *others):
                array[trip, rest] = array[later, rest]
                array[later] = NONE if array.dtype.kind == "i" else np.nan
            last[trip], last[later], joined = last[later], seen.shape[1], joined + 1
    return joined


def _is_plausible(took_ms: Floats, usual_ms: Floats, links: Ints) -> Mask:
    """One link may take from a quarter to four times its usual time, give or take some minutes."""
    most_ms = usual_ms * (1.5 + 2.5 / links.clip(1)) + 5 * MINUTE_MS
    return np.asarray((took_ms >= (usual_ms / 4 - MINUTE_MS).clip(0)) & (took_ms <= most_ms))


def find_outliers(time_ms: Floats, usual_ms: Floats) -> Mask:
    """Mark the fewest times without which each trip runs plausibly from each stop to the next."""
    outliers = np.zeros(time_ms.shape, bool)
    for trip, trip_ms in enumerate(time_ms):
        at = np.flatnonzero(~np.isnan(trip_ms))
        facts = trip_ms[at], usual_ms[at], at
        if _is_plausible(*(np.diff(each) for each in facts)).all():
            continue
        may_follow = _is_plausible(*(each - each[:, None] for each in facts))
        chains: list[list[int]] = []
        for end in range(len(at)):
            before = (chains[each] for each in np.flatnonzero(may_follow[:end, end]))
            chains.append([*max(before, key=len, default=[]), end])
        outliers[trip, np.delete(at, max(chains, key=len))] = True
    return outliers
