"""Match each row of a demand table to the pair of calls that serves it."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, product

from scenarios.checks.messages import count, first_few, show, warn
from scenarios.reading.stop_names import StopNames
from scenarios.tables.rows import Row, Table
from scenarios.tables.timed_rows import TimedRow
from sim.errors import InputError
from sim.model.route import Route

Journey = tuple[int, int]


def with_journeys(
    table: Table, rows: list[TimedRow], route: Route, drop_impossible: bool
) -> list[tuple[Row, Journey, list[int]]]:
    """Add the origin and the destination to each row. Rows that no bus can serve are reported."""
    matched, impossible = [], []
    for (row, times_ms), journey in _journeys(table, rows, route):
        if journey is None:
            impossible.append(row)
        elif times_ms:
            matched.append((row, journey, times_ms))
    if impossible:
        _report(table, impossible, route, drop_impossible)
    return matched


def shortest_journey(
    origins: Sequence[int], destinations: Sequence[int], reached_s: Sequence[float], loop: bool
) -> Journey | None:
    """The quickest ride between such calls. `reached_s` is the running time to each position."""
    rides = [
        (reached_s[end] - reached_s[start] + reached_s[-1] * (end < start), start, end)
        for start, end in product(origins, destinations)
        if start < end or (loop and start > end)
    ]
    return min(rides)[1:] if rides else None


def _journeys(
    table: Table, rows: list[TimedRow], route: Route
) -> Iterator[tuple[TimedRow, Journey | None]]:
    names = StopNames(route.stops)
    reached_s = [0, *accumulate(link.run_s for link in route.links)]
    for row, times_ms in rows:
        origins = table.try_read(row, "origin", names.calls)
        destinations = table.try_read(row, "destination", names.calls)
        if origins is None or destinations is None:
            continue
        journey = shortest_journey(origins, destinations, reached_s, route.loop)
        yield (row, times_ms), None if origins == destinations else journey


def _report(table: Table, rows: list[Row], route: Route, drop: bool) -> None:
    cause = "is the origin" if route.loop else "is the origin or comes before it on the line"
    examples = first_few(
        [
            f"row {row.line} ({show(row.text('origin'))} to {show(row.text('destination'))})"
            for row in rows
        ]
    )
    found = f"{count(len(rows), 'row')} whose destination {cause}: {examples}"
    if drop:
        warn(f"{table.source}: left out {found}.")
    else:
        mend = "Correct such rows, or set demand.drop_impossible = true to leave them out."
        table.problems.add(InputError(f"{table.source}: has {found}. {mend}"))
