"""Put the rows of a file of stop times together as trips along one route, and clean them."""

import datetime
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from scenarios.arrays import NONE, Floats, Ints, Mask
from scenarios.checks.messages import counted, warn
from scenarios.importers.arrivals import cleaning
from scenarios.importers.arrivals.matching import place_rows
from scenarios.importers.arrivals.stop_order import infer_route, with_distances
from scenarios.importers.arrivals.visits import Source, read_visits
from scenarios.tables.columns import RowFilter
from sim import Route

_RARELY_SEEN = 0.2  # of the trips that are seen at the commonest stop


@frozen(eq=False)
class ObservedTrips:
    """The arrays are by trip and position, in order of day and departure, with NaN for gaps.

    `time_ms` is when a bus left each position, or reached the last. `usual_ms` is the median
    time from the first position to each.
    """

    day: Ints
    time_ms: Floats
    arrive_ms: Floats
    usual_ms: Floats

    def __len__(self) -> int:
        return len(self.day)

    @cached_property
    def filled_ms(self) -> Floats:
        """`time_ms`, with gaps interpolated, and unseen ends taken to run as usual."""
        filled_ms = self.time_ms.copy()
        for trip_ms in (
            filled_ms[trip] for trip in np.flatnonzero(np.isnan(filled_ms).any(axis=1))
        ):
            seen, usual_ms = ~np.isnan(trip_ms), self.usual_ms
            trip_ms[:] = usual_ms + np.interp(usual_ms, usual_ms[seen], (trip_ms - usual_ms)[seen])
        return filled_ms.clip(0).round()

    @property
    def incomplete(self) -> int:
        return int(np.isnan(self.time_ms).any(axis=1).sum())

    @property
    def dates(self) -> list[datetime.date | None]:
        """The days in order. An undated file has one, which is None."""
        days = np.unique(self.day).tolist()
        return [None if day == NONE else datetime.date.fromordinal(day) for day in days]

    def take(self, which: Ints | Mask) -> "ObservedTrips":
        times_ms = self.time_ms[which], self.arrive_ms[which]
        return ObservedTrips(self.day[which], *times_ms, self.usual_ms)

    def by_day(self) -> list["ObservedTrips"]:
        starts = np.flatnonzero(np.diff(self.day)) + 1
        return [self.take(trips) for trips in np.split(np.arange(len(self)), starts)]


@frozen(eq=False)
class Observed:
    """What was read: the route, its trips, and the rows that were left out."""

    route: Route
    trips: ObservedTrips
    rows: RowFilter
    joined: int
    has_distances: bool


def read_trips(source: Source, route: Route | None) -> Observed:
    """Without a route, the stops are worked out from the trips."""
    visits = read_visits(source)
    _require_rows(visits.rows)
    line = route or infer_route(visits)
    row_at = place_rows(visits, line, source.first_number)
    _require_rows(visits.rows)
    day = visits.day[row_at.max(axis=1)]
    arrive_ms, leave_ms = (
        np.append(ms, np.nan)[row_at] for ms in (visits.arrive_ms, visits.leave_ms)
    )
    time_ms = cleaning.reference_times(arrive_ms, leave_ms)

    def drop(reason: str, cells: Mask) -> None:
        rows = np.zeros_like(visits.rows.kept)
        rows[row_at[cells & (row_at != NONE)]] = True
        visits.rows.drop(reason, rows)
        time_ms[cells], arrive_ms[cells], row_at[cells] = np.nan, np.nan, NONE

    drop("lacks the time that other trips have", np.isnan(time_ms))
    firsts = np.unique(np.column_stack([day, np.nan_to_num(time_ms)]), axis=0, return_index=True)[1]
    drop("repeats another trip", _whole(~np.isin(np.arange(len(day)), firsts), time_ms))
    is_seen = (~np.isnan(time_ms)).sum(axis=0)
    is_seen = is_seen >= max(1, _RARELY_SEEN * is_seen.max())
    usual_ms = cleaning.usual_times(time_ms, is_seen, line)
    joined = cleaning.join_parts(day, time_ms, usual_ms, (arrive_ms, row_at))
    drop("implausible time", cleaning.find_outliers(time_ms, usual_ms))
    reached_ms = usual_ms + 0 * time_ms
    span_ms = np.fmax.reduce(reached_ms, axis=1) - np.fmin.reduce(reached_ms, axis=1)
    is_short = np.nan_to_num(span_ms) < max(1, np.ptp(usual_ms[is_seen]) / 2)
    drop("trip seen on under half of the route", _whole(is_short, time_ms))
    _require_rows(visits.rows)
    has_distances = True
    if route is None:
        line, has_distances = with_distances(line, visits, row_at, usual_ms)
    trips = ObservedTrips(day, time_ms, arrive_ms, usual_ms).take(~is_short)
    trips = _with_unseen_stops(trips, is_seen, line, source)
    trips = trips.take(np.lexsort((trips.filled_ms[:, 0], trips.day)))
    return Observed(line, trips, visits.rows, joined, has_distances)


def _whole(trips: Mask, like: Floats) -> Mask:
    return np.broadcast_to(trips[:, None], like.shape)


def warn_of_faults(rows: RowFilter) -> None:
    if found := rows.faults:
        warn(f"{rows.table.path}: left out rows ({_listed(found)}). import-arrivals lists them.")


def _listed(left_out: Mapping[str, Ints]) -> str:
    return "; ".join(f"{len(lines):,} {why}" for why, lines in left_out.items() if len(lines))


def _require_rows(rows: RowFilter) -> None:
    advice = "Check the columns, and that the stops are those of this route and direction."
    rows.require("trip to use", advice)


def _with_unseen_stops(
    trips: ObservedTrips, is_seen: Mask, route: Route, source: Source
) -> ObservedTrips:
    """Estimate the times at stops that the file hardly has, on trips seen on both sides."""
    if is_seen.all():
        return trips
    unseen = counted([route.stop_at(at).id for at in np.flatnonzero(~is_seen).tolist()], "stop")
    warn(f"{source.path}: has few or no times at {unseen}, so those are estimated by distance.")
    seen_at, time_ms = np.flatnonzero(is_seen), trips.time_ms.copy()
    for position in np.flatnonzero(~is_seen):
        sides = seen_at[
            (np.searchsorted(seen_at, position) + np.array([-1, 0])).clip(0, len(seen_at) - 1)
        ]
        known = ~np.isnan(time_ms[:, sides]).any(axis=1)
        time_ms[known, position] = trips.filled_ms[known, position]
    return evolve(trips, time_ms=time_ms)
