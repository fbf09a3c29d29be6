"""The timetable and the riders of a replication, as rows."""

from collections.abc import Iterator
from typing import NamedTuple

from sim import Outcome
from sim.model.clock import format_clock, to_ms


class CallRow(NamedTuple):
    replication: int
    trip: int
    modules: int
    position: int
    stop_id: str
    stop_name: str
    arrive: str
    depart: str
    arrive_s: float
    depart_s: float
    skipped: bool
    dwell_s: float
    hold_s: float
    alighted: int
    boarded: int
    left_behind: int
    load: int


class RiderRow(NamedTuple):
    replication: int
    rider_id: str
    origin: str
    destination: str
    booked: str
    served: bool
    trip: int | None
    second_trip: int | None
    board: str | None
    alight: str | None
    alight_stop: str | None
    wait_s: float
    ride_s: float
    walk_s: float
    left_behind: int
    status: str
    came_s: float | None
    promised_trip: int | None
    promised_s: float | None
    promise_kept: bool | None
    refused: bool


def call_rows(replication: int, outcome: Outcome) -> Iterator[CallRow]:
    for call in outcome.calls:
        stop = outcome.scenario.route.stop_at(call.position)
        yield CallRow(
            replication,
            call.trip,
            call.modules,
            call.position,
            stop.id,
            stop.name,
            format_clock(call.arrive_ms),
            format_clock(call.depart_ms),
            call.arrive_ms / 1000,
            call.depart_ms / 1000,
            call.skipped,
            call.dwell_ms / 1000,
            call.hold_ms / 1000,
            call.alighted,
            call.boarded,
            call.left_behind,
            call.load,
        )


def rider_rows(replication: int, outcome: Outcome) -> Iterator[RiderRow]:
    route, window_ms = outcome.scenario.route, to_ms(outcome.scenario.service.promise_window_s or 0)
    for rider, journey in zip(outcome.riders, outcome.journeys, strict=True):
        legs = journey.legs
        yield RiderRow(
            replication,
            rider.id,
            route.stops[rider.origin].id,
            route.stops[rider.destination].id,
            format_clock(rider.time_ms),
            journey.served,
            legs[0].trip if legs else None,
            legs[1].trip if len(legs) > 1 else None,
            format_clock(legs[0].board_ms) if legs else None,
            format_clock(legs[-1].alight_ms) if legs else None,
            route.stop_at(legs[-1].alight_position).id if legs else None,
            journey.wait_ms / 1000,
            journey.ride_ms / 1000,
            journey.walk_ms / 1000,
            journey.left_behind,
            journey.status,
            None if journey.came_ms is None else journey.came_ms / 1000,
            journey.promised_trip,
            None if journey.promised_ms is None else journey.promised_ms / 1000,
            journey.is_promise_kept(window_ms),
            journey.refused,
        )
