"""Picks the way to show a choice of events: a timetable, a journey or a log."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from scenarios.checks.messages import count
from sim import Outcome
from simrun.results.traces.filters import Filter, select
from simrun.results.traces.journey import journey_lines
from simrun.results.traces.layout import Page
from simrun.results.traces.log import log_lines
from simrun.results.traces.reader import Trace
from simrun.results.traces.timetable import timetable_lines

_UNKNOWN_WIDTH = 100


def view_lines(trace: Trace, wanted: Filter, page: Page, *, as_log: bool) -> Iterator[str]:
    """The lines to show, or none if no event passes. A log is wrapped only on a known width."""
    records = select(trace, wanted)
    first = next(records, None)
    if first is None:
        return
    replication, trip, rider = wanted.replication, wanted.trip, wanted.rider
    sheet = Page(page.width or _UNKNOWN_WIDTH, page.coloured)
    yield from _title_lines(trace, wanted, sheet)
    if not as_log and trip is not None and wanted == Filter(replication=replication, trip=trip):
        yield from _each(trace, wanted, partial(timetable_lines, trip=trip, page=sheet))
    elif not as_log and rider and wanted == Filter(replication=replication, rider=rider):
        yield from _each(trace, wanted, partial(journey_lines, rider=rider, page=sheet))
    else:
        events = chain([first], records)
        yield ""
        yield from log_lines(trace, events, page, with_replication=replication is None)


def _title_lines(trace: Trace, wanted: Filter, page: Page) -> Iterator[str]:
    header = trace.header
    which = count(header["reps"], "replication")
    if wanted.replication is not None:
        which = f"replication {wanted.replication} of {header['reps']}"
    title = f"{header['scenario']}, policy {header['policy']}: {which}"
    yield from page.paragraph(f"{title}, seed {header['seed']}", "bold")
    for line in header["note"].splitlines():
        yield from page.paragraph(line)


def _each(
    trace: Trace, wanted: Filter, view: Callable[[Outcome, int], Iterator[str]]
) -> Iterator[str]:
    every = range(1, trace.header["reps"] + 1)
    for replication in every if wanted.replication is None else [wanted.replication]:
        yield ""
        yield from view(trace.outcome(replication), replication)
