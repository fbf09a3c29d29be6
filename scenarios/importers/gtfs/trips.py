"""Read a route's trips as published, and correct the faults whose cause is plain."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.checks import limits
from scenarios.checks.messages import counted, show, warn
from scenarios.checks.values import LONGEST_S
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed, distinct
from scenarios.importers.gtfs.stops import FeedStops
from scenarios.tables.rows import Row
from scenarios.tables.times import DAY_MS
from sim import InputError
from sim.model.clock import HOUR_MS, format_clock

_LONGEST_OVER_MIDNIGHT_MS = 4 * HOUR_MS
_NOT_AVAILABLE = 1
_ON_DEMAND = ("start_pickup_drop_off_window", "location_id", "location_group_id")
_SLOWEST_M_PER_HOUR = 2_000  # in a straight line, between two times that are over an hour apart
_LONGEST_DWELL_MS = 3 * HOUR_MS


class Call(NamedTuple):
    """A call is a row of stop_times.txt. It has both times or neither."""

    stop_id: str
    sequence: int
    times_ms: tuple[int, int] | None
    along_shape: float | None
    picks_up: bool
    drops_off: bool

    @property
    def served(self) -> bool:
        return self.picks_up or self.drops_off


class FeedTrip(NamedTuple):
    """This is a row of trips.txt. With frequencies, its times are a template for many trips.

    It is `extended` if its first or last time was blank. `twins` are the ids of identical trips.
    """

    id: str
    service: str
    shape: str
    calls: list[Call]
    departures_ms: list[int]
    wrapped: bool
    extended: bool
    twins: tuple[str, ...] = ()

    @property
    def stop_ids(self) -> tuple[str, ...]:
        return tuple(call.stop_id for call in self.calls)

    @property
    def timing(self) -> Hashable:
        """What two trips have in common if they are the same trip."""
        return tuple((c.stop_id, c.times_ms, c.served) for c in self.calls), tuple(
            self.departures_ms
        )


def read_trips(
    feed: Feed, rows: Mapping[str, Row]
) -> tuple[list[FeedTrip], dict[str, str], FeedStops]:
    """Return the usable trips among `rows`, the fault of each of the others, and the stops."""
    required = ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"]
    optional = ["shape_dist_traveled", "pickup_type", "drop_off_type", *_ON_DEMAND]
    stop_times = _by_trip(_scheduled(feed.rows("stop_times.txt", required, optional, rows)))
    stops = FeedStops(feed, {row.text("stop_id") for calls in stop_times.values() for row in calls})
    required = ["trip_id", "start_time", "end_time", "headway_secs"]
    frequencies = _by_trip(feed.rows("frequencies.txt", required, only=rows))
    trips, faults = [], {}
    for trip_id, row in rows.items():
        try:
            trips.append(_trip(row, stop_times.pop(trip_id, []), frequencies[trip_id], stops))
        except InputError as fault:
            faults[trip_id] = str(fault)
    return trips, faults, stops


def _scheduled(rows: Iterator[Row]) -> Iterator[Row]:
    """Pass over the rows of service on demand, which have a window in place of times."""
    passed = []
    for row in rows:
        if any(map(row.cells.get, _ON_DEMAND)) and not row.text("departure_time"):
            passed.append(row)
        else:
            yield row
    if passed:
        found = counted([row.line for row in passed], "row", "of service on demand")
        warn(f"{passed[0].source}: passed over {found}. Only stops with fixed times are imported.")


def _by_trip(rows: Iterator[Row]) -> dict[str, list[Row]]:
    grouped = defaultdict(list)
    for row in distinct(rows):
        grouped[row.text("trip_id")].append(row)
    return grouped


def _trip(trip: Row, rows: list[Row], frequencies: list[Row], stops: FeedStops) -> FeedTrip:
    rows = _in_order(rows)
    published = [_call(row, row is rows[0], row is rows[-1]) for row in rows]
    forwards = list(_unwrap(rows, published))
    calls = _merge_layovers(forwards)
    if len({call.stop_id for call in calls}) < 2:
        raise trip.error("it has fewer than two stops in stop_times.txt. Add its stops.")
    if not any(call.served for call in calls):
        raise trip.error("it carries no riders: no stop has a pickup or a drop-off.")
    is_extended = not (calls[0].times_ms and calls[-1].times_ms)
    _check_pace(rows, calls, stops)
    calls = _with_end_times(calls, stops) if is_extended else calls
    first, last = calls[0].times_ms, calls[-1].times_ms
    if first is None or last is None or first[0] < 0:
        raise rows[-1 if first else 0].error("a first or last stop has no time. Fill it in.")
    if last[0] <= first[1]:
        raise rows[-1].error("it ends at the moment when it starts. Correct the times.")
    departures_ms = _departures(frequencies) if frequencies else [first[1]]
    if departures_ms[-1] + last[0] - first[1] >= LONGEST_S * 1000:
        raise rows[-1].error(f"it ends after {LONGEST_S // 3600}:00. Correct the times.")
    trip_id, service, shape = (trip.text(key) for key in ("trip_id", "service_id", "shape_id"))
    return FeedTrip(
        trip_id, service, shape, calls, departures_ms, forwards != published, is_extended
    )


def _check_pace(rows: list[Row], calls: list[Call], stops: FeedStops) -> None:
    """Refuse hours between nearby stops, which come from a slip such as 02:00 for 14:00."""
    timed = [(position, call.times_ms) for position, call in enumerate(calls) if call.times_ms]
    for (start, (_, left_ms)), (end, (came_ms, leaves_ms)) in pairwise(timed):
        if leaves_ms - left_ms <= HOUR_MS:
            continue
        metres = np.nansum(stops.lengths_m(call.stop_id for call in calls[start : end + 1]))
        hours, stop_id = (came_ms - left_ms) / HOUR_MS, show(calls[end].stop_id)
        row = next(r for r in rows if r.read("stop_sequence", cells.whole) == calls[end].sequence)
        if hours > 1 and metres / hours < _SLOWEST_M_PER_HOUR:
            raise row.error(
                f"it takes {hours:.1f} hours for the {metres / 1000:.1f} km to {stop_id}. "
                "Correct the times."
            )
        if leaves_ms - came_ms > _LONGEST_DWELL_MS:
            hours = (leaves_ms - came_ms) / HOUR_MS
            raise row.error(f"it stands for {hours:.1f} hours at {stop_id}. Correct the times.")


def _with_end_times(calls: list[Call], stops: FeedStops) -> list[Call]:
    """Time a blank first or last stop by the pace of the rest of the trip, if that has one."""
    timed = [(position, call.times_ms) for position, call in enumerate(calls) if call.times_ms]
    along = np.array([call.along_shape for call in calls], float)
    if not (np.diff(along) >= 0).all() or not along[-1]:
        along = np.append(0, stops.lengths_m(call.stop_id for call in calls).cumsum())
    if len(timed) < 2 or not along[timed[-1][0]] > along[timed[0][0]] or np.isnan(along[-1]):
        return calls
    (start, (came_ms, left_ms)), (end, (ends_ms, leaves_ms)) = timed[0], timed[-1]
    pace = (ends_ms - left_ms) / (along[end] - along[start])
    first_ms = came_ms - max(1000, int(round(pace * (along[start] - along[0]), -3)))
    last_ms = leaves_ms + max(1000, int(round(pace * (along[-1] - along[end]), -3)))
    first, *between, last = calls
    return [
        first._replace(times_ms=first.times_ms or (first_ms, first_ms)),
        *between,
        last._replace(times_ms=last.times_ms or (last_ms, last_ms)),
    ]


def _in_order(rows: list[Row]) -> list[Row]:
    numbered = sorted((row.read("stop_sequence", cells.whole), row.line, row) for row in rows)
    for (sequence, line, _), (following, _, row) in pairwise(numbered):
        if sequence == following:
            raise row.error(f"stop_sequence {sequence} is on row {line} too. Keep one.")
    return [row for *_, row in numbered]


def _call(row: Row, is_first: bool, is_last: bool) -> Call:
    """Read a call. The arrival at a first stop and the departure from a last are ignored."""
    written = (row.optional(column, cells.time_ms) for column in ("arrival_time", "departure_time"))
    times = [time for time in written if time is not None]
    times = times[-1:] if is_first else times[:1] if is_last else times
    return Call(
        row.read("stop_id", str),
        row.read("stop_sequence", cells.whole),
        (times[0], times[-1]) if times else None,
        row.optional("shape_dist_traveled", cells.amount),
        row.optional("pickup_type", cells.whole) != _NOT_AVAILABLE,
        row.optional("drop_off_type", cells.whole) != _NOT_AVAILABLE,
    )


def _unwrap(rows: list[Row], calls: list[Call]) -> Iterator[Call]:
    """Read 00:03 after 23:58 as 24:03. No other step backwards has a plain cause."""
    latest_ms = 0

    def forwards(row: Row, time_ms: int) -> int:
        nonlocal latest_ms
        if time_ms < latest_ms <= time_ms + DAY_MS <= latest_ms + _LONGEST_OVER_MIDNIGHT_MS:
            time_ms += DAY_MS
        if time_ms < latest_ms:
            raise row.error(
                f"its times run backwards, from {format_clock(latest_ms)} to "
                f"{format_clock(time_ms)} at {show(row.text('stop_id'))}. Correct them."
            )
        latest_ms = time_ms
        return time_ms

    for row, call in zip(rows, calls, strict=True):
        if times := call.times_ms:
            call = call._replace(times_ms=(forwards(row, times[0]), forwards(row, times[1])))
        yield call


def _merge_layovers(calls: list[Call]) -> list[Call]:
    """Join successive rows at one stop into a call with the first arrival and last departure."""
    merged: list[Call] = []
    for call in calls:
        if merged and merged[-1].stop_id == call.stop_id:
            first = merged.pop()
            times = [*(first.times_ms or ()), *(call.times_ms or ())]
            call = first._replace(
                times_ms=(times[0], times[-1]) if times else None,
                picks_up=first.picks_up or call.picks_up,
                drops_off=first.drops_off or call.drops_off,
            )
        merged.append(call)
    return merged


def _departures(frequencies: list[Row]) -> list[int]:
    """List departures from each start_time, up to but not including its end_time."""
    departures_ms: set[int] = set()
    for row in frequencies:
        start_ms, end_ms = (row.read(key, cells.time_ms) for key in ("start_time", "end_time"))
        headway_s = row.read("headway_secs", cells.whole)
        if end_ms < start_ms or headway_s == 0:
            raise row.error("needs an end_time after its start_time, and headway_secs above 0.")
        departures_ms.update(range(start_ms, end_ms, headway_s * 1000))
        limits.TRIPS.check(
            len(departures_ms), f"{row.source}, row {row.line}", "Check headway_secs."
        )
    if not departures_ms:
        raise frequencies[0].error("ends when it starts. Give a later end_time.")
    return sorted(departures_ms)
