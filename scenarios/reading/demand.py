"""Read the demand, as a list of riders or as rates, and apply `demand.scale`."""

import itertools
import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from scenarios.arrays import Floats, Ints
from scenarios.checks import limits
from scenarios.checks.messages import Problems, count, first_few, show, show_few, warn
from scenarios.checks.values import AMOUNT, whole_number
from scenarios.reading.stop_lookup import Journey, StopLookup
from scenarios.tables.row_times import TimedRow, TimeSettings, timed_rows
from scenarios.tables.rows import Columns, Row, Table, read_table
from sim import Demand, InputError, Rate, Rider, Route
from sim.model.clock import HOUR_MS, MINUTE_MS, format_clock

_Matched = list[tuple[Row, Journey, list[int]]]

_RIDERS = Columns(("origin", "destination", "time"), ("party", "rider_id"), ("time", "party"))
_RATES = Columns(
    ("origin", "destination", "start", "end", "per_hour"), numeric=("start", "end", "per_hour")
)
_SPREAD_MS = 5 * MINUTE_MS
_LOWER_SCALE = "Lower demand.scale."


class Bookings:
    """Each rider or rate is a row, whose `riders` are spread evenly over its period."""

    def __init__(self, demand: Demand) -> None:
        rows = [(r.origin, r.destination, r.time_ms - 1, r.time_ms) for r in demand.riders]
        rows += [(r.origin, r.destination, r.start_ms, r.end_ms) for r in demand.rates]
        self.origin, self.destination, self.start_ms, self.end_ms = (
            np.array(rows, np.int64).reshape(-1, 4).T
        )
        per_ms = [1.0] * len(demand.riders) + [rate.per_hour / HOUR_MS for rate in demand.rates]
        self.riders: Floats = np.array(per_ms) * (self.end_ms - self.start_ms)

    def until(self, time_ms: Ints) -> Floats:
        """Count each row's riders who have come by its own `time_ms`."""
        share = (time_ms - self.start_ms) / (self.end_ms - self.start_ms)
        return np.asarray(self.riders * share.clip(0, 1), np.float64)


def read_demand(
    keys: Mapping[str, Any], kind: str, route: Route | None, times: TimeSettings, problems: Problems
) -> Demand:
    """Read the table of "riders" or of "rates". Without a route, its rows are only checked."""
    table = read_table(keys[kind], _RIDERS if kind == "riders" else _RATES, problems)
    timed = timed_rows(table, ["time"] if kind == "riders" else ["start", "end"], times)
    rows = _with_journeys(table, timed, route, keys.get("drop_impossible", False)) if route else []
    return (_riders if kind == "riders" else _rates)(table, timed, rows)


def _riders(table: Table, timed: list[TimedRow], rows: _Matched) -> Demand:
    """Make one rider for each member of a party, in the order of the file."""
    stated = {
        row.line: table.try_number(row, "party", whole_number)
        for row, _ in timed
        if row.text("party")
    }
    parties = [stated.get(row.line) or 1 for row, *_ in rows]
    advice = "Check the party column, or study a shorter period."
    limits.RIDERS.check(sum(parties), table.source, advice)
    numbers = {row.line: str(number) for number, row in enumerate(table.rows, start=1)}
    labels = [row.text("rider_id") or numbers[row.line] for row, *_ in rows]
    if repeated := [label for label, times in Counter(labels).items() if times > 1]:
        warn(
            f"{table.source}: several rows share a rider_id ({show_few(repeated)}). "
            "Each is kept as a booking of its own, with -1, -2, ... after the id."
        )
    riders = (
        Rider(rider_id, *journey, time_ms)
        for (_, journey, (time_ms,)), ids in zip(rows, _distinct_ids(labels, parties), strict=True)
        for rider_id in ids
    )
    return Demand(riders=tuple(riders))


def _rates(table: Table, timed: list[TimedRow], rows: _Matched) -> Demand:
    per_hour = {row.line: table.try_number(row, "per_hour", AMOUNT) or 0 for row, _ in timed}
    for row, times_ms in timed:
        if times_ms and times_ms[1] <= times_ms[0]:
            start, end = map(format_clock, times_ms)
            table.report(
                row,
                "end",
                f"ends at {end}, which is not after its start at {start}. "
                "Give a later end; past midnight, write it like 24:30.",
            )
    rates = tuple(
        Rate(*journey, start_ms, end_ms, per_hour[row.line])
        for row, journey, (start_ms, end_ms) in rows
    )
    advice = "Check the per_hour column, or study a shorter period."
    limits.RIDERS.check(expected_riders(rates), table.source, advice)
    return Demand(rates=rates)


def expected_riders(rates: Iterable[Rate]) -> float:
    return sum(rate.per_hour * (rate.end_ms - rate.start_ms) / HOUR_MS for rate in rates)


def _with_journeys(table: Table, rows: list[TimedRow], route: Route, drop: bool) -> _Matched:
    """Add the origin and the destination to each row. Rows that no bus can serve are reported."""
    stops, matched, impossible = StopLookup(route), [], []
    for row, times_ms in rows:
        origins = table.try_read(row, "origin", stops.calls)
        destinations = table.try_read(row, "destination", stops.calls)
        if origins is None or destinations is None:
            continue
        if (journey := stops.journey(origins, destinations)) is None:
            ends = f"{show(row.text('origin'))} to {show(row.text('destination'))}"
            impossible.append(f"row {row.line} ({ends})")
        elif times_ms:
            matched.append((row, journey, times_ms))
    cause = "is the origin" if route.loop else "is the origin or comes before it on the line"
    found = f"{count(len(impossible), 'row')} whose destination {cause}: {first_few(impossible)}"
    if impossible and drop:
        warn(f"{table.source}: left out {found}.")
    elif impossible:
        advice = "Correct such rows, or set demand.drop_impossible = true to leave them out."
        table.problems.add(InputError(f"{table.source}: has {found}. {advice}"))
    return matched


def _distinct_ids(labels: list[str], parties: list[int]) -> Iterator[list[str]]:
    """Yield each row's ids: its label, numbered if it stands for several riders."""
    rows = Counter(labels)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    for label, party in zip(labels, parties, strict=True):
        if party == rows[label] == 1:
            yield [label]
        else:
            numbered = (f"{label}-{number}" for number in numbers[label])
            yield list(itertools.islice((name for name in numbered if name not in rows), party))


def scale_demand(demand: Demand, scale: float, place: object) -> Demand:
    """Multiply rates. Thin or copy a list, so that a larger scale holds every smaller one."""
    if scale == 1:
        return demand
    if demand.rates:
        limits.RIDERS.check(scale * expected_riders(demand.rates), place, _LOWER_SCALE)
        return Demand(rates=tuple(evolve(r, per_hour=scale * r.per_hour) for r in demand.rates))
    wanted = round(scale * len(demand.riders))
    limits.RIDERS.check(wanted, place, _LOWER_SCALE)
    taken, riders = {rider.id for rider in demand.riders}, list[Rider]()
    for copy in range(math.ceil(scale) if wanted else 0):
        # `random()` is the one method whose numbers Python promises never to change.
        chance = random.Random(copy).random
        drawn = [(chance(), index, chance()) for index in range(len(demand.riders))]
        for _, index, shift in sorted(sorted(drawn)[: wanted - len(riders)], key=lambda d: d[1]):
            rider = demand.riders[index]
            riders.append(_copy_of(rider, copy, shift, taken) if copy else rider)
    return Demand(riders=tuple(riders))


def _copy_of(rider: Rider, copy: int, shift: float, taken: set[str]) -> Rider:
    """Copy a rider to a nearby time. At the same time they would be a party, easy to serve."""
    rider_id = f"{rider.id}x{copy + 1}"
    while rider_id in taken:
        rider_id += "x"
    taken.add(rider_id)
    shift_ms = 1000 * round((2 * shift - 1) * _SPREAD_MS / 1000)
    return evolve(rider, id=rider_id, time_ms=max(0, rider.time_ms + shift_ms))
