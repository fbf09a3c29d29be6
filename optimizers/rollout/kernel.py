"""Rollouts: simulate the day onward from the present, once for each option that a bus has."""

from typing import NamedTuple

from optimizers.evaluator.boarding import has_boarded
from optimizers.evaluator.jit import helper, inner, kernel
from optimizers.evaluator.tables import (
    CALLS,
    FINISHED,
    LEG_END,
    NEVER,
    NEXT_LEG_END,
    ORIGIN,
    SKIP,
    SLOT,
    TIME,
    Floats,
    Ints,
    Tables,
)
from optimizers.evaluator.trip import (
    ARRIVED,
    HOLDING,
    Progress,
    at_the_start,
    copy,
    drive,
    enter_trip,
    gap_after,
    trip_cost,
)
from optimizers.evaluator.whole_day import standard_error

NOT_STARTED = -1
SCRATCH_STATES = 6
DAYS, TOTAL, SQUARES, ACTIVE = range(4)  # the columns of `stats`, which has a row for each option

_NO_OPTION = -1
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
    scratch: Ints
    on_board: Ints  # scratch space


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


@helper
def _roll_out(
    tables: Tables,
    observed: ObservedState,
    day: int,
    trips: tuple[int, int],
    before: Ints,
    after: Ints,
    option: int,
) -> float:
    """Finish a range of trips, the first with an option. The cost leaves out a constant."""
    cost = 0.0
    if trips[0] == trips[1]:
        copy(before, after, 0, len(after))
    for index in range(trips[0], trips[1]):
        state = after if index + 1 == trips[1] else observed.scratch[index & 1]
        copy(observed.known[index + 1], state, 0, tables.layout.head)
        copy(observed.loads[index], observed.on_board, 0, len(observed.on_board))
        enter_trip(tables, observed.rows[index], before, state)
        trip, at = state[tables.layout.trip :], observed.progress[index]
        progress = Progress(at[0], at[1], at[2], at[3], at[4])
        if progress.position == NOT_STARTED:
            progress = at_the_start(tables, day, trip, before)
        elif option != _NO_OPTION:
            progress = _choose(trip, progress, observed.now_ms, option)
        gap_ms = gap_after(tables, observed.rows, index)
        drive(tables, day, gap_ms, before, state, observed.on_board, progress, observed.now_ms)
        cost += trip_cost(tables, state) + tables.prices.unserved * state[FINISHED]
        before, option = state, _NO_OPTION
    return cost


@inner
def _leg_cost(
    tables: Tables, state: Ints, gap_ms: int, since_ms: int, origin: int, end: int
) -> float:
    """Estimate the cost of a leg on a trip that follows this one after the planned gap."""
    layout, prices = tables.layout, tables.prices
    wait_ms = state[layout.leave + origin] + gap_ms - since_ms
    ride_ms = state[layout.arrive + end] - state[layout.arrive + origin]
    return prices.wait_ms * (wait_ms if wait_ms >= 0 else gap_ms / 2) + prices.ride_ms * ride_ms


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
                cost += _leg_cost(tables, state, gap_ms, rider[TIME], rider[ORIGIN], rider[LEG_END])
                if rider[NEXT_LEG_END]:
                    cost += _leg_cost(tables, state, gap_ms, NEVER, 0, rider[NEXT_LEG_END])
    last_ms = tables.rules.first_departure_ms + rows[-1, SLOT] * tables.rules.slot_ms
    first = layout.transfers + 1
    for entry in range(first, first + 2 * state[first - 1], 2):
        if gap_ms == NEVER or state[entry] > last_ms:
            cost += tables.prices.unserved
        else:
            end = riders[state[entry + 1], NEXT_LEG_END]
            cost += _leg_cost(tables, state, gap_ms, state[entry], 0, end)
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


@kernel
def compare_options(
    tables: Tables, observed: ObservedState, horizon: Horizon, options: Ints, stats: Floats
) -> None:
    """Sum in `stats` how much more each option costs than the first, on the same sampled days."""
    layout, shared = tables.layout, observed.shared
    far, near = observed.scratch[2], observed.scratch[3]
    usual, other = observed.scratch[4], observed.scratch[5]
    copy(observed.known[horizon.oldest], shared, 0, layout.head)
    for column in range(layout.head, layout.boarded):
        while has_boarded(tables, shared, shared[column]):
            shared[column] += 1
    sampled, own = len(tables.road.traffic), (horizon.trip, horizon.stop)
    gap_ms = gap_after(tables, observed.rows, horizon.stop - 1)
    far_ahead = (horizon.oldest, horizon.first)
    _roll_out(tables, observed, horizon.first_day % sampled, far_ahead, shared, far, _NO_OPTION)
    for sample in range(horizon.days):
        day = (horizon.first_day + sample) % sampled
        _roll_out(tables, observed, day, (horizon.first, horizon.trip), far, near, _NO_OPTION)
        usual_cost = _roll_out(tables, observed, day, own, near, usual, options[0])
        for index in range(1, len(options)):
            row = stats[index]
            if row[ACTIVE]:
                extra = _roll_out(tables, observed, day, own, near, other, options[index])
                extra += _terminal_cost(tables, observed.rows, gap_ms, other, usual)
                extra -= _terminal_cost(tables, observed.rows, gap_ms, usual, other) + usual_cost
                row[DAYS] += 1
                row[TOTAL] += extra
                row[SQUARES] += extra * extra
        may_stop = gap_ms != NEVER  # stranding a rider is too rare to show in a few days
        if may_stop and (sample + 1) % _BATCH == 0 and _is_settled(stats, sample + 1):
            break
