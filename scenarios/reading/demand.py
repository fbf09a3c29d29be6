"""The two demand tables: a list of riders, or rates."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from scenarios.checks import limits
from scenarios.checks.messages import count, first_few, show, show_few, warn
from scenarios.checks.problems import Problems
from scenarios.checks.values import AMOUNT, whole_number
from scenarios.reading.stop_lookup import Journey, StopLookup
from scenarios.tables.row_times import TimedRow, TimeSettings, timed_rows
from scenarios.tables.rows import Columns, Row, Table, read_table
from sim.errors import InputError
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
    options: TimeSettings,
    drop_impossible: bool,
    problems: Problems,
) -> Demand:
    """Read bookings in the order of the file, with one rider for each member of a party.

    Without a route, the rows are only checked.
    """
    table = read_table(path, _RIDER_COLUMNS, problems)
    timed = timed_rows(table, ["time"], options)
    rows = _with_journeys(table, timed, route, drop_impossible) if route else []
    stated = {
        row.line: table.try_number(row, "party", whole_number)
        for row, _ in timed
        if row.text("party")
    }
    parties = [stated.get(row.line) or 1 for row, *_ in rows]
    limits.RIDERS.check(sum(parties), path, "Check the party column, or study a shorter period.")
    numbers = {row.line: str(number) for number, row in enumerate(table.rows, start=1)}
    labels = [row.text("rider_id") or numbers[row.line] for row, *_ in rows]
    if repeated := [label for label, times in Counter(labels).items() if times > 1]:
        warn(
            f"{path}: several rows share a rider_id ({show_few(repeated)}). "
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
    options: TimeSettings,
    drop_impossible: bool,
    problems: Problems,
) -> Demand:
    """Read Poisson rates. Rows that overlap add up. Without a route, the rows are only checked."""
    table = read_table(path, _RATE_COLUMNS, problems)
    timed = timed_rows(table, ["start", "end"], options)
    rows = _with_journeys(table, timed, route, drop_impossible) if route else []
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
    limits.RIDERS.check(expected_riders(rates), path, advice)
    return Demand(rates=rates)


def expected_riders(rates: Iterable[Rate]) -> float:
    return sum(rate.per_hour * (rate.end_ms - rate.start_ms) / HOUR_MS for rate in rates)


def _with_journeys(
    table: Table, rows: list[TimedRow], route: Route, drop_impossible: bool
) -> list[tuple[Row, Journey, list[int]]]:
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
    if impossible and drop_impossible:
        warn(f"{table.source}: left out {found}.")
    elif impossible:
        advice = "Correct such rows, or set demand.drop_impossible = true to leave them out."
        table.problems.add(InputError(f"{table.source}: has {found}. {advice}"))
    return matched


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
