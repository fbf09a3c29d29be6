"""Rollouts with uncertain riders. Each sampled day gets riders drawn from what is known now.

Those who are waiting are certain. A booked rider who has not come may yet come, cancel or stay
away, and more riders may book or walk up. Only those whom the horizon's trips can meet are drawn.
"""

from typing import NamedTuple

from optimizers.evaluator.boarding import has_boarded
from optimizers.evaluator.jit import helper, inner, kernel
from optimizers.evaluator.riders import COLUMNS, FILE_ORDER, TIME
from optimizers.evaluator.tables import Floats, Ints, Tables
from optimizers.evaluator.trip import copy
from optimizers.rollout.kernel import (
    AT_STOP,
    NO_OPTION,
    WAIT_FOR,
    Horizon,
    ObservedState,
    roll_out,
    run_far_ahead,
    score_day,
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
    unknown: Ints  # [day, n]: sampled later riders, by stop and time, with sentinels
    unknown_heads: Ints  # [day, stop]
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


@inner
def _insert(riders: Ints, first: int, end: int, row: Ints, time_ms: int) -> int:
    """Add a row to those from `first` up to `end`, in order of time; return the new end."""
    at = end
    while at > first and riders[at - 1, TIME] > time_ms:
        copy(riders[at - 1], riders[at], 0, COLUMNS)
        at -= 1
    copy(row, riders[at], 0, COLUMNS)
    riders[at, TIME] = time_ms
    return end + 1


@inner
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


@helper
def _sample(
    tables: Tables, observed: ObservedState, outlook: Outlook, day: int, state: Ints
) -> None:
    """Fill `tables.riders`, the promised waits, and the state's part about who has boarded."""
    riders, layout, now_ms = tables.riders, tables.layout, observed.now_ms
    positions, pool = tables.rules.last_position + 1, day % len(outlook.unknown)
    for column in range(layout.boarded, layout.free):
        state[column] = 0
    for trip in range(len(observed.waits_ms) if tables.promises.active else 0):
        copy(tables.promises.no_waits_ms, observed.waits_ms[trip], 0, positions)
    end, carried, unknown = positions, 0, outlook.unknown[pool]
    for stop in range(positions):
        first = state[layout.head + stop] = tables.initial_state[layout.head + stop] = end
        while outlook.carried[carried, TIME] != NEVER:
            end = _insert(
                riders, first, end, outlook.carried[carried], outlook.carried[carried, TIME]
            )
            carried += 1
        since_ms, until_ms, known = (
            outlook.window_ms[stop, 0],
            outlook.window_ms[stop, 1],
            outlook.known[stop],
        )
        one = _first_after(known, 0, len(known) - 1, since_ms - outlook.spread_ms)
        heads = outlook.unknown_heads[pool]
        other = _first_after(unknown, heads[stop], heads[stop + 1] - 1, since_ms)
        while min(known[one, TIME], unknown[other, TIME]) <= until_ms:
            if known[one, TIME] < unknown[other, TIME]:
                row, one = known[one], one + 1
                if outlook.came_ms[row[FILE_ORDER]] == EXPECTED:
                    comes_ms, cancels_ms = _draw_booking(outlook, row, now_ms, day)
                    if since_ms < comes_ms < NEVER:
                        end = _insert(riders, first, end, row, comes_ms)
                    if row[TRIP] >= 0:
                        waits_ms, ends_ms = observed.waits_ms[row[TRIP]], min(comes_ms, cancels_ms)
                        waits_ms[stop] = max(waits_ms[stop], min(ends_ms, row[TIME]))
            else:
                row, other = unknown[other], other + 1
                level = outlook.levels[min(row[TIME] // PERIOD_MS, len(outlook.levels) - 1)]
                if row[KNOWN] > now_ms and row[LEVEL] < level:
                    end = _insert(riders, first, end, row, row[TIME])
        end = _insert(riders, first, end, outlook.carried[carried], NEVER)
        carried += 1


@inner
def _carry_waiting(tables: Tables, outlook: Outlook, now_ms: int) -> None:
    """Samples begin with those who are waiting now, and draw all who come later."""
    end = 0
    for stop in range(tables.rules.last_position + 1):
        first, known, index = end, outlook.known[stop], 0
        while known[index, TIME] != NEVER:
            came_ms = outlook.came_ms[known[index, FILE_ORDER]]
            if came_ms >= 0:
                end = _insert(outlook.carried, first, end, known[index], came_ms)
            index += 1
        end = _insert(outlook.carried, first, end, known[index], NEVER)
        outlook.window_ms[stop, 0], outlook.window_ms[stop, 1] = now_ms, NEVER - 1


@inner
def _carry_left_behind(
    tables: Tables, outlook: Outlook, far: Ints, last: Ints, reach_ms: int
) -> None:
    """Samples begin with those whom the trips far ahead left, and draw up to the `last` trip."""
    riders, layout, end = tables.riders, tables.layout, 0
    for stop in range(tables.rules.last_position + 1):
        since_ms = max(outlook.window_ms[stop, 0], far[layout.leave + stop])
        first, rider = end, far[layout.head + stop]
        while riders[rider, TIME] <= since_ms:
            if not has_boarded(tables, far, rider):
                end = _insert(outlook.carried, first, end, riders[rider], riders[rider, TIME])
            rider += 1
        end = _insert(outlook.carried, first, end, outlook.known[stop, -1], NEVER)
        until_ms = min(last[layout.leave + stop] + reach_ms + outlook.spread_ms, NEVER - 1)
        outlook.window_ms[stop, 0], outlook.window_ms[stop, 1] = since_ms, until_ms


@inner
def _wait_ms(outlook: Outlook, stop: int, now_ms: int, day: int, option: Ints) -> int:
    """How long a hold for awaited riders lasts on one day."""
    ends_ms, known, index = now_ms, outlook.known[stop], 0
    while known[index, TIME] != NEVER:
        for awaited in outlook.awaited[: option[2]]:
            if known[index, FILE_ORDER] == awaited:
                comes_ms, cancels_ms = _draw_booking(outlook, known[index], now_ms, day)
                ends_ms = max(ends_ms, min(comes_ms, cancels_ms))
        index += 1
    return min(ends_ms - now_ms, option[1])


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
    far, last, now_ms = observed.scratch[2], observed.scratch[3], observed.now_ms
    _carry_waiting(tables, outlook, now_ms)
    _sample(tables, observed, outlook, horizon.first_day, observed.shared)
    run_far_ahead(tables, observed, horizon)
    roll_out(tables, observed, 0, (horizon.first, horizon.stop), far, last, NO_OPTION)
    reach_ms = NEVER if horizon.stop == len(observed.rows) else _REACH_MS
    _carry_left_behind(tables, outlook, far, last, reach_ms)
    drawn = outlook.options[: len(options)]
    for sample in range(horizon.days):
        day = horizon.first_day + sample
        _sample(tables, observed, outlook, day, far)
        for index in range(len(options)):
            copy(options[index], drawn[index], 0, 3)
            if options[index, 0] == WAIT_FOR:
                stop = observed.progress[horizon.trip, 0]
                drawn[index, 0] = AT_STOP
                drawn[index, 1] = _wait_ms(outlook, stop, now_ms, day, options[index])
        if score_day(tables, observed, horizon, sample, drawn, stats):
            break
