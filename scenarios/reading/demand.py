"""The two demand tables: a list of riders, or rates."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from scenarios.checks import limits
from scenarios.checks.messages import first_few, show, warn
from scenarios.checks.problems import STOP_AT_FIRST, Problems
from scenarios.checks.values import AMOUNT, whole_number
from scenarios.reading.journeys import with_journeys
from scenarios.tables.rows import Columns, read_table
from scenarios.tables.timed_rows import TimeOptions, timed_rows
from sim.model.clock import HOUR_MS, format_clock
from sim.model.demand import Demand, Rate, Rider
from sim.model.route import Route

_RIDER_COLUMNS = Columns(
    required=("origin", "destination", "time"),
    optional=("party", "rider_id"),
    numeric=("time", "party"),
)
_RATE_COLUMNS = Columns(
    required=("origin", "destination", "start", "end", "per_hour"),
    numeric=("start", "end", "per_hour"),
)


def read_riders(
    path: Path,
    route: Route | None,
    options: TimeOptions,
    drop_impossible: bool,
    problems: Problems = STOP_AT_FIRST,
) -> Demand:
    """Read bookings in the order of the file, with one rider for each member of a party.

    Without a route, the rows are only checked.
    """
    table = read_table(path, _RIDER_COLUMNS, problems)
    timed = timed_rows(table, ["time"], options)
    rows = with_journeys(table, timed, route, drop_impossible) if route else []
    stated = {
        row.number: table.try_number(row, "party", whole_number)
        for row, _ in timed
        if row.text("party")
    }
    parties = [stated.get(row.number) or 1 for row, *_ in rows]
    limits.RIDERS.check(sum(parties), path, "Check the party column, or study a shorter period.")
    labels = [row.text("rider_id") or str(row.number) for row, *_ in rows]
    if repeated := [show(label) for label, times in Counter(labels).items() if times > 1]:
        warn(
            f"{path}: several rows share a rider_id ({first_few(repeated)}). "
            "Each is kept as a booking of its own, with -1, -2, ... after the id."
        )
    riders = (
        Rider(rider_id, *journey, time_ms)
        for (_, journey, (time_ms,)), ids in zip(rows, _distinct_ids(labels, parties), strict=True)
        for rider_id in ids
    )
    return Demand(riders=tuple(riders))


def read_rates(
    path: Path,
    route: Route | None,
    options: TimeOptions,
    drop_impossible: bool,
    problems: Problems = STOP_AT_FIRST,
) -> Demand:
    """Read Poisson rates. Rows that overlap add up. Without a route, the rows are only checked."""
    table = read_table(path, _RATE_COLUMNS, problems)
    timed = timed_rows(table, ["start", "end"], options)
    rows = with_journeys(table, timed, route, drop_impossible) if route else []
    per_hour = {row.number: table.try_number(row, "per_hour", AMOUNT) or 0 for row, _ in timed}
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
        Rate(*journey, start_ms, end_ms, per_hour[row.number])
        for row, journey, (start_ms, end_ms) in rows
    )
    expected = sum(rate.per_hour * (rate.end_ms - rate.start_ms) / HOUR_MS for rate in rates)
    limits.RIDERS.check(expected, path, "Check the per_hour column, or study a shorter period.")
    return Demand(rates=rates)


def _distinct_ids(labels: list[str], parties: list[int]) -> Iterator[list[str]]:
    """Each row's ids: its label, numbered where it stands for more than one rider."""
    rows = Counter(labels)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    for label, party in zip(labels, parties, strict=True):
        if party == rows[label] == 1:
            yield [label]
        else:
            numbered = (f"{label}-{number}" for number in numbers[label])
            yield list(itertools.islice((name for name in numbered if name not in rows), party))
