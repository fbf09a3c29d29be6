"""Time each published trip at every stop, and make a plan and rules that admit the trips."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import gcd
from typing import NamedTuple

from attrs import evolve

from scenarios.checks.messages import counted, show_few, warn
from scenarios.importers.gtfs.trips import Call, FeedTrip
from sim import Plan, Service, Trip, Vehicle
from sim.model.clock import MINUTE_MS, to_ms

_LEAST_WEIGHT_M = 10  # so that two stops at one spot still have time between them
_MOST_SLOTS = 10_000  # a day of ten-second slots; on finer grids, searches slow down for no gain


class ScheduledTrip(NamedTuple):
    """A scheduled trip is one departure of a `FeedTrip`, with its times by position.

    All of them are `delay_ms` later than published. `skips` are the positions that it passes.
    """

    trip_id: str
    calls: list[Call]
    arrive_ms: list[int]
    depart_ms: list[int]
    delay_ms: int = 0
    skips: frozenset[int] = frozenset()

    def later(self, by_ms: int) -> "ScheduledTrip":
        return self._replace(
            arrive_ms=[time_ms + by_ms for time_ms in self.arrive_ms],
            depart_ms=[time_ms + by_ms for time_ms in self.depart_ms],
        )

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
        arrive_ms, depart_ms = zip(*_interpolate(_anchors(trip.calls), reached_m), strict=True)
        template = ScheduledTrip(trip.id, trip.calls, list(arrive_ms), list(depart_ms))
        scheduled += [template.later(start_ms - depart_ms[0]) for start_ms in trip.departures_ms]
    return scheduled


def _anchors(calls: Sequence[Call]) -> dict[int, tuple[int, int]]:
    """Choose the times to keep, so that each arrival is later than the departure before it.

    Of stops with one time the first keeps it, but the trip's last stop always keeps its own. A
    dwell is dropped where a link next to it would otherwise take no time.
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
    """Divide the time between anchors by distance, in whole seconds where there are enough."""
    times = [anchors[0]]
    for start, end in pairwise(anchors):
        from_ms, to_ms = anchors[start][1], anchors[end][0]
        pace = (to_ms - from_ms) / (reached_m[end] - reached_m[start])
        exact_ms = [from_ms + pace * (m - reached_m[start]) for m in reached_m[start + 1 : end]]
        has_room = all(b - a >= 2000 for a, b in pairwise([from_ms, *exact_ms, to_ms]))
        rounded_ms = (int(round(time_ms, -3 if has_room else 0)) for time_ms in exact_ms)
        times += [*((time_ms, time_ms) for time_ms in rounded_ms), anchors[end]]
    return times


def in_departure_order(place: str, trips: Sequence[ScheduledTrip]) -> list[ScheduledTrip]:
    """Sort the trips. A link has one time at each moment, so unlike trips leave 1 s apart."""
    ordered: list[ScheduledTrip] = []
    for trip in sorted(trips, key=lambda trip: (trip.depart_ms[0], trip.arrive_ms[-1])):
        ahead = ordered[-1] if ordered else trip
        if trip.depart_ms[0] <= ahead.depart_ms[0] and trip.arrive_ms != ahead.arrive_ms:
            delay_ms = ahead.depart_ms[0] + 1000 - trip.depart_ms[0]
            trip = trip.later(delay_ms)._replace(delay_ms=delay_ms)
        ordered.append(trip)
    if delayed := [trip.trip_id for trip in ordered if trip.delay_ms]:
        warn(
            f"{place}: of trips that leave together, the slower is held for a second "
            f"({show_few(delayed)}), so that each keeps its own running times."
        )
    return ordered


def with_skips(place: str, trips: Sequence[ScheduledTrip]) -> list[ScheduledTrip]:
    """Let each trip skip the stops that it does not serve, as far as the planning rules allow."""
    done: list[ScheduledTrip] = []
    restricted: dict[str, None] = {}
    for trip in trips:
        last, skipped = len(trip.calls) - 1, set[int]()
        for position, call in enumerate(trip.calls):
            is_barred = position - 1 in skipped or (done and position in done[-1].skips)
            if not call.served and 0 < position < last and not is_barred:
                skipped.add(position)
            elif (position < last and not call.picks_up) or (position and not call.drops_off):
                restricted[call.stop_id] = None
        # A bus cannot be held where it does not stop, so such time goes to the link before.
        arrive_ms = [trip.depart_ms[p] if p in skipped else t for p, t in enumerate(trip.arrive_ms)]
        done.append(trip._replace(arrive_ms=arrive_ms, skips=frozenset(skipped)))
    if restricted:
        warn(
            f"{place}: some trips allow no pickup or no drop-off at {counted(restricted, 'stop')}, "
            "in a way that the model cannot express. Riders may get on and off there."
        )
    return done


def build_service(place: str, trips: Sequence[ScheduledTrip]) -> Service:
    """Loosen the default rules just enough for the trips. A published dwell becomes a hold."""
    first_ms, slot_ms = _grid_ms(place, trips)
    planned, free_ms = [], 0
    for trip in trips:
        leave_ms = trip.depart_ms[0]
        planned_ms = first_ms + (leave_ms - trip.delay_ms - first_ms) // slot_ms * slot_ms
        holds_ms = {
            position: trip.depart_ms[position] - trip.arrive_ms[position]
            for position in range(1, len(trip.calls) - 1)
        }
        holds_ms[0], free_ms = leave_ms - max(planned_ms, free_ms), leave_ms
        planned.append(Trip(planned_ms, Vehicle().max_modules, trip.skips, holds_ms))
    usual = Service(first_departure_ms=first_ms, last_departure_ms=planned[-1].departure_ms)
    gaps_ms = [after.departure_ms - before.departure_ms for before, after in pairwise(planned)]
    dwells_ms = [hold_ms for trip in planned for _, hold_ms in trip.holds_ms]
    return evolve(
        usual,
        slot_s=slot_ms / 1000,
        min_headway_s=min([to_ms(usual.min_headway_s), *gaps_ms]) / 1000,
        max_hold_s=max([to_ms(usual.max_hold_s), *dwells_ms]) / 1000,
        timetable=Plan(planned),
    )


def _grid_ms(place: str, trips: Sequence[ScheduledTrip]) -> tuple[int, int]:
    """Return the first departure slot, and the step between slots."""
    first_ms = trips[0].depart_ms[0]
    offsets_ms = [trip.depart_ms[0] - trip.delay_ms - first_ms for trip in trips]
    slot_ms = gcd(MINUTE_MS, *offsets_ms)
    if slot_ms >= 1000 and offsets_ms[-1] // slot_ms < _MOST_SLOTS:
        return first_ms, slot_ms
    warn(
        f"{place}: its departures would need slots of {slot_ms / 1000:g} s, too many to search. "
        "Each trip is planned on a grid of minutes, and held at the first stop until its "
        "published time."
    )
    return first_ms - first_ms % MINUTE_MS, MINUTE_MS
