"""Plays the day on from a moment on the road, once for each option that a bus has there."""

import math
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
    Place,
    at_the_start,
    copy,
    drive,
    gap_after,
    take_up,
    trip_cost,
)

NOT_STARTED = -1
SCRATCH_STATES = 6
DAYS, TOTAL, SQUARES, IN_THE_RUNNING = range(4)  # the columns of a tally

_NO_OPTION = -1
_BATCH = 8  # days between two looks at the tally
_SURE = 2.0  # standard errors


class Moment(NamedTuple):
    """All that has happened so far."""

    rows: Ints  # the trips, with the skips that they have made or still intend
    known: Ints  # [trip + 1]: a state, with its times so far
    places: Ints  # [trip]: a `Place`
    cabins: Ints  # [trip]
    shared: Ints  # a state, with who has boarded, the free modules and the terminal's queue
    scratch: Ints
    cabin: Ints


class Question(NamedTuple):
    """Trips from `oldest` are on the road, and those from `first` up to `stop` are sampled."""

    clock_ms: int
    oldest: int
    first: int
    trip: int
    stop: int
    first_day: int
    days: int


@inner
def _choose(trip: Ints, place: Place, clock_ms: int, option: int) -> Place:
    """On arrival the option says whether to skip the next stop; after that it is a hold."""
    if place.phase != ARRIVED:
        return Place(place.position, HOLDING, clock_ms + option, clock_ms, place.room)
    column = CALLS + place.position + 1
    trip[column] = SKIP if option else max(trip[column], 0)
    if option:
        trip[column + 1] = max(trip[column + 1], 0)
    return place


@helper
def _play(
    tables: Tables,
    moment: Moment,
    clock_ms: int,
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
        state = after if index + 1 == trips[1] else moment.scratch[index & 1]
        copy(moment.known[index + 1], state, 0, tables.layout.head)
        copy(moment.cabins[index], moment.cabin, 0, len(moment.cabin))
        take_up(tables, moment.rows[index], before, state)
        trip, at = state[tables.layout.trip :], moment.places[index]
        place = Place(at[0], at[1], at[2], at[3], at[4])
        if place.position == NOT_STARTED:
            place = at_the_start(tables, trip, before)
        elif option != _NO_OPTION:
            place = _choose(trip, place, clock_ms, option)
        gap_ms = gap_after(tables, moment.rows, index)
        drive(tables, day, gap_ms, before, state, moment.cabin, place, clock_ms)
        cost += trip_cost(tables, state) + tables.prices.unserved * state[FINISHED]
        before, option = state, _NO_OPTION
    return cost


@inner
def _leg_cost(
    tables: Tables, state: Ints, gap_ms: int, since_ms: int, origin: int, end: int
) -> float:
    """A guess at a leg on a trip that follows this one after the planned gap."""
    layout, prices = tables.layout, tables.prices
    wait_ms = state[layout.leave + origin] + gap_ms - since_ms
    ride_ms = state[layout.arrive + end] - state[layout.arrive + origin]
    return prices.wait_ms * (wait_ms if wait_ms >= 0 else gap_ms / 2) + prices.ride_ms * ride_ms


@helper
def _loose_ends(tables: Tables, rows: Ints, gap_ms: int, state: Ints, other: Ints) -> float:
    """The cost to come of the riders whom only `other` has carried, and of all second legs."""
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
def _is_settled(tally: Floats, days: int) -> bool:
    """Drop the options that are surely worse than the best; say whether that leaves one."""
    least = 0.0
    for row in tally:
        least = min(least, row[TOTAL] / days if row[IN_THE_RUNNING] else 0.0)
    rivals, usual_is_beaten = 0, False
    for row in tally[1:]:
        if row[IN_THE_RUNNING]:
            mean = row[TOTAL] / days
            doubt = _SURE * math.sqrt(max(0.0, row[SQUARES] / days - mean * mean) / (days - 1))
            row[IN_THE_RUNNING] = mean - doubt <= least and mean - doubt < 0
            rivals += int(row[IN_THE_RUNNING])
            usual_is_beaten |= mean + doubt < 0
    return rivals == 0 or (rivals == 1 and usual_is_beaten)


@kernel
def weigh(tables: Tables, moment: Moment, ask: Question, options: Ints, tally: Floats) -> None:
    """Tally how much more each option costs than the first, on the same sampled days."""
    layout, shared, clock_ms = tables.layout, moment.shared, ask.clock_ms
    far, near, usual, other = (
        moment.scratch[2],
        moment.scratch[3],
        moment.scratch[4],
        moment.scratch[5],
    )
    copy(moment.known[ask.oldest], shared, 0, layout.head)
    for column in range(layout.head, layout.boarded):
        while has_boarded(tables, shared, shared[column]):
            shared[column] += 1
    bank, own = len(tables.road.traffic), (ask.trip, ask.stop)
    gap_ms = gap_after(tables, moment.rows, ask.stop - 1)
    far_ahead = (ask.oldest, ask.first)
    _play(tables, moment, clock_ms, ask.first_day % bank, far_ahead, shared, far, _NO_OPTION)
    for sample in range(ask.days):
        day = (ask.first_day + sample) % bank
        _play(tables, moment, clock_ms, day, (ask.first, ask.trip), far, near, _NO_OPTION)
        usual_cost = _play(tables, moment, clock_ms, day, own, near, usual, options[0])
        for index in range(1, len(options)):
            row = tally[index]
            if row[IN_THE_RUNNING]:
                extra = _play(tables, moment, clock_ms, day, own, near, other, options[index])
                extra += _loose_ends(tables, moment.rows, gap_ms, other, usual)
                extra -= _loose_ends(tables, moment.rows, gap_ms, usual, other) + usual_cost
                row[DAYS] += 1
                row[TOTAL] += extra
                row[SQUARES] += extra * extra
        may_stop = gap_ms != NEVER  # stranding a rider is too rare to show in a few days
        if may_stop and (sample + 1) % _BATCH == 0 and _is_settled(tally, sample + 1):
            break
