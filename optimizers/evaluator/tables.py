"""A scenario, a plan and the state of a day, as the arrays that kernels work on.

Days are run in batches, each of one day or of `lanes.WIDE`. Arrays of `Cells` hold a batch's days
side by side.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizers.evaluator.lanes import FAR, WIDE, width
from optimizers.evaluator.riders import ABSENT, NEXT_LEG_END, RiderRows, batch_rows
from sim import Day, Link, Plan, Rider, Scenario, Trip
from sim.matching.forecast import typical_allowances_ms
from sim.model.clock import MINUTE_MS, NEVER, to_ms
from sim.model.day import PERIOD_MS

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Cells = NDArray[Any]

# A plan is a table with a row for each trip, and these columns.
SLOT = 0
MODULES = 1
CALLS = 2  # CALLS + position holds SKIP, or the hold there: 0 for none
SKIP = -1

# A state is one row of cells: what a trip cost, and then all that it leaves for the next one.
# It begins with these floating-point numbers.
RUNNING, WAIT, RIDE, WALK, FINISHED, SHIFT, COST = range(7)

_MOST_MIXED_ROWS = 40_000  # in a batch whose days differ in their riders: each trip copies them all


class Layout(NamedTuple):
    """The cell at which each further part of a state begins.

    From `skips` to `head`, each position has an entry. All days share `trip` and `head`.
    """

    trip: int  # the trip's SLOT and MODULES
    skips: int  # marks for those that it really made
    arrive: int
    ready: int
    leave: int
    head: int  # the first rider who has not boarded on every day
    boarded: int  # a mark for each rider, also set on the days that do not have them
    free: int  # when each module of a limited fleet is free, soonest first
    transfers: int  # a count, then (time, rider) of those due at position 0 for a second leg
    size: int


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
    latest_ms: int  # The clock stops here, so that vectors cannot overflow.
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
    traffic: Floats  # [batch, period and link and lane]; it repeats
    periods: int  # a power of two
    delays_ms: Cells  # [batch, minute of the planned departure and lane]; it repeats
    minutes: int  # a power of two
    by_trip: bool = False  # whether a trip's traffic goes by its planned departure, not the clock


class BasePolicyTable(NamedTuple):
    """The base policy, as the kernels read it."""

    active: bool = False
    skips: bool = False
    holds: bool = False
    downstream_per_ms: Floats = np.zeros((1, 1))  # [position, period]: bookings at later stops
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


class Batches(NamedTuple):
    """The first index is the batch. `riders` and `starts` have one entry if all days share them."""

    days: int
    riders: Ints
    starts: Ints
    initial_states: Cells  # before the first trip
    travellers: Cells  # the riders who come; -1 in the lanes of a last batch that are left over


class Tables(NamedTuple):
    """The last two fields are the first batch's. `trip.select_batch` puts another's there."""

    batches: Batches
    promises: Promises
    base_policy: BasePolicyTable
    rules: Rules
    prices: Prices
    layout: Layout
    road: Road
    riders: Ints  # by stop, time and file order; each stop's rows end in a sentinel
    starts: Ints  # each stop's first row, and then the number of rows


def build_tables(scenario: Scenario, days: Sequence[Day], lanes: int | None = None) -> Tables:
    """By default, several days are run side by side where they allow it."""
    costs, rules = scenario.costs, _rules(scenario)
    per_min = (costs.running_per_min, costs.wait_per_min, costs.ride_per_min, costs.walk_per_min)
    each = map(float, (costs.per_trip, costs.per_module, costs.per_unserved))
    prices = Prices(*each, *(price / MINUTE_MS for price in (*per_min, costs.shift_per_min)))
    allowances_ms = typical_allowances_ms(scenario) if scenario.has_promises else [0]
    promises = Promises(scenario.has_promises, False, np.array(allowances_ms, np.int64))
    road = _road(scenario.route.links, all((day.traffic == 1).all() for day in days))
    nothing: Any = None
    tables = Tables(
        nothing, promises, BasePolicyTable(), rules, prices, nothing, road, nothing, nothing
    )
    return on_days(tables, days, lanes)


def on_days(tables: Tables, days: Sequence[Day], lanes: int | None = None) -> Tables:
    """The same tables, for other sampled days of the same scenario."""
    if any(len(each).bit_count() != 1 for day in days for each in (day.traffic, day.delays_ms)):
        raise ValueError("The evaluator needs days whose draws have 1, 2, 4, 8, ... periods.")
    first = days[0].riders
    riders = [first if day.riders is first or day.riders == first else day.riders for day in days]
    lanes = WIDE if lanes != 1 and _suits_vectors(tables.rules, riders, lanes) else 1
    order = np.arange(-(-len(days) // lanes) * lanes).reshape(-1, lanes).clip(max=len(days) - 1)
    distinct = order[: 1 if all(each is first for each in riders) else None]
    rules = tables.rules._replace(latest_ms=NEVER if lanes == 1 else FAR // 2)
    by_batch = [
        batch_rows([riders[day] for day in batch], rules.last_position, tables.promises.active)
        for batch in distinct
    ]
    traffic = _side_by_side([day.traffic for day in days], lanes, np.float64)
    periods = traffic.shape[1] // (lanes * rules.last_position)
    road = tables.road._replace(traffic=traffic, periods=periods)
    tables = with_riders(tables._replace(rules=rules, road=road), by_batch, len(days))
    return with_delays(tables, [day.delays_ms for day in days])


def _suits_vectors(rules: Rules, riders: Sequence[Sequence[Rider]], lanes: int | None) -> bool:
    door_ms = rules.most_modules * rules.module_capacity * max(rules.board_ms, rules.alight_ms)
    spans_ms = door_ms, rules.first_departure_ms + rules.slots * rules.slot_ms, rules.turnaround_ms
    mixed = {id(each): len(each) for each in riders[:WIDE]}
    is_small = len(mixed) == 1 or sum(mixed.values()) <= _MOST_MIXED_ROWS
    fits = max(*spans_ms, rules.max_hold_ms, rules.min_headway_ms) <= FAR // 4
    return fits and is_small and (len(riders) > 1 or lanes == WIDE)


def with_riders(tables: Tables, by_batch: Sequence[RiderRows], days: int) -> Tables:
    """The states get room for the batch and the day that have most riders."""
    rules, lanes = tables.rules, len(by_batch[0].travellers)
    positions, most = rules.last_position + 1, max(len(batch.rows) for batch in by_batch)
    through = (batch.rows[batch.rows[:, NEXT_LEG_END] > 0, ABSENT] for batch in by_batch)
    transfers = max(int((~each >> lane & 1).sum()) for each in through for lane in range(lanes))
    cell_bits = 64 if lanes == 1 else 32
    sizes = [
        *((COST + 1) * lanes * 64 // cell_bits, CALLS, (positions + 1) * lanes // cell_bits + 1),
        *(positions * lanes, positions * lanes, positions * lanes, positions),
        *(most * lanes // cell_bits + 1, rules.fleet * lanes, (1 + 2 * transfers) * lanes),
    ]
    layout = Layout(*np.cumsum([-(-size // lanes) * lanes for size in sizes]).tolist())
    batches, kind = -(-days // lanes), np.int64 if lanes == 1 else np.int32
    riders = np.zeros((len(by_batch), most, by_batch[0].rows.shape[1]), np.int64)
    states = np.zeros((len(by_batch), layout.size), kind)
    for table, state, batch in zip(riders, states, by_batch, strict=True):
        table[: len(batch.rows)] = batch.rows
        state[layout.head : layout.head + positions] = batch.starts[:-1]
        if lanes > 1:
            state[layout.boarded :].view(np.int16)[:most] = table[:, ABSENT].astype(np.int16)
    states[:, layout.arrive : layout.arrive + lanes] = -rules.latest_ms
    travellers = np.resize([batch.travellers for batch in by_batch], (batches, lanes)).astype(kind)
    travellers.flat[days:] = -1
    starts = np.array([batch.starts for batch in by_batch])
    states = np.resize(states, (batches, layout.size))
    whole = Batches(days, riders, starts, states, travellers)
    return tables._replace(batches=whole, layout=layout, riders=riders[0], starts=starts[0])


def with_delays(tables: Tables, delays_ms: Sequence[Ints]) -> Tables:
    """`delays_ms` has a table by minute for each day."""
    states = tables.batches.initial_states
    within_ms = [np.minimum(each, tables.rules.latest_ms) for each in delays_ms]
    cells = _side_by_side(within_ms, width(states), states.dtype)
    road = tables.road._replace(delays_ms=cells, minutes=cells.shape[1] // width(states))
    return tables._replace(road=road)


def _side_by_side(by_day: Sequence[Any], lanes: int, kind: Any) -> Any:
    """Tables that repeat, as a row for each batch. The last day fills any lanes left over."""
    size, batches = max(each.size for each in by_day), -(-len(by_day) // lanes)
    cells = np.empty((batches, size, lanes), kind)
    for day in range(batches * lanes):
        cells[day // lanes, :, day % lanes] = np.resize(by_day[min(day, len(by_day) - 1)], size)
    return cells.reshape(batches, -1)


def by_day(tables: Tables, cells: Any) -> Any:
    """Turn an array by batch, ..., and entry and lane into one by day, ..., and entry."""
    lanes = width(tables.batches.initial_states)
    split = np.moveaxis(cells.reshape(*cells.shape[:-1], cells.shape[-1] // lanes, lanes), -1, 1)
    return split.reshape(len(cells) * lanes, *split.shape[2:])[: tables.batches.days]


def travellers(tables: Tables) -> Ints:
    """The riders who come, by day."""
    return tables.batches.travellers.ravel()[: tables.batches.days].astype(np.int64)


def new_cells(tables: Tables, *shape: int) -> Cells:
    """Zeros of the states' kind. They begin at a line of the processor's cache, which is faster."""
    kind, count = tables.batches.initial_states.dtype, math.prod(shape)
    spare = np.zeros(count + WIDE, kind)
    first = -spare.__array_interface__["data"][0] % 64 // kind.itemsize
    return spare[first : first + count].reshape(shape)


def risk_averse(tables: Tables) -> Tables:
    """Count an unserved rider five times over, so that small savings do not justify the risk."""
    return tables._replace(prices=tables.prices._replace(unserved=5 * tables.prices.unserved))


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
        latest_ms=NEVER,
    )


def _road(links: Sequence[Link], is_calm: bool) -> Road:
    """All but the days' own draws."""
    periods_ms = np.arange(0, max(link.pieces[-1][0] for link in links) + 1, PERIOD_MS)
    pieces: list[tuple[float, float, float]] = []
    first_piece = np.empty((len(periods_ms), len(links)), np.int64)
    for index, link in enumerate(links):
        starts_ms = [piece[0] for piece in link.pieces]
        first_piece[:, index] = len(pieces) + np.searchsorted(starts_ms, periods_ms, "right") - 1
        pieces += [*link.pieces, (NEVER, 0, 0)]
    steady_ms = [link.run_ms(0) if is_calm and not link.run_times else 0 for link in links]
    walk_ms = [link.walk_ms for link in links]
    return Road(
        np.array(pieces, np.float64),
        first_piece,
        np.array(steady_ms, np.int64),
        np.array(walk_ms, np.int64),
        *(np.ones((1, 1)), 1, np.zeros((1, 1), np.int64), 1),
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
