"""Rollouts: simulate the day onward from the present, once for each option that a bus has."""

from typing import NamedTuple

from optimizers.evaluator.jit import helper, inner, kernel
from optimizers.evaluator.lanes import (
    WIDE,
    Lanes,
    all_of,
    copy,
    fill,
    get,
    is_marked,
    put,
    set_mark,
    total,
    width,
)
from optimizers.evaluator.references import by_reference
from optimizers.evaluator.tables import MODULES, SLOT, Cells, Floats, Ints, Tables
from optimizers.evaluator.terminal_cost import gross_cost, terminal_cost
from optimizers.evaluator.transfers import cells_in_use
from optimizers.evaluator.trip import (
    ARRIVED,
    HOLDING,
    Progress,
    at_the_start,
    drive,
    enter_trip,
    gap_after,
)
from optimizers.evaluator.whole_day import standard_error
from sim.model.clock import NEVER

NOT_STARTED = -1
SCRATCH_STATES = 6
MOST_OPTIONS = 128
DAYS, TOTAL, SQUARES, ACTIVE = range(4)  # the columns of `stats`, which has a row for each option

# An option is a row of three numbers: its kind, and two values.
AT_STOP = 0  # on arrival, whether to skip the next stop; after that, a hold
CHANGE = 1  # the slot and the modules of the next trip to leave
ADD = 2  # the slot and the modules of an extra trip before it
WAIT_FOR = 3  # the longest hold, and how many of the awaited riders end it
NO_OPTION = (-1, 0, 0)

_CONFIDENCE = 2.0  # standard errors
_HOPE = 0.4  # of that: an option that is dearer than the first by more will not show a clear saving


class ObservedState(NamedTuple):
    """All that has happened so far."""

    now_ms: int
    rows: Ints  # the trips, with the skips that they have made or still intend
    times_ms: Ints  # [trip, arrival or departure, position]
    progress: Ints  # [trip]: a `Progress`
    loads: Ints  # [trip]: its riders on board
    shared: Cells  # the state after the last trip to end, but with all that has happened since
    waits_ms: Cells  # [trip]: until when promised riders keep the bus at each position
    holds_ms: Cells  # by option: the hold that it comes to on each day
    scratch: Cells
    on_board: Cells  # scratch space
    trip: Ints  # scratch space


class Horizon(NamedTuple):
    """Which trips to simulate for a decision on `trip`, and on which days.

    Trips from `oldest` are on the road. Those from `first` up to `stop` run on every sampled day.
    """

    oldest: int
    first: int
    trip: int
    stop: int
    first_batch: int
    days: int
    may_stop: bool  # once the cheapest option is clear


@inner
def _recall(tables: Tables, observed: ObservedState, index: int, state: Cells) -> Progress:
    """Put a trip's times so far in its state, and its riders on board."""
    at, times_ms, loads = observed.progress[index], observed.times_ms[index], observed.loads[index]
    for position in range(at[0] + 1):
        put(state, tables.layout.arrive, position, times_ms[0, position])
        put(state, tables.layout.leave, position, times_ms[1, position])
    count = tables.rules.last_position + 2
    for entry in range(count + 1 + loads[count]):
        put(observed.on_board, 0, entry, loads[entry])
    return Progress(at[0], at[1], fill(state, at[2]), at[3], at[4])


@helper
def roll_out(
    tables: Tables,
    observed: ObservedState,
    batch: int,
    trips: tuple[int, int],
    before: Cells,
    after: Cells,
    option: tuple[int, int, int],
    hold_ms: Lanes,
) -> Lanes:
    """Finish a range of trips, the first with an option. The cost leaves out a constant."""
    cost, (kind, value, modules), rows = fill(after, 0.0), option, observed.rows
    first, skips, now_ms = trips[0] - (kind == ADD), tables.layout.skips, observed.now_ms
    if first == trips[1]:
        copy(before, after, 0, cells_in_use(tables, before))
    for index in range(first, trips[1]):
        state = after if index + 1 == trips[1] else observed.scratch[index & 1]
        own = len(observed.progress) - 1 if kind == ADD else index  # The last entries are spare.
        is_order = kind in (ADD, CHANGE)
        trip = observed.trip if is_order else rows[index]
        if is_order:
            for column in range(len(trip)):
                trip[column] = 0 if kind == ADD else rows[index, column]
            trip[SLOT], trip[MODULES] = value, modules
        gap_ms = NEVER
        if index + 1 < len(rows):
            gap_ms = (rows[index + 1, SLOT] - trip[SLOT]) * tables.rules.slot_ms
        enter_trip(tables, trip, before, state)
        at = _recall(tables, observed, own, state)
        if at.position == NOT_STARTED:
            at = at_the_start(tables, batch, trip, before)
        elif kind == AT_STOP and at.phase == ARRIVED:
            set_mark(state, skips, at.position + 1, value > 0)
            if value:
                set_mark(state, skips, at.position + 2, False)
        elif kind == AT_STOP:
            at = Progress(at.position, HOLDING, now_ms + hold_ms, now_ms, at.room)
        on_board, waits_ms = observed.on_board, observed.waits_ms[own]
        drive(tables, batch, trip, gap_ms, before, state, on_board, at, now_ms, waits_ms)
        cost += gross_cost(tables, state)
        before, kind = state, NO_OPTION[0]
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
            row[ACTIVE] = mean - margin <= least and mean - _HOPE * margin < 0
            rivals += int(row[ACTIVE])
            usual_is_beaten |= mean + margin < 0
    return rivals == 0 or (rivals == 1 and usual_is_beaten)


@helper
def score_batch(
    tables: Tables,
    observed: ObservedState,
    horizon: Horizon,
    sample: int,
    options: Ints,
    stats: Floats,
) -> bool:
    """Try the options on one more batch, after the trips far ahead; say if that settles it."""
    far, near = observed.scratch[2], observed.scratch[3]
    usual, other = observed.scratch[4], observed.scratch[5]
    batch = (horizon.first_batch + sample) % len(tables.road.traffic)
    gap_ms, usual_cost = gap_after(tables, observed.rows, horizon.stop - 1), fill(far, 0.0)
    roll_out(
        tables, observed, batch, (horizon.first, horizon.trip), far, near, NO_OPTION, fill(far, 0)
    )
    for index in range(len(options)):
        row, option = stats[index], (options[index, 0], options[index, 1], options[index, 2])
        if not row[ACTIVE]:
            continue
        own, hold_ms = (horizon.trip, horizon.stop), get(observed.holds_ms, 0, index)
        cost = roll_out(
            tables, observed, batch, own, near, other if index else usual, option, hold_ms
        )
        if index == 0:
            usual_cost = cost
            continue
        extra = cost - usual_cost + terminal_cost(tables, observed.rows, gap_ms, other, usual)
        row[DAYS] += width(far)
        row[TOTAL] += total(extra)
        row[SQUARES] += total(extra * extra)
    days = (sample + 1) * width(far)
    may_stop = horizon.may_stop and gap_ms != NEVER  # stranding is too rare to show in a few days
    return may_stop and days % WIDE == 0 and _is_settled(stats, days)


@inner
def run_far_ahead(tables: Tables, observed: ObservedState, horizon: Horizon) -> None:
    """Finish, on one batch only, the trips that are too far ahead to matter much."""
    batch, far = horizon.first_batch % len(tables.road.traffic), observed.scratch[2]
    trips = horizon.oldest, horizon.first
    roll_out(tables, observed, batch, trips, observed.shared, far, NO_OPTION, fill(far, 0))


@kernel
def compare_options(
    tables: Tables, observed: ObservedState, horizon: Horizon, options: Ints, stats: Floats
) -> None:
    """Sum in `stats` how much more each option costs than the first, on the same sampled days."""
    tables, observed = by_reference(tables), by_reference(observed)
    shared, layout = observed.shared, tables.layout
    for cell in range(layout.head, layout.head + tables.rules.last_position + 1):
        while all_of(is_marked(shared, layout.boarded, shared[cell])):
            shared[cell] += 1
    for index in range(len(options)):
        put(observed.holds_ms, 0, index, options[index, 1])
    run_far_ahead(tables, observed, horizon)
    for sample in range(-(-horizon.days // width(shared))):
        if score_batch(tables, observed, horizon, sample, options, stats):
            break
