"""Calls and journeys, put together from events alone."""

from collections.abc import Iterable
from typing import Any

from attrs import Factory, define

from sim.results.events import PASSES_TERMINAL, Event


@define
class Call:
    """A trip at one position. `load` is the number aboard as it leaves."""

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
    """One rider's day. `left_behind` counts the trips that went without them."""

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
            journeys[rider] = Journey(rider, position, event.destination, time_ms)
        elif kind == "board":
            journey = journeys[rider]
            since_ms = journey.legs[-1].alight_ms if journey.legs else journey.time_ms
            journey.legs.append(Leg(trip, position, since_ms, arrivals_ms[trip], time_ms))
        elif kind == "alight":
            _end_leg(journeys[rider], event)
        elif kind == "left_behind":
            journeys[rider].left_behind += 1
    return [journeys[rider] for rider in sorted(journeys)]


def _end_leg(journey: Journey, alight: Event) -> None:
    leg = journey.legs[-1]
    leg.alight_position, leg.alight_ms = alight.position, alight.time_ms
    ride_begins_ms = max(leg.bus_arrival_ms, leg.since_ms)
    journey.wait_ms += ride_begins_ms - leg.since_ms
    journey.ride_ms += alight.time_ms - ride_begins_ms
    journey.served = alight.reason != PASSES_TERMINAL
    if alight.duration_ms is not None:
        journey.alighted_early, journey.walk_ms = True, alight.duration_ms
