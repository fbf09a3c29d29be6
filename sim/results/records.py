"""Calls and journeys, put together from events alone."""

from collections.abc import Iterable
from typing import Any

from attrs import Factory, define

from sim.model.demand import Status
from sim.results.events import FOR_A_PROMISE, PASSES_TERMINAL, WALKS_UP, Event, renumbering


@define
class Call:
    """A trip at one position. `load` is the number aboard as it leaves.

    `promise_hold_ms` is the part of `hold_ms` that was spent waiting for promised riders.
    """

    trip: int
    position: int
    modules: int
    arrive_ms: int
    depart_ms: int
    load: int
    skipped: bool = False
    hold_ms: int = 0
    alighted: int = 0
    boarded: int = 0
    left_behind: int = 0
    promise_hold_ms: int = 0

    @property
    def dwell_ms(self) -> int:
        """The time at the stop that is not hold time: riders getting off and on."""
        return self.depart_ms - self.arrive_ms - self.hold_ms


@define
class Leg:
    """A ride on one trip. The rider was at the stop from `since_ms`."""

    trip: int
    board_position: int
    since_ms: int
    bus_arrival_ms: int
    board_ms: int
    alight_position: int = 0
    alight_ms: int = 0


@define
class Journey:
    """One rider's day. `left_behind` counts the trips that went without them.

    `time_ms` is the time that they asked for. `promised_trip` is that trip's final number.
    In a network it is their day on one route, and they have `left` if they took another instead.
    """

    rider: int
    origin: int
    destination: int
    time_ms: int
    legs: list[Leg] = Factory(list)
    served: bool = False
    alighted_early: bool = False
    left_behind: int = 0
    wait_ms: int = 0
    ride_ms: int = 0
    walk_ms: int = 0
    status: Status = "booked"
    refused: bool = False
    came_ms: int | None = None
    promised_trip: int | None = None
    promised_ms: int | None = None
    left: bool = False

    @property
    def shift_ms(self) -> int:
        """The time from the pickup asked for to the one promised, if the rider came."""
        if self.came_ms is None or self.promised_ms is None:
            return 0
        return self.promised_ms - self.time_ms

    def is_promise_kept(self, window_ms: int) -> bool | None:
        """Whether their bus came within the window. It is None unless they came in time."""
        if self.came_ms is None or self.promised_ms is None or self.came_ms > self.promised_ms:
            return None
        return bool(self.legs) and self.legs[0].bus_arrival_ms <= self.promised_ms + window_ms


def list_calls(events: Iterable[Event]) -> list[Call]:
    by_trip: dict[int, list[Call]] = {}
    formations: dict[int, int] = {}
    event: Any  # each kind fills in the fields that it is read for
    for event in events:
        kind, time_ms, position, trip, load, _, _, _, _, _ = event
        if kind == "arrive" or kind == "skip":
            call = Call(trip, position, formations[trip], time_ms, time_ms, load, kind == "skip")
            by_trip[trip].append(call)
        elif kind == "depart":
            call = by_trip[trip][-1]
            call.depart_ms, call.load = time_ms, load
        elif kind == "board":
            by_trip[trip][-1].boarded += 1
        elif kind == "alight":
            by_trip[trip][-1].alighted += 1
        elif kind == "left_behind":
            by_trip[trip][-1].left_behind += 1
        elif kind == "hold":
            by_trip[trip][-1].hold_ms = event.duration_ms
        elif kind == "held":
            call = by_trip[trip][-1]
            call.hold_ms += event.duration_ms
            call.promise_hold_ms += event.duration_ms * (event.reason == FOR_A_PROMISE)
        elif kind == "dispatch":
            by_trip[trip], formations[trip] = [], event.modules
    return [call for calls in by_trip.values() for call in calls]


def list_journeys(events: Iterable[Event]) -> list[Journey]:
    journeys: dict[int, Journey] = {}
    arrivals_ms: dict[int, int] = {}
    event: Any
    for event in events:
        kind, time_ms, position, trip, _, rider, _, _, _, _ = event
        if kind == "arrive":
            arrivals_ms[trip] = time_ms
        elif kind == "appear":
            if rider not in journeys:
                journeys[rider] = Journey(rider, position, event.destination, time_ms)
            journeys[rider].came_ms = time_ms
            journeys[rider].status = "walk-up" if event.reason == WALKS_UP else "booked"
        elif kind == "board":
            journey = journeys[rider]
            since_ms = journey.legs[-1].alight_ms if journey.legs else journey.came_ms or 0
            journey.legs.append(Leg(trip, position, since_ms, arrivals_ms[trip], time_ms))
        elif kind == "alight":
            _end_leg(journeys[rider], event)
        elif kind == "left_behind":
            journeys[rider].left_behind += 1
        elif kind == "leave":
            journeys[rider].left = True
        elif kind in ("book", "promise", "decline", "cancel", "replan"):
            _follow_booking(journeys, event)
    return [journeys[rider] for rider in sorted(journeys)]


def _follow_booking(journeys: dict[int, Journey], event: Any) -> None:
    rider, pickup_ms = event.rider, event.time_ms + (event.duration_ms or 0)
    if event.kind == "book":  # a no-show is never announced, so that is what remains
        journeys[rider] = Journey(rider, event.position, event.destination, pickup_ms)
        journeys[rider].status = "no-show"
    elif event.kind == "promise":
        journeys[rider].promised_trip, journeys[rider].promised_ms = event.trip, pickup_ms
    elif event.kind == "decline":
        journeys[rider].status, journeys[rider].refused = "booked", True
    elif event.kind == "cancel":
        journeys[rider].status = "cancelled"
    elif change := renumbering(event):
        for journey in journeys.values():
            if change < 0 and journey.promised_trip == event.trip:
                journey.promised_trip = None  # they had cancelled, and then the trip was too
            elif journey.promised_trip is not None and journey.promised_trip >= event.trip:
                journey.promised_trip += change


def _end_leg(journey: Journey, alight: Event) -> None:
    leg = journey.legs[-1]
    leg.alight_position, leg.alight_ms = alight.position, alight.time_ms
    ride_begins_ms = max(leg.bus_arrival_ms, leg.since_ms)
    journey.wait_ms += ride_begins_ms - leg.since_ms
    journey.ride_ms += alight.time_ms - ride_begins_ms
    journey.served = alight.reason != PASSES_TERMINAL
    if alight.duration_ms is not None:
        journey.alighted_early, journey.walk_ms = True, alight.duration_ms
