"""Each departure's times at every stop, with no blanks and no link that takes no time."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from scenarios.importers.gtfs.feed_trips import Call, FeedTrip

_LEAST_WEIGHT_M = 10  # so that two stops at one spot still have time between them


class ScheduledTrip(NamedTuple):
    """One bus's way along the route. The lists are by position.

    `delay_ms` is by how much all its times are later than published.
    """

    trip_id: str
    calls: list[Call]
    arrive_ms: list[int]
    depart_ms: list[int]
    delay_ms: int = 0

    def at(self, positions: Sequence[int]) -> "ScheduledTrip":
        return ScheduledTrip(
            self.trip_id,
            [self.calls[position] for position in positions],
            [self.arrive_ms[position] for position in positions],
            [self.depart_ms[position] for position in positions],
        )


def schedule_trips(trips: Sequence[FeedTrip], distances_m: Sequence[float]) -> list[ScheduledTrip]:
    reached_m = [0, *accumulate(max(distance_m, _LEAST_WEIGHT_M) for distance_m in distances_m)]
    scheduled = []
    for trip in trips:
        times = _interpolate(_anchors(trip.calls), reached_m)
        for departure_ms in trip.departures_ms:
            shift_ms = departure_ms - times[0][1]
            arrive_ms = [time_ms + shift_ms for time_ms, _ in times]
            depart_ms = [time_ms + shift_ms for _, time_ms in times]
            scheduled.append(ScheduledTrip(trip.id, trip.calls, arrive_ms, depart_ms))
    return scheduled


def _anchors(calls: Sequence[Call]) -> dict[int, tuple[int, int]]:
    """The times to keep, by position: each arrival is later than the departure before it.

    Of stops with one time the first keeps it, but the trip's last stop always keeps its own.
    A stay gives way where a link next to it would otherwise take no time.
    """
    timed = [(position, call.times_ms) for position, call in enumerate(calls) if call.times_ms]
    kept = timed[:1]
    for position, (arrive_ms, depart_ms) in timed[1:-1]:
        left_ms = kept[-1][1][1]
        if depart_ms > left_ms:
            kept.append((position, (arrive_ms if arrive_ms > left_ms else depart_ms, depart_ms)))
    end_ms = timed[-1][1][0]
    if kept[-1][1][1] == end_ms:
        position, (arrive_ms, _) = kept.pop()
        if arrive_ms < end_ms:
            kept.append((position, (arrive_ms, arrive_ms)))
    return dict([*kept, timed[-1]])


def _interpolate(
    anchors: dict[int, tuple[int, int]], reached_m: Sequence[float]
) -> list[tuple[int, int]]:
    """Share out the time between anchors by distance, in whole seconds where there are enough."""
    times = [anchors[0]]
    for start, end in pairwise(anchors):
        from_ms, to_ms = anchors[start][1], anchors[end][0]
        pace = (to_ms - from_ms) / (reached_m[end] - reached_m[start])
        exact_ms = [from_ms + pace * (m - reached_m[start]) for m in reached_m[start + 1 : end]]
        is_roomy = all(b - a >= 2000 for a, b in pairwise([from_ms, *exact_ms, to_ms]))
        rounded_ms = (int(round(time_ms, -3 if is_roomy else 0)) for time_ms in exact_ms)
        times += [*((time_ms, time_ms) for time_ms in rounded_ms), anchors[end]]
    return times
