"""A scenario, a plan and the state of a day, as the arrays that kernels work on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.evaluator.riders import NEXT_LEG_END, RiderRows, rider_rows
from sim import Day, Link, Plan, Scenario, Trip
from sim.matching.forecast import typical_allowances_ms
from sim.model.clock import MINUTE_MS, NEVER, to_ms
from sim.model.day import PERIOD_MS

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

# A plan is a table with a row for each trip, and these columns.
SLOT = 0
MODULES = 1
CALLS = 2  # CALLS + position holds SKIP, or the hold there: 0 for none
SKIP = -1

# A state is one row: what a trip cost, and then all that it leaves for the next one (`Layout`).
RUNNING = 0
WAIT = 1
RIDE = 2
WALK = 3
FINISHED = 4
SHIFT = 5
TOTALS = 6


class Layout(NamedTuple):
    """Where each part of a state begins. From `arrive` to `head`, each position has an entry."""

    trip: int  # the trip's row, with the skips that it really made
    arrive: int
    ready: int
    leave: int
    head: int  # the first rider who has not boarded
    boarded: int  # a bit for each rider
    free: int  # when each module of a limited fleet is free, soonest first
    transfers: int  # a count, then (time, rider) of those due at position 0 for a second leg
    width: int


class Rules(NamedTuple):
    last_position: int
    first_departure_ms: int
    slot_ms: int
    slots: int
    min_gap_slots: int
    min_headway_ms: int
    max_hold_ms: int
    module_capacity: int
    most_modules: int
    fleet: int  # 0: no limit
    turnaround_ms: int
    board_ms: int
    alight_ms: int
    accel_ms: int
    alights_early: bool
    holds_until: bool = False  # a plan's holds are the times at which they end, not their lengths


class Prices(NamedTuple):
    trip: float
    module: float
    unserved: float
    running_ms: float
    wait_ms: float
    ride_ms: float
    walk_ms: float
    shift_ms: float


class Road(NamedTuple):
    pieces: Floats  # rows of `Link.pieces`, link after link, each link ending in a sentinel
    first_piece: Ints  # [period, link]: the piece in force when the period begins
    steady_ms: Ints  # [link]: its time if that never varies, else 0
    walk_ms: Ints
    traffic: Floats  # [day, period, link]; it repeats, and the periods are a power of two
    delays_ms: Ints  # [day, minute of the planned departure]; it repeats in the same way


class BasePolicyTable(NamedTuple):
    """The base policy, as the kernels read it."""

    active: bool = False
    skips: bool = False
    holds: bool = False
    downstream_per_ms: Floats = np.zeros((1, 1))  # [period, position]: bookings at later stops
    usual_holds_ms: Ints = np.zeros((2, 1), np.int64)  # [is the last trip, position]
    margin_ms: int = 0  # the further wait that it allows for a rider who is not punctual


class Promises(NamedTuple):
    """How the kernels forecast the answer to a booking that has none yet.

    In a search, a trip promises its calm arrival plus an allowance. In a rollout the promises that
    matter are known, and a later booking is simply picked up when the bus arrives.
    """

    active: bool
    in_rollout: bool
    allowances_ms: Ints  # [position]
    no_waits_ms: Ints  # [position]: zeros, for a trip that has no known promise to wait for


class ByDay(NamedTuple):
    """The three fields of `Tables` for each day, or for none if all days have the same riders."""

    riders: Ints
    rider_count: Ints
    initial_state: Ints


class Tables(NamedTuple):
    """The last three fields are the first day's. `trip.on_day` puts another day's there."""

    by_day: ByDay
    promises: Promises
    base_policy: BasePolicyTable
    rules: Rules
    prices: Prices
    layout: Layout
    road: Road
    riders: Ints  # by stop, time and file order; each stop's rows end in a sentinel
    rider_count: int
    initial_state: Ints  # the state before the first trip


def build_tables(scenario: Scenario, days: Sequence[Day]) -> Tables:
    costs, rules = scenario.costs, _rules(scenario)
    per_min = (costs.running_per_min, costs.wait_per_min, costs.ride_per_min, costs.walk_per_min)
    each = map(float, (costs.per_trip, costs.per_module, costs.per_unserved))
    prices = Prices(*each, *(price / MINUTE_MS for price in (*per_min, costs.shift_per_min)))
    road = _road(scenario.route.links, *_stack_days(days))
    zeros, active = np.zeros(rules.last_position + 1, np.int64), scenario.has_promises
    allowances_ms = np.array(typical_allowances_ms(scenario), np.int64) if active else zeros
    promises = Promises(active, False, allowances_ms, zeros)
    riders = _rider_fields(rules, _rows_by_day(rules, active, days))
    return Tables(
        promises=promises,
        base_policy=BasePolicyTable(),
        rules=rules,
        prices=prices,
        road=road,
        **riders,
    )


def with_riders(tables: Tables, by_day: Sequence[RiderRows]) -> Tables:
    return tables._replace(**_rider_fields(tables.rules, by_day))


def _rows_by_day(rules: Rules, has_promises: bool, days: Sequence[Day]) -> list[RiderRows]:
    first = days[0].riders
    differ = any(day.riders is not first and day.riders != first for day in days)
    distinct = days if differ else days[:1]
    return [rider_rows(day.riders, rules.last_position, has_promises) for day in distinct]


def _rider_fields(rules: Rules, by_day: Sequence[RiderRows]) -> dict[str, Any]:
    """The fields of `Tables` that depend on the riders, with room for the day that has most."""
    positions, most = rules.last_position + 1, max(len(day.rows) for day in by_day)
    transfers = 1 + 2 * max(int(np.count_nonzero(day.rows[:, NEXT_LEG_END])) for day in by_day)
    sizes = [
        TOTALS,
        CALLS + positions + 1,
        *[positions] * 4,
        most // 64 + 1,
        rules.fleet,
        transfers,
    ]
    layout = Layout(*np.cumsum(sizes).tolist())
    riders = np.zeros((len(by_day), most, by_day[0].rows.shape[1]), np.int64)
    states = np.zeros((len(by_day), layout.width), np.int64)
    for table, state, day in zip(riders, states, by_day, strict=True):
        table[: len(day.rows)], state[layout.head : layout.boarded] = day.rows, day.heads
    states[:, layout.arrive] = -NEVER
    counts = np.array([day.travellers for day in by_day], np.int64)
    kept = len(by_day) if len(by_day) > 1 else 0
    return {
        "by_day": ByDay(riders[:kept], counts[:kept], states[:kept]),
        "layout": layout,
        "riders": riders[0],
        "rider_count": by_day[0].travellers,
        "initial_state": states[0],
    }


def risk_averse(tables: Tables) -> Tables:
    """Count an unserved rider five times over, so that small savings do not justify the risk."""
    return tables._replace(prices=tables.prices._replace(unserved=5 * tables.prices.unserved))


def on_days(tables: Tables, days: Sequence[Day]) -> Tables:
    """The same tables, for other sampled days of the same scenario."""
    traffic, delays_ms = _stack_days(days)
    tables = with_riders(tables, _rows_by_day(tables.rules, tables.promises.active, days))
    return tables._replace(road=tables.road._replace(traffic=traffic, delays_ms=delays_ms))


def _stack_days(days: Sequence[Day]) -> tuple[Floats, Ints]:
    def stack(arrays: list[Any], kind: type) -> Any:
        if any(len(each).bit_count() != 1 for each in arrays):
            raise ValueError("The evaluator needs days whose draws have 1, 2, 4, 8, ... periods.")
        shape = max(each.shape for each in arrays)
        return np.stack([np.resize(each, shape) for each in arrays]).astype(kind, copy=False)

    traffic = stack([day.traffic for day in days], np.float64)
    return traffic, stack([day.delays_ms for day in days], np.int64)


def _rules(scenario: Scenario) -> Rules:
    vehicle, service = scenario.vehicle, scenario.service
    slots, fleet = service.slots_ms, vehicle.fleet_modules or 0
    if service.min_gap_slots and fleet >= len(slots) * scenario.most_modules:
        fleet = 0  # it cannot run out
    return Rules(
        last_position=scenario.route.last_position,
        first_departure_ms=slots.start,
        slot_ms=slots.step,
        slots=len(slots),
        min_gap_slots=service.min_gap_slots,
        min_headway_ms=to_ms(service.min_headway_s),
        max_hold_ms=to_ms(service.max_hold_s),
        module_capacity=vehicle.module_capacity,
        most_modules=scenario.most_modules,
        fleet=fleet,
        turnaround_ms=to_ms(vehicle.turnaround_s),
        board_ms=to_ms(vehicle.board_s),
        alight_ms=to_ms(vehicle.alight_s),
        accel_ms=to_ms(vehicle.accel_s),
        alights_early=service.skipped_riders == "alight_early",
    )


def _road(links: Sequence[Link], traffic: Floats, delays_ms: Ints) -> Road:
    periods_ms = np.arange(0, max(link.pieces[-1][0] for link in links) + 1, PERIOD_MS)
    pieces: list[tuple[float, float, float]] = []
    first_piece = np.empty((len(periods_ms), len(links)), np.int64)
    for index, link in enumerate(links):
        starts_ms = [piece[0] for piece in link.pieces]
        first_piece[:, index] = len(pieces) + np.searchsorted(starts_ms, periods_ms, "right") - 1
        pieces += [*link.pieces, (NEVER, 0, 0)]
    calm = bool((traffic == 1).all())
    steady_ms = [link.run_ms(0) if calm and not link.run_times else 0 for link in links]
    walk_ms = [link.walk_ms for link in links]
    return Road(
        np.array(pieces, np.float64),
        first_piece,
        np.array(steady_ms, np.int64),
        np.array(walk_ms, np.int64),
        traffic,
        delays_ms,
    )


def blank_rows(rules: Rules, trips: int) -> Ints:
    """An empty plan table. One spare column stands for the position after the last."""
    return np.zeros((trips, CALLS + rules.last_position + 2), np.int64)


def plan_to_rows(rules: Rules, trips: Sequence[Trip]) -> Ints:
    rows = blank_rows(rules, len(trips))
    for row, trip in zip(rows, trips, strict=True):
        row[SLOT] = (trip.departure_ms - rules.first_departure_ms) // rules.slot_ms
        row[MODULES] = trip.modules
        for position, hold_ms in trip.holds_ms:
            row[CALLS + position] = hold_ms
        for position in trip.skips:
            row[CALLS + position] = SKIP
    return rows


def rows_to_plan(rules: Rules, rows: Ints) -> Plan:
    return Plan(
        Trip(
            rules.first_departure_ms + slot * rules.slot_ms,
            modules,
            [position for position, call in enumerate(calls) if call == SKIP],
            [(position, call) for position, call in enumerate(calls) if call > 0],
        )
        for slot, modules, *calls in rows.tolist()
    )
