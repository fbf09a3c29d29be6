"""Rollouts: simulate the day onward from the present, once for each option that a bus has."""

from typing import NamedTuple

from optimizers.evaluator.boarding import has_boarded
from optimizers.evaluator.jit import helper, inner, kernel
from optimizers.evaluator.riders import LEG_END, NEXT_LEG_END, ORIGIN, STATUS, TIME, UNANSWERED
from optimizers.evaluator.tables import CALLS, FINISHED, MODULES, SKIP, SLOT, Floats, Ints, Tables
from optimizers.evaluator.trip import (
    ARRIVED,
    HOLDING,
    Progress,
    at_the_start,
    copy,
    drive,
    enter_trip,
    gap_after,
    run_trip,
    trip_cost,
)
from optimizers.evaluator.whole_day import standard_error
from sim.model.clock import NEVER

NOT_STARTED = -1
SCRATCH_STATES = 7
DAYS, TOTAL, SQUARES, ACTIVE = range(4)  # the columns of `stats`, which has a row for each option

# An option is a row of three numbers: its kind, and two values.
AT_STOP = 0  # on arrival, whether to skip the next stop; after that, a hold
CHANGE = 1  # the slot and the modules of the next trip to leave
ADD = 2  # the slot and the modules of an extra trip before it
WAIT_FOR = 3  # the longest hold, and how many of the awaited riders end it
NO_OPTION = (-1, 0, 0)

_BATCH = 8  # days between two tests for dropping options
_CONFIDENCE = 2.0  # standard errors


class ObservedState(NamedTuple):
    """All that has happened so far."""

    now_ms: int
    rows: Ints  # the trips, with the skips that they have made or still intend
    known: Ints  # [trip + 1]: a state, with its times so far
    progress: Ints  # [trip]: a `Progress`
    loads: Ints  # [trip]: its riders on board
    shared: Ints  # a state, with who has boarded, the free modules and the terminal's queue
    waits_ms: Ints  # [trip, position]: until when promised riders keep the bus there
    scratch: Ints
    on_board: Ints  # scratch space
    extra_trip: Ints  # scratch space


class Horizon(NamedTuple):
    """Which trips to simulate for a decision on `trip`, and on which days.

    Trips from `oldest` are on the road. Those from `first` up to `stop` run on every sampled day.
    """

    oldest: int
    first: int
    trip: int
    stop: int
    first_day: int
    days: int
    may_stop: bool  # once the cheapest option is clear


@inner
def _choose(trip: Ints, progress: Progress, now_ms: int, option: int) -> Progress:
    """On arrival the option says whether to skip the next stop; after that it is a hold."""
    if progress.phase != ARRIVED:
        return Progress(progress.position, HOLDING, now_ms + option, now_ms, progress.room)
    column = CALLS + progress.position + 1
    trip[column] = SKIP if option else max(trip[column], 0)
    if option:
        trip[column + 1] = max(trip[column + 1], 0)
    return progress


@inner
def _gross_cost(tables: Tables, state: Ints) -> float:
    return trip_cost(tables, state) + tables.prices.unserved * state[FINISHED]


@helper
def roll_out(
    tables: Tables,
    observed: ObservedState,
    day: int,
    trips: tuple[int, int],
    before: Ints,
    after: Ints,
    option: tuple[int, int, int],
) -> float:
    """Finish a range of trips, the first with an option. The cost leaves out a constant."""
    cost, (kind, value, modules) = 0.0, option
    if kind == ADD:
        state, trip, rows = observed.scratch[6], observed.extra_trip, observed.rows
        trip[SLOT], trip[MODULES], gap_ms = value, modules, NEVER
        if trips[0] < len(rows):
            gap_ms = (rows[trips[0], SLOT] - value) * tables.rules.slot_ms
        for column in range(len(observed.on_board)):
            observed.on_board[column] = 0
        run_trip(tables, day, trip, gap_ms, before, state, observed.on_board)
        before, cost = state, _gross_cost(tables, state)
    if trips[0] == trips[1]:
        copy(before, after, 0, len(after))
    for index in range(trips[0], trips[1]):
        state = after if index + 1 == trips[1] else observed.scratch[index & 1]
        copy(observed.known[index + 1], state, 0, tables.layout.head)
        copy(observed.loads[index], observed.on_board, 0, len(observed.on_board))
        enter_trip(tables, observed.rows[index], before, state)
        trip, at = state[tables.layout.trip :], observed.progress[index]
        progress = Progress(at[0], at[1], at[2], at[3], at[4])
        gap_ms = gap_after(tables, observed.rows, index)
        if kind == CHANGE:
            gap_ms -= (value - trip[SLOT]) * tables.rules.slot_ms * (gap_ms != NEVER)
            trip[SLOT], trip[MODULES] = value, modules
        if progress.position == NOT_STARTED:
            progress = at_the_start(tables, day, trip, before)
        elif kind == AT_STOP:
            progress = _choose(trip, progress, observed.now_ms, value)
        on_board, waits_ms = observed.on_board, observed.waits_ms[index]
        drive(tables, day, gap_ms, before, state, on_board, progress, observed.now_ms, waits_ms)
        cost += _gross_cost(tables, state)
        before, kind = state, NO_OPTION[0]
    return cost


@inner
def _leg_cost(
    tables: Tables, state: Ints, gap_ms: int, since_ms: int, origin: int, end: int, is_shifted: bool
) -> float:
    """Estimate the cost of a leg on a trip that follows this one after the planned gap."""
    layout, prices = tables.layout, tables.prices
    wait_ms = state[layout.leave + origin] + gap_ms - since_ms
    ride_ms = state[layout.arrive + end] - state[layout.arrive + origin]
    price = prices.shift_ms if is_shifted else prices.wait_ms
    return price * (wait_ms if wait_ms >= 0 else gap_ms / 2) + prices.ride_ms * ride_ms


@helper
def _terminal_cost(tables: Tables, rows: Ints, gap_ms: int, state: Ints, other: Ints) -> float:
    """The cost after the horizon, of the riders whom only `other` carried and of second legs."""
    layout, riders, cost = tables.layout, tables.riders, 0.0
    for word in range(layout.boarded, layout.free):
        only_other = other[word] & ~state[word]
        for bit in range(64 if only_other else 0):
            if only_other >> bit & 1 and gap_ms == NEVER:
                cost += tables.prices.unserved
            elif only_other >> bit & 1:
                rider = riders[64 * (word - layout.boarded) + bit]
                origin, end, is_shifted = rider[ORIGIN], rider[LEG_END], rider[STATUS] == UNANSWERED
                cost += _leg_cost(tables, state, gap_ms, rider[TIME], origin, end, is_shifted)
                if rider[NEXT_LEG_END]:
                    cost += _leg_cost(tables, state, gap_ms, NEVER, 0, rider[NEXT_LEG_END], False)
    rules, first = tables.rules, layout.transfers + 1
    for entry in range(first, first + 2 * state[first - 1], 2):
        if (
            gap_ms == NEVER
            or state[entry] > rules.first_departure_ms + rows[-1, SLOT] * rules.slot_ms
        ):
            cost += tables.prices.unserved
        else:
            end = riders[state[entry + 1], NEXT_LEG_END]
            cost += _leg_cost(tables, state, gap_ms, state[entry], 0, end, False)
    return cost


@inner
def _is_settled(stats: Floats, days: int) -> bool:
    """Drop the options that are surely worse than the best; say whether that leaves one."""
    least = 0.0
    for row in stats:
        least = min(least, row[TOTAL] / days if row[ACTIVE] else 0.0)
    rivals, usual_is_beaten = 0, False
    for row in stats[1:]:
        if row[ACTIVE]:
            mean = row[TOTAL] / days
            margin = _CONFIDENCE * standard_error(mean, row[SQUARES], days)
            row[ACTIVE] = mean - margin <= least and mean - margin < 0
            rivals += int(row[ACTIVE])
            usual_is_beaten |= mean + margin < 0
    return rivals == 0 or (rivals == 1 and usual_is_beaten)


@helper
def score_day(
    tables: Tables,
    observed: ObservedState,
    horizon: Horizon,
    sample: int,
    options: Ints,
    stats: Floats,
) -> bool:
    """Try the options on one more day, after the trips far ahead; say if that settles it."""
    far, near = observed.scratch[2], observed.scratch[3]
    usual, other = observed.scratch[4], observed.scratch[5]
    day, own = (horizon.first_day + sample) % len(tables.road.traffic), (horizon.trip, horizon.stop)
    gap_ms = gap_after(tables, observed.rows, horizon.stop - 1)
    roll_out(tables, observed, day, (horizon.first, horizon.trip), far, near, NO_OPTION)
    option = (options[0, 0], options[0, 1], options[0, 2])
    usual_cost = roll_out(tables, observed, day, own, near, usual, option)
    for index in range(1, len(options)):
        row = stats[index]
        if row[ACTIVE]:
            option = (options[index, 0], options[index, 1], options[index, 2])
            extra = roll_out(tables, observed, day, own, near, other, option)
            extra += _terminal_cost(tables, observed.rows, gap_ms, other, usual)
            extra -= _terminal_cost(tables, observed.rows, gap_ms, usual, other) + usual_cost
            row[DAYS] += 1
            row[TOTAL] += extra
            row[SQUARES] += extra * extra
    may_stop = (
        horizon.may_stop and gap_ms != NEVER
    )  # stranding a rider is too rare to show in a few days
    return may_stop and (sample + 1) % _BATCH == 0 and _is_settled(stats, sample + 1)


@inner
def run_far_ahead(tables: Tables, observed: ObservedState, horizon: Horizon) -> None:
    """Finish, on one day only, the trips that are too far ahead to matter much."""
    shared, day = observed.shared, horizon.first_day % len(tables.road.traffic)
    copy(observed.known[horizon.oldest], shared, 0, tables.layout.head)
    trips = (horizon.oldest, horizon.first)
    roll_out(tables, observed, day, trips, shared, observed.scratch[2], NO_OPTION)


@kernel
def compare_options(
    tables: Tables, observed: ObservedState, horizon: Horizon, options: Ints, stats: Floats
) -> None:
    """Sum in `stats` how much more each option costs than the first, on the same sampled days."""
    shared = observed.shared
    for column in range(tables.layout.head, tables.layout.boarded):
        while has_boarded(tables, shared, shared[column]):
            shared[column] += 1
    run_far_ahead(tables, observed, horizon)
    for sample in range(horizon.days):
        if score_day(tables, observed, horizon, sample, options, stats):
            break
