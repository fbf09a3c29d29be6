"""Picks the way to show a choice of events: a timetable, a journey, a duty or a log."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from operator import itemgetter

from attrs import evolve

from scenarios.checks.messages import count, show_few
from scenarios.tables.times import to_the_second
from sim import InputError, Outcome
from sim.model.clock import to_ms
from sim.results.duties import list_duties
from simrun.results.traces.filters import Filter, select
from simrun.results.traces.journey import journey_lines
from simrun.results.traces.layout import Note, Page, duration, fit
from simrun.results.traces.log import log_lines
from simrun.results.traces.reader import Trace
from simrun.results.traces.schema import Record
from simrun.results.traces.timetable import timetable_lines

_UNKNOWN_WIDTH = 100


def sheet(page: Page) -> Page:
    """The page for a table, which is wrapped even where the width is not known."""
    return Page(page.width or _UNKNOWN_WIDTH, page.coloured)


def check_trip(trace: Trace, wanted: Filter) -> None:
    if wanted.trip is not None and trace.is_whole_network:
        raise InputError(
            f"--trip: each route numbers its own trips. Add --route: {show_few(trace.routes)}."
        )


def view_lines(
    trace: Trace, wanted: Filter, page: Page, *, as_log: bool, why: bool = False
) -> Iterator[str]:
    """The lines to show, or none if no event passes. With `why`, the log has just decisions."""
    check_trip(trace, wanted)
    replication, trip, rider = wanted.replication, wanted.trip, wanted.rider
    is_trip = not as_log and wanted == Filter(replication=replication, trip=trip) and trip
    records = select(trace, wanted if is_trip else evolve(wanted, decisions=why))
    first = next(records, None)
    if first is None:
        return
    yield from title_lines(trace, wanted, sheet(page))
    if is_trip:
        yield from _each(
            trace, wanted, partial(timetable_lines, trip=trip or 0, page=sheet(page), why=why)
        )
    elif not as_log and rider and wanted == Filter(replication=replication, rider=rider):
        yield from _journeys(trace, chain([first], records), rider, sheet(page))
    else:
        events = chain([first], records)
        yield ""
        yield from log_lines(trace, events, page, with_replication=replication is None)


def duty_lines(trace: Trace, module: int, wanted: Filter, page: Page) -> Iterator[str]:
    """One module's trips and empty runs, and the time for which it stands after each."""
    if wanted != Filter(replication=wanted.replication) or trace.route_name:
        raise InputError("--module shows a module's whole day. Give no filter but --replication.")
    page = sheet(page)
    turnaround_ms = to_ms(trace.header["vehicle"]["turnaround_s"])
    for number, replication in enumerate(replications(trace, wanted)):
        duties = list_duties(trace.moves(replication), turnaround_ms)
        moves, fleet = (
            [move for own, move in duties if own == module],
            duties[-1].module if duties else 0,
        )
        if not moves and wanted.replication:
            raise InputError(
                f"--module: replication {replication} uses {count(fleet, 'module')}, numbered from "
                "1."
            )
        yield from () if number else title_lines(trace, wanted, page)
        yield ""
        yield from page.paragraph(
            f"Module {module} of {fleet} in replication {replication}", "bold"
        )
        yield ""
        rows = [
            (
                to_the_second(m.start_ms),
                to_the_second(m.end_ms),
                m.route,
                m.trip,
                m.origin,
                m.destination,
            )
            for m in moves
        ]
        titles = enumerate(("Start", "End", "Route", "Trip", "From", "To"))
        columns = [fit(title, (row[at] or "" for row in rows), at == 3) for at, title in titles]
        yield from page.heading(columns, "Notes")
        for row, move, then in zip(rows, moves, [*moves[1:], None], strict=False):
            others = [own for own, each in duties if each == move and own != module]
            words = ["empty run"] * (move.trip is None)
            words += [f"with {', '.join(map(str, others))}"] * bool(others)
            words += [f"then stands {duration(then.start_ms - move.end_ms)}"] if then else []
            yield from page.row(columns, row, [Note("; ".join(words))])


def _journeys(trace: Trace, records: Iterable[Record], rider: str, page: Page) -> Iterator[str]:
    for replication, own in groupby(records, itemgetter("replication")):
        names = dict.fromkeys(record.get("route") for record in own)
        routes = {name: trace.on_route(name).outcome(replication) for name in names}
        yield from journey_lines(routes, replication, rider, page)


def replications(trace: Trace, wanted: Filter) -> Sequence[int]:
    return (
        range(1, trace.header["reps"] + 1) if wanted.replication is None else [wanted.replication]
    )


def title_lines(trace: Trace, wanted: Filter, page: Page) -> Iterator[str]:
    header = trace.header
    which = count(header["reps"], "replication")
    if wanted.replication is not None:
        which = f"replication {wanted.replication} of {header['reps']}"
    route = f", route {trace.route_name}" if trace.route_name else ""
    title = f"{header['scenario']}{route}, policy {header['policy']}: {which}"
    yield from page.paragraph(f"{title}, seed {header['seed']}", "bold")
    for line in header["note"].splitlines():
        yield from page.paragraph(line)


def _each(
    trace: Trace, wanted: Filter, view: Callable[[Outcome, int], Iterator[str]]
) -> Iterator[str]:
    for replication in replications(trace, wanted):
        yield ""
        yield from view(trace.outcome(replication), replication)
