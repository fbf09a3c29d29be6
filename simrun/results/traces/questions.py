"""Tables that answer a question of a trace: who waited longest, and where bunching began."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import nlargest
from itertools import compress
from typing import Any, NamedTuple

from attrs import evolve

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim import InputError, Outcome
from simrun.results.traces.bunching import BUNCHED, list_bunches
from simrun.results.traces.filters import Filter, select
from simrun.results.traces.layout import Note, Page, duration, fit, stop_labels
from simrun.results.traces.reader import Trace
from simrun.results.traces.views import check_trip, replications, sheet, title_lines
from simrun.results.traces.waits import list_waits

_LONGEST = 10


class _Found(NamedTuple):
    replication: int
    route: str | None
    stop: str
    item: Any


def wait_lines(trace: Trace, wanted: Filter, page: Page) -> Iterator[str]:
    def trips_and_time(wait: Any) -> tuple[Sequence[int], int]:
        return [wait.trip], wait.since_ms

    found = _find(trace, wanted, list_waits, trips_and_time)
    longest = nlargest(_LONGEST, found, key=lambda f: (f.item.trip is None, f.item.length_ms))
    rows = [
        (
            f,
            (
                "unserved" if w.trip is None else duration(w.length_ms),
                w.rider,
                to_the_second(w.since_ms),
                f.stop,
                w.trip,
            ),
        )
        for f in longest
        for w in [f.item]
    ]
    title = "The longest waits" if rows else "Nobody waited."
    yield from _table(trace, wanted, page, title, ("Wait", "Rider", "Since", "Stop", "Trip"), rows)


def bunching_lines(trace: Trace, wanted: Filter, page: Page) -> Iterator[str]:
    if wanted.rider is not None:
        raise InputError("--bunching is about buses. Leave out --rider.")

    def trips_and_time(bunch: Any) -> tuple[Sequence[int], int]:
        return [bunch.trip - 1, bunch.trip], bunch.time_ms

    found = _find(trace, wanted, list_bunches, trips_and_time)
    rows = [
        (
            f,
            (
                to_the_second(b.time_ms),
                f"{b.trip - 1}, {b.trip}",
                f.stop,
                duration(b.first_headway_ms),
                duration(b.headway_ms),
            ),
        )
        for f in sorted(found, key=lambda f: (f.replication, f.item.time_ms))
        for b in [f.item]
    ]
    title = (
        f"Bunching began {count(len(rows), 'time')}. That is where the headway of two trips first "
        f"fell below {BUNCHED:.0%} of the one at their start."
    )
    yield from _table(
        trace, wanted, page, title, ("Time", "Trips", "Stop", "At start", "There"), rows
    )


def _find(
    trace: Trace,
    wanted: Filter,
    search: Callable[[Outcome], Iterable[Any]],
    trips_and_time: Callable[[Any], tuple[Sequence[int], int]],
) -> Iterator[_Found]:
    if wanted.kinds:
        raise InputError("--event chooses lines of the log. Leave it out with this question.")
    check_trip(trace, wanted)
    select(trace, wanted)  # It refuses an unknown trip or rider.
    routes = list(trace.routes) if trace.is_whole_network else [trace.route_name]
    for replication, name in ((n, name) for n in replications(trace, wanted) for name in routes):
        outcome = trace.on_route(name).outcome(replication)
        route, any_trip = outcome.scenario.route, evolve(wanted, trip=None)
        labels = stop_labels(route)
        for item in search(outcome):
            trips, time_ms = trips_and_time(item)
            where = {"stop": route.stop_at(item.position).id, "time_ms": time_ms}
            if any_trip.passes(where | item._asdict()) and wanted.trip in (None, *trips):
                yield _Found(replication, name, labels[item.position], item)


def _table(
    trace: Trace,
    wanted: Filter,
    page: Page,
    title: str,
    titles: Sequence[str],
    rows: Sequence[tuple[_Found, Sequence[object]]],
) -> Iterator[str]:
    page = sheet(page)
    yield from title_lines(trace, wanted, page)
    yield ""
    yield from page.paragraph(title, "bold")
    if not rows:
        return
    shown = [wanted.replication is None, trace.is_whole_network, *[True] * len(titles)]
    table = [list(compress((f.replication, f.route, *cells), shown)) for f, cells in rows]
    names = enumerate(compress(("Rep", "Route", *titles), shown))
    columns = [fit(name, (row[at] or "" for row in table)) for at, name in names]
    yield ""
    yield from page.heading(columns, "Cause")
    for cells, (found, _) in zip(table, rows, strict=True):
        yield from page.row(columns, cells, [Note(found.item.cause)])
