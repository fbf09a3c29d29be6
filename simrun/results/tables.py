"""The timetable, the riders and the duties of a replication, as rows."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from attrs import evolve

from sim import Network, NetworkOutcome, Outcome, Scenario
from sim.model.clock import format_clock, to_ms
from sim.results.duties import Duty
from sim.results.network_outcome import Traveller
from sim.results.records import Journey
from simrun.running.experiment import AnyOutcome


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
    transfers: int


DUTY_COLUMNS = ("replication", "module", "route", "trip", "from", "to", "start_s", "end_s")

Rows = Iterator[Sequence[object]]


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Callable[[int, AnyOutcome], Rows]


def tables_of(scenario: Scenario | Network) -> dict[str, Table]:
    """The tables of a run, by their files' names. A network's have columns for the route."""
    is_network = isinstance(scenario, Network)
    return {
        "timetable.csv": Table(CallRow._fields + ("route",) * is_network, _call_rows),
        "riders.csv": Table(RiderRow._fields + ("route", "second_route") * is_network, _rider_rows),
        "duties.csv": Table(
            DUTY_COLUMNS, lambda number, outcome: duty_rows(number, outcome.duties)
        ),
    }


def duty_rows(replication: int, duties: Sequence[Duty]) -> Rows:
    for module, move in duties:
        where = move.route, move.trip, move.origin, move.destination
        yield replication, module, *where, move.start_ms / 1000, move.end_ms / 1000


def _call_rows(replication: int, outcome: AnyOutcome) -> Rows:
    if isinstance(outcome, NetworkOutcome):
        for name, own in outcome.routes.items():
            yield from ((*row, name) for row in _call_rows(replication, own))
        return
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


def _rider_rows(replication: int, outcome: AnyOutcome) -> Rows:
    if isinstance(outcome, Outcome):
        stops = outcome.scenario.route.stops
        for rider, journey in zip(outcome.riders, outcome.journeys, strict=True):
            ends = stops[rider.origin].id, stops[rider.destination].id
            who = Traveller(rider.id, *ends, rider.time_ms, int(rider.passes_terminal))
            yield _rider_row(replication, who, [(outcome.scenario, journey)])
        return
    for who, parts in zip(outcome.riders, outcome.journeys, strict=True):
        routes = [name for name, part in parts for _ in part.legs] or [parts[0][0]]
        row = _rider_row(replication, who, [(outcome.scenario.routes[n], j) for n, j in parts])
        yield *row, *[*routes, None][:2]


def _rider_row(
    replication: int, who: Traveller, parts: Sequence[tuple[Scenario, Journey]]
) -> RiderRow:
    """`parts` are the rider's day on each route that they waited for."""
    journeys = [journey for _, journey in parts]
    legs = [(scenario.route, leg) for scenario, journey in parts for leg in journey.legs]
    scenario, first = max(
        parts, key=lambda part: (part[1].promised_ms or 0, part[1].status != "booked")
    )
    window_ms = to_ms(scenario.service.promise_window_s or 0)
    as_ridden = evolve(first, legs=[legs[0][1]]) if first.left and legs else first
    return RiderRow(
        replication,
        *who[:3],
        format_clock(who.time_ms),
        bool(legs) and all(journey.served or journey.left for journey in journeys),
        legs[0][1].trip if legs else None,
        legs[1][1].trip if len(legs) > 1 else None,
        format_clock(legs[0][1].board_ms) if legs else None,
        format_clock(legs[-1][1].alight_ms) if legs else None,
        legs[-1][0].stop_at(legs[-1][1].alight_position).id if legs else None,
        sum(journey.wait_ms for journey in journeys) / 1000,
        sum(journey.ride_ms for journey in journeys) / 1000,
        sum(journey.walk_ms for journey in journeys) / 1000,
        sum(journey.left_behind for journey in journeys),
        first.status,
        None if first.came_ms is None else first.came_ms / 1000,
        first.promised_trip,
        None if first.promised_ms is None else first.promised_ms / 1000,
        as_ridden.is_promise_kept(window_ms),
        first.refused,
        who.transfers,
    )
