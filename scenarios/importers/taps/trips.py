"""Find the trips in taps that have no vehicle ids, by tracking buses through clusters of taps.

A trip is a path along the whole route, with at most one cluster at each stop. A cluster on no
path is stray: its riders tapped late, or sat in a bus that stood. The likeliest set of paths is
the solution of one assignment problem, as in multi-target tracking. Link times and the rates of
buses and strays are then estimated from those paths, and the two steps alternate.
"""

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from scenarios.arrays import NONE, Floats, Ints
from scenarios.importers.taps.clusters import Clusters
from sim.model.clock import MINUTE_MS

_PACES = (1, 0.7, 1.4, 0.5, 2)  # The stops table's times may be off by such factors.
_PACE_CLUSTERS = 3000
_ROUNDS = 6
_SETTLED = 0.01  # A change in log-likelihood for each cluster.
_STEP_MS = 10 * MINUTE_MS
_BANDWIDTH_MS = 30 * MINUTE_MS  # Traffic and demand are smoothed over about this long.
_LINK_CV = 0.25
_CALL_SD_MS = 30_000  # What dwell and the clock's rounding add to the time between two clusters.
_DEGREES, _PEAK_DENSITY = 4, 3 / 8
"""These describe Student's t, whose heavy tails let a trip come through a jam in one piece."""
_LATE_SHARE, _LATE_MEAN_MS = 0.1, 2 * MINUTE_MS
_MOST_SEEN = 0.9  # Even at the busiest stop a bus may find nobody, or share another's cluster.
_LOAD_SHAPE = 8  # Loads vary as a gamma distribution, so a bus may well be empty at many stops.
_MOST_MISSED = 8  # A trip may miss this many expected clusters in a row.
_NEIGHBOURS = np.arange(-2, 2)  # The two clusters on each side of where a bus is due.
_GAIN_UNIT = 0.05


@frozen(eq=False)
class Tracks:
    """This has each cluster's trip or NONE, and the usual times of each trip at every stop."""

    trip: Ints
    usual_ms: Floats


@frozen(eq=False)
class _Service:
    """The rows describe notional trips that leave at even steps, and the columns are stops."""

    passes_ms: Floats
    seen: Floats
    """The chance that the trip has a cluster at the stop."""
    buses_per_ms: Floats
    stray_share: Floats
    """By stop, the share of the clusters that are on no trip."""

    def rows(self, clusters: Clusters) -> Floats:
        """Place each cluster among the notional trips."""
        rows = np.arange(len(self.passes_ms))
        return np.concatenate(
            [
                np.interp(clusters.time_ms[clusters.at_stop(stop)], passes_ms, rows)
                for stop, passes_ms in enumerate(self.passes_ms.T)
            ]
        )


def track(clusters: Clusters, reached_ms: Floats) -> Tracks:
    """Find the trips. `reached_ms` is a first guess at the time to each stop that has boarding."""
    late = _late_taps(clusters)
    service = _first_guess(clusters, _likeliest_pace(clusters, reached_ms) * reached_ms)
    trip, fit = _likeliest_trips(clusters, service, late)
    links_ms = np.diff(service.passes_ms[0])
    for _ in range(_ROUNDS):
        service = _refit(clusters, trip, service, links_ms)
        trips_before, fit_before = trip.max(), fit
        trip, fit = _likeliest_trips(clusters, service, late)
        if trip.max() == trips_before and abs(fit - fit_before) < _SETTLED * len(clusters):
            break
    return Tracks(trip, _between(service.passes_ms, _trip_rows(service.rows(clusters), trip)))


def _likeliest_pace(clusters: Clusters, reached_ms: Floats) -> float:
    """Choose a factor for the link times. On a long and busy line, the first stops suffice."""
    stops = int(clusters.stop[:_PACE_CLUSTERS][-1]) + 1
    some = clusters.before(stops)
    late = _late_taps(some)

    def fit(pace: float) -> float:
        return _likeliest_trips(some, _first_guess(some, pace * reached_ms[:stops]), late)[1]

    return max(_PACES, key=fit)


def _late_taps(clusters: Clusters) -> Floats:
    """Find the rate a millisecond at which riders of earlier clusters tap late, at each cluster."""
    rate = np.zeros(len(clusters))
    for back in range(1, 4):
        after_ms = clusters.time_ms[back:] - clusters.time_ms[:-back]
        after_ms[clusters.stop[back:] != clusters.stop[:-back]] = np.inf
        rate[back:] += clusters.size[:-back] * np.exp(-after_ms / _LATE_MEAN_MS)
    return rate * _LATE_SHARE / _LATE_MEAN_MS


def _first_guess(clusters: Clusters, reached_ms: Floats) -> _Service:
    """Assume even traffic, and that the busiest stop sees most of the buses."""
    starts_ms = clusters.time_ms - reached_ms[clusters.stop]
    margin_ms = max(min(reached_ms[-1], 12 * _STEP_MS), _STEP_MS)
    grid_ms = np.arange(starts_ms.min() - margin_ms, starts_ms.max() + 2 * margin_ms, _STEP_MS)
    counts = np.zeros((len(grid_ms), len(reached_ms)))
    np.add.at(counts, (np.searchsorted(grid_ms, starts_ms), clusters.stop), 1)
    rows = np.arange(len(grid_ms), dtype=float)
    counts = _kernel(rows, rows) @ counts
    buses = counts[:, min(1, len(reached_ms) - 1) :].max(axis=1) / _MOST_SEEN
    stray_share = np.full(len(reached_ms), _LATE_SHARE)
    stray_share[0] = 0.5  # Riders board for as long as a bus stands at the terminal.
    return _service(grid_ms[:, None] + reached_ms, counts, buses, stray_share)


def _refit(clusters: Clusters, trip: Ints, service: _Service, guess_ms: Floats) -> _Service:
    """Estimate link times and rates by time of day from the trips that were found."""
    on, (steps, stops) = trip != NONE, service.passes_ms.shape
    rows = _trip_rows(service.rows(clusters), trip)
    seen_ms = np.full((len(rows), stops), np.nan)
    seen_ms[trip[on], clusters.stop[on]] = clusters.time_ms[on]
    weights = _kernel(np.arange(steps, dtype=float), rows)
    links_ms, trust = _link_times(seen_ms, _between(service.passes_ms, rows))
    # The guess counts as one observation for the day, and the day as one for each time of day.
    day_ms = ((trust * links_ms).sum(axis=0) + guess_ms) / (trust.sum(axis=0) + 1)
    local_ms = (weights @ (trust * links_ms) + day_ms) / (weights @ trust + 1)
    passes_ms = np.cumsum(np.column_stack([service.passes_ms[:, 0], local_ms]), axis=1)
    # One is left out, or a stop's only stray would be the evidence for its being stray.
    strays = np.maximum(np.bincount(clusters.stop[~on], minlength=stops) - 1, 0)
    totals = np.bincount(clusters.stop, minlength=stops)
    pooled = (strays[1:].sum() + _LATE_SHARE) / (totals[1:].sum() + 1)
    stray_share = (strays + pooled) / (totals + 1)
    return _service(
        np.maximum.accumulate(passes_ms),
        weights @ ~np.isnan(seen_ms),
        weights.sum(axis=1),
        stray_share,
    )


def _link_times(seen_ms: Floats, usual_ms: Floats) -> tuple[Floats, Floats]:
    """Share the time between a trip's clusters among the links, with a weight for each share."""
    links_ms = np.diff(usual_ms)
    trust = np.zeros_like(links_ms)
    for trip, trip_ms in enumerate(seen_ms):
        stops = np.flatnonzero(~np.isnan(trip_ms))
        spans, between = np.diff(stops), slice(stops[0], stops[-1])
        pace = np.diff(trip_ms[stops]) / np.maximum(np.diff(usual_ms[trip, stops]), 1)
        links_ms[trip, between] *= np.repeat(pace, spans)
        trust[trip, between] = np.repeat(1 / spans, spans)
    return links_ms, trust


def _service(passes_ms: Floats, counts: Floats, buses: Floats, stray_share: Floats) -> _Service:
    """Turn smoothed counts of clusters and buses into rates, with one more bus that is average."""
    average = counts.sum(axis=0) / max(buses.sum(), 1)
    seen = np.clip((counts + average) / (buses[:, None] + 1), 1e-3, _MOST_SEEN)
    return _Service(
        passes_ms, seen, (buses + 1) / (_BANDWIDTH_MS * np.sqrt(2 * np.pi)), stray_share
    )


def _likeliest_trips(clusters: Clusters, service: _Service, late: Floats) -> tuple[Ints, float]:
    """Return each cluster's trip, and the log-likelihood of those trips.

    To begin with, each cluster is a trip. Matching it to a later cluster saves the cost of one
    trip, and so does matching it to itself, which makes it stray.
    """
    n, rows = len(clusters), service.rows(clusters)
    row = np.round(rows).astype(np.int64)
    missed = -np.log1p(-service.seen).sum(axis=1)
    missed = _LOAD_SHAPE * np.log1p(missed / _LOAD_SHAPE)
    cost = (missed - np.log(service.buses_per_ms))[row]
    seen = service.seen[row, clusters.stop]
    strays = _log_stray_rate(clusters, seen * service.buses_per_ms[row], service.stray_share, late)
    earlier, later, density = _steps(clusters, service, rows)
    every, alone = np.arange(n), cost - np.log(seen / (1 - seen))
    gain = np.append((cost[earlier] + cost[later]) / 2 + density, alone + strays)
    earlier, later = np.append(earlier, every), np.append(later, every)
    following, total = _best_matching(n, earlier[gain > 0], later[gain > 0], gain[gain > 0])
    if (following == every).all():  # Somebody carried these riders.
        following[clusters.size.argmax()] = NONE
    on, joined = following != every, following != NONE
    paths = csr_array((np.ones(joined.sum()), (every[joined], following[joined])), shape=(n, n))
    trip = np.full(n, NONE)
    trip[on] = np.unique(connected_components(paths)[1][on], return_inverse=True)[1]
    return trip, total - float(alone.sum())


def _log_stray_rate(clusters: Clusters, per_ms: Floats, share: Floats, late: Floats) -> Floats:
    """Find the rate of stray clusters, weighted by how much likelier each size is for a stray.

    Sizes are geometric: a bus's with the mean of the stop, and a stray's with that of late taps.
    """
    stop, more = clusters.stop, clusters.size - 1
    of_bus = (np.bincount(stop, more) + 1)[stop] / np.bincount(stop)[stop]
    of_stray = np.minimum(late * _LATE_MEAN_MS + share[stop] * of_bus, of_bus)
    odds = more * np.log(of_stray / of_bus) + (more + 1) * np.log((1 + of_bus) / (1 + of_stray))
    return np.asarray(np.log(late + per_ms * share[stop] / (1 - share[stop])) + odds)


def _steps(clusters: Clusters, service: _Service, rows: Floats) -> tuple[Ints, Ints, Floats]:
    """List the pairs of clusters that may follow each other, and the log-density of that time."""
    found = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    usual_ms = _between(service.passes_ms, rows)
    variance = np.cumsum((_LINK_CV * np.diff(usual_ms, prepend=usual_ms[:, :1])) ** 2, axis=1)
    expected = np.cumsum(service.seen, axis=1)[np.round(rows).astype(np.int64)]
    for stop in np.unique(clusters.stop)[1:].tolist():
        here = clusters.at_stop(stop)
        earlier = np.arange(here.start)
        skipped = expected[earlier, stop - 1] - expected[earlier, clusters.stop[earlier]]
        earlier = earlier[skipped < _MOST_MISSED]
        near = np.searchsorted(clusters.time_ms[here], usual_ms[earlier, stop]) + here.start
        later = (near[:, None] + _NEIGHBOURS).ravel()
        real = (here.start <= later) & (later < here.stop)
        earlier, later = np.repeat(earlier, len(_NEIGHBOURS))[real], later[real]
        forward = clusters.time_ms[later] >= clusters.time_ms[earlier]
        earlier, later = earlier[forward], later[forward]
        spread = variance[earlier, stop] - variance[earlier, clusters.stop[earlier]]
        scale_ms = np.sqrt(spread + _CALL_SD_MS**2)
        error = (clusters.time_ms[later] - usual_ms[earlier, stop]) / scale_ms
        falloff = (_DEGREES + 1) / 2 * np.log1p(error**2 / _DEGREES)
        found.append((earlier, later, np.log(_PEAK_DENSITY / scale_ms) - falloff))
    earlier, later, density = map(np.concatenate, zip(*found, strict=True))
    return earlier, later, density


def _best_matching(n: int, rows: Ints, columns: Ints, gain: Floats) -> tuple[Ints, float]:
    """Give each row a column of its own or NONE, for the greatest total gain."""
    every = np.arange(n)
    # The solver needs weights that are not 0, and is far quicker on whole numbers.
    weights = np.append(np.round(gain / _GAIN_UNIT), np.zeros(n)) + 1
    cells = (
        np.append(rows, every).astype(np.int32),
        np.append(columns, n + every).astype(np.int32),
    )
    graph = csr_array((weights, cells), shape=(n, 2 * n))
    _, chosen = min_weight_full_bipartite_matching(graph, maximize=True)
    return np.where(chosen < n, chosen, NONE), float(graph[every, chosen].sum() - n) * _GAIN_UNIT


def _trip_rows(rows: Floats, trip: Ints) -> Floats:
    on = trip != NONE
    return np.asarray(np.bincount(trip[on], rows[on]) / np.bincount(trip[on]))


def _kernel(rows: Floats, others: Floats) -> Floats:
    return np.asarray(np.exp(-(((rows[:, None] - others) * _STEP_MS / _BANDWIDTH_MS) ** 2) / 2))


def _between(table: Floats, rows: Floats) -> Floats:
    """Interpolate between the rows of a table."""
    below = np.minimum(rows.astype(np.int64), len(table) - 2)
    return np.asarray(table[below] + (rows - below)[:, None] * (table[below + 1] - table[below]))
