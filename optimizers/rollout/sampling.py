"""Rollouts with uncertain riders. Each sampled day gets riders drawn from what is known now.

Those who are waiting are certain. A booked rider who has not come may yet come, cancel or stay
away, and more riders may book or walk up. Only those whom the horizon's trips can meet are drawn.
A batch has `DRAWS` draws of each rider, and each of its days takes one of them.
"""

from typing import NamedTuple

from optimizers.evaluator.jit import helper, inner, kernel
from optimizers.evaluator.lanes import (
    WIDE,
    Lanes,
    all_of,
    copy,
    fill,
    from_bits,
    get,
    is_marked,
    larger,
    most,
    put,
    set_mark,
    smaller,
    to_bits,
    where,
    width,
)
from optimizers.evaluator.references import by_reference
from optimizers.evaluator.riders import ABSENT, COLUMNS, FILE_ORDER, TIME
from optimizers.evaluator.tables import Cells, Floats, Ints, Tables
from optimizers.rollout.kernel import (
    AT_STOP,
    NO_OPTION,
    WAIT_FOR,
    Horizon,
    ObservedState,
    roll_out,
    run_far_ahead,
    score_batch,
)
from sim.model.clock import MINUTE_MS, NEVER
from sim.model.day import PERIOD_MS

# Further columns of `Outlook.known`, whose TIME is the due time.
ASKED = COLUMNS
TRIP = COLUMNS + 1  # the index of the promised trip, or -1
SPREAD = COLUMNS + 2  # for a rider aboard another route's bus, the deviation of TIME; else -1
# Further columns of `Outlook.unknown`.
KNOWN = COLUMNS
LEVEL = COLUMNS + 1  # the rider exists if `Outlook.levels` is above this

DRAWS = WIDE // 4

EXPECTED, GONE = -1, -2  # in `Outlook.came_ms`
COMES, CANCELS, STAYS_AWAY = range(3)  # in `Outlook.behaviour`

_TRIES = 32  # to draw a behaviour that agrees with what has been seen
_REACH_MS = 10 * MINUTE_MS  # by which an option and traffic may delay the horizon's last trip


class Outlook(NamedTuple):
    """The riders, as far as they are known or can be forecast."""

    known: Ints  # [stop, n]: riders' rows by due time, and then sentinels
    came_ms: Ints  # [rider]: the time, for one who is waiting
    behaviour: Ints  # [draw]: a booking's fate, a cancellation's lead, an offset; a normal x 1000
    spread_ms: int  # no rider comes further from their due time
    groups: Ints  # [n, draw]: ways to share a batch's days among its draws, as bits
    unknown: Ints  # [batch, n]: sampled later riders, by stop and time, with sentinels
    unknown_heads: Ints  # [batch, stop]
    levels: Ints  # [period]: today's same-day bookings, in thousandths of the forecast
    awaited: Ints  # the riders whom a WAIT_FOR option counts, in order
    carried: Ints  # scratch: rows that every sample begins with, and their stops' sentinels
    window_ms: Ints  # scratch: [stop] the times between which riders are drawn
    options: Ints  # scratch


@inner
def _first_after(rows: Ints, low: int, high: int, time_ms: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rows[middle, TIME] <= time_ms else (low, middle)
    return low


@helper
def _insert(riders: Ints, first: int, end: int, row: Ints, time_ms: int, absent: int) -> int:
    """Add a row to those from `first` up to `end`, in order of time; return the new end."""
    at = end
    while at > first and riders[at - 1, TIME] > time_ms:
        copy(riders[at - 1], riders[at], 0, COLUMNS)
        at -= 1
    copy(row, riders[at], 0, COLUMNS)
    riders[at, TIME], riders[at, ABSENT] = time_ms, absent
    return end + 1


@helper
def _draw_booking(outlook: Outlook, row: Ints, now_ms: int, day: int) -> tuple[int, int]:
    """When an expected rider comes, and when they cancel, given that neither has happened."""
    for attempt in range(_TRIES):
        mixed = (row[FILE_ORDER] * 2654435761 + day * 1013904223 + attempt * 69069) >> 8
        draw = outlook.behaviour[mixed & (len(outlook.behaviour) - 1)]
        if row[SPREAD] >= 0:
            return max(now_ms + 1, row[TIME] + row[SPREAD] * draw[3] // 1000), NEVER
        if draw[0] == STAYS_AWAY:
            break
        if draw[0] == CANCELS and row[ASKED] - draw[1] > now_ms:
            return NEVER, row[ASKED] - draw[1]
        if draw[0] == COMES and row[TIME] + draw[2] > now_ms:
            return row[TIME] + draw[2], NEVER
    return NEVER, NEVER


@inner
def _sharing(outlook: Outlook, row: Ints, batch: int) -> int:
    """Which of the `groups` shares out the days for this rider."""
    return (row[FILE_ORDER] * 7 + batch) & (len(outlook.groups) - 1)


@inner
def _add_booking(
    tables: Tables,
    observed: ObservedState,
    outlook: Outlook,
    row: Ints,
    batch: int,
    span: tuple[int, int],
    stop: int,
) -> int:
    """Draw an expected rider into a stop's `span` of rows, and return its new end."""
    groups, (first, end) = outlook.groups[_sharing(outlook, row, batch)], span
    for draw in range(len(groups)):
        comes_ms, cancels_ms = _draw_booking(
            outlook, row, observed.now_ms, batch * len(groups) + draw
        )
        if outlook.window_ms[stop, 0] < comes_ms < NEVER:
            end = _insert(tables.riders, first, end, row, comes_ms, ~groups[draw])
        if row[TRIP] >= 0:
            waits_ms, ends_ms = observed.waits_ms[row[TRIP]], min(comes_ms, cancels_ms, row[TIME])
            own_ms = where(from_bits(waits_ms, groups[draw]), ends_ms, 0)
            put(waits_ms, 0, stop, larger(get(waits_ms, 0, stop), own_ms))
    return end


@helper
def _sample(
    tables: Tables, observed: ObservedState, outlook: Outlook, batch: int, state: Cells
) -> None:
    """Fill `tables.riders`, the promised waits, and the state's part about who has boarded."""
    riders, layout, now_ms = tables.riders, tables.layout, observed.now_ms
    positions, pool = tables.rules.last_position + 1, batch % len(outlook.unknown)
    for waits_ms in observed.waits_ms[: len(observed.waits_ms) * tables.promises.active]:
        for stop in range(positions):
            put(waits_ms, 0, stop, 0)
    end, carried, unknown = positions, 0, outlook.unknown[pool]
    for stop in range(positions):
        first = state[layout.head + stop] = tables.starts[stop] = end
        while outlook.carried[carried, TIME] != NEVER:
            row, carried = outlook.carried[carried], carried + 1
            end = _insert(riders, first, end, row, row[TIME], row[ABSENT])
        since_ms, until_ms = outlook.window_ms[stop, 0], outlook.window_ms[stop, 1]
        known, heads = outlook.known[stop], outlook.unknown_heads[pool]
        one = _first_after(known, 0, len(known) - 1, since_ms - outlook.spread_ms)
        other = _first_after(unknown, heads[stop], heads[stop + 1] - 1, since_ms)
        while min(known[one, TIME], unknown[other, TIME]) <= until_ms:
            if known[one, TIME] < unknown[other, TIME]:
                row, one = known[one], one + 1
                if outlook.came_ms[row[FILE_ORDER]] == EXPECTED:
                    end = _add_booking(tables, observed, outlook, row, batch, (first, end), stop)
            else:
                row, other = unknown[other], other + 1
                level = outlook.levels[min(row[TIME] // PERIOD_MS, len(outlook.levels) - 1)]
                if row[KNOWN] > now_ms and row[LEVEL] < level:
                    end = _insert(riders, first, end, row, row[TIME], row[ABSENT])
        end = _insert(riders, first, end, outlook.carried[carried], NEVER, 0)
        carried += 1
    tables.starts[positions] = end
    for rider in range(end):
        set_mark(state, layout.boarded, rider, from_bits(state, riders[rider, ABSENT]))


@inner
def _carry_waiting(tables: Tables, outlook: Outlook, now_ms: int) -> None:
    """Samples begin with those who are waiting now, and draw all who come later."""
    end = 0
    for stop in range(tables.rules.last_position + 1):
        first, known, index = end, outlook.known[stop], 0
        while known[index, TIME] != NEVER:
            came_ms = outlook.came_ms[known[index, FILE_ORDER]]
            if came_ms >= 0:
                end = _insert(outlook.carried, first, end, known[index], came_ms, 0)
            index += 1
        end = _insert(outlook.carried, first, end, known[index], NEVER, 0)
        outlook.window_ms[stop, 0], outlook.window_ms[stop, 1] = now_ms, NEVER - 1


@inner
def _carry_left_behind(
    tables: Tables, outlook: Outlook, far: Cells, last: Cells, reach_ms: int
) -> None:
    """Samples begin with those whom the trips far ahead left, and draw up to the `last` trip."""
    riders, layout, end = tables.riders, tables.layout, 0
    for stop in range(tables.rules.last_position + 1):
        since_ms = max(outlook.window_ms[stop, 0], most(get(far, layout.leave, stop)))
        first, rider = end, far[layout.head + stop] + 0
        while riders[rider, TIME] <= since_ms:
            gone, row = is_marked(far, layout.boarded, rider), riders[rider]
            if not all_of(gone):
                end = _insert(outlook.carried, first, end, row, row[TIME], to_bits(gone))
            rider += 1
        end = _insert(outlook.carried, first, end, outlook.known[stop, -1], NEVER, 0)
        until_ms = most(get(last, layout.leave, stop)) + reach_ms + outlook.spread_ms
        outlook.window_ms[stop, 0], outlook.window_ms[stop, 1] = since_ms, min(until_ms, NEVER - 1)


@inner
def _wait_ms(
    observed: ObservedState, outlook: Outlook, stop: int, batch: int, option: Ints
) -> Lanes:
    """How long a hold for awaited riders lasts on each day."""
    now_ms, known, index = observed.now_ms, outlook.known[stop], 0
    ends_ms = fill(observed.shared, now_ms)
    while known[index, TIME] != NEVER:
        row, index = known[index], index + 1
        for awaited in outlook.awaited[: option[2]]:
            groups = outlook.groups[_sharing(outlook, row, batch)]
            for draw in range(len(groups) if row[FILE_ORDER] == awaited else 0):
                comes_ms, cancels_ms = _draw_booking(
                    outlook, row, now_ms, batch * len(groups) + draw
                )
                own_ms = where(
                    from_bits(observed.shared, groups[draw]), min(comes_ms, cancels_ms), 0
                )
                ends_ms = larger(ends_ms, own_ms)
    return smaller(ends_ms - now_ms, option[1])


@kernel
def compare_on_samples(
    tables: Tables,
    observed: ObservedState,
    outlook: Outlook,
    horizon: Horizon,
    options: Ints,
    stats: Floats,
) -> None:
    """Do as `compare_options` does, with other riders on each day."""
    tables, observed, outlook = by_reference(tables), by_reference(observed), by_reference(outlook)
    far, last, now_ms = observed.scratch[2], observed.scratch[3], observed.now_ms
    _carry_waiting(tables, outlook, now_ms)
    _sample(tables, observed, outlook, horizon.first_batch, observed.shared)
    run_far_ahead(tables, observed, horizon)
    roll_out(tables, observed, 0, (horizon.first, horizon.stop), far, last, NO_OPTION, fill(far, 0))
    reach_ms = NEVER if horizon.stop == len(observed.rows) else _REACH_MS
    _carry_left_behind(tables, outlook, far, last, reach_ms)
    drawn = outlook.options[: len(options)]
    for sample in range(-(-horizon.days // width(far))):
        batch = horizon.first_batch + sample
        _sample(tables, observed, outlook, batch, far)
        for index in range(len(options)):
            copy(options[index], drawn[index], 0, 3)
            put(observed.holds_ms, 0, index, options[index, 1])
            if options[index, 0] == WAIT_FOR:
                stop, drawn[index, 0] = observed.progress[horizon.trip, 0], AT_STOP
                put(
                    observed.holds_ms,
                    0,
                    index,
                    _wait_ms(observed, outlook, stop, batch, options[index]),
                )
        if score_batch(tables, observed, horizon, sample, drawn, stats):
            break
