"""One trip as a timetable: a row for each stop."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim import Event, Outcome
from sim.results.events import (
    CHANGES_BUSES,
    DESTINATION_SKIPPED,
    PASSES_TERMINAL,
    STOP_SKIPPED,
    renumbering,
)
from sim.results.records import Call, list_calls
from simrun.results.traces.layout import Note, Page, duration, fit, stop_labels

_TITLES = ("Stop", "Arrive", "Depart", "Off", "On", "Load")


def timetable_lines(
    outcome: Outcome, replication: int, trip: int, page: Page, why: bool = False
) -> Iterator[str]:
    """With `why`, every reason stands in its row, and so do those for not holding or skipping."""
    events = _events_of(outcome.events, trip)
    calls = list_calls(events)
    if not calls:
        yield f"Trip {trip} does not run in replication {replication}."
        return
    modules = calls[0].modules
    capacity = modules * outcome.scenario.vehicle.module_capacity
    by_position = defaultdict(list)
    for event in events:
        by_position[event.position].append(event)
    labels = stop_labels(outcome.scenario.route)
    rows = [(labels[call.position], *_cells(call), f"{call.load}/{capacity}") for call in calls]
    columns = [
        fit(title, (row[index] for row in rows), numeric=index > 2)
        for index, title in enumerate(_TITLES)
    ]
    size = f"{count(modules, 'module')}, {count(capacity, 'place')}"
    yield from page.paragraph(f"Trip {trip} in replication {replication}: {size}", "bold")
    yield ""
    yield from page.heading(columns, "Notes")
    footnotes: dict[str, int] = {}
    for call, row in zip(calls, rows, strict=True):
        notes = [
            note if why or page.fits(columns, note) else _footnoted(note, footnotes)
            for note in _notes(by_position[call.position], why)
        ]
        yield from page.row(columns, row, notes)
    yield ""
    for reason, number in footnotes.items():
        yield from page.paragraph(f"[{number}] {reason}", indent=len(f"[{number}] "))
    if footnotes:
        yield ""
    for sentence in _totals(calls):
        yield from page.paragraph(sentence)
    if why and not any(e.reason for e in events if e.kind in ("arrive", "depart")):
        yield from page.paragraph(
            "The policy gave no reason for not holding or not skipping. One of your own can, by "
            'returning Decision(0, "why") or Decision(False, "why").'
        )


def _events_of(events: Sequence[Event], trip: int) -> list[Event]:
    """A trip's events. Until it left, adding or cancelling others may have changed its number."""
    found, number = [], trip
    for event in reversed(events):
        if event.trip == number:
            found.append(event)
        if (change := renumbering(event)) and (event.trip or 0) <= number:
            number = 0 if change > 0 and event.trip == number else number - change
    return found[::-1]


def _footnoted(note: Note, footnotes: dict[str, int]) -> Note:
    """Move a long reason below the table, where it does not push the rows apart."""
    if not note.reason:
        return note
    number = footnotes.setdefault(note.reason, len(footnotes) + 1)
    return Note(f"{note.text} [{number}]", note.kind)


def _cells(call: Call) -> tuple[object, ...]:
    depart = to_the_second(call.depart_ms)
    if call.skipped:
        return "   |", depart, "", ""
    return to_the_second(call.arrive_ms), depart, call.alighted or "", call.boarded or ""


def _notes(events: Sequence[Event], why: bool) -> Iterator[Note]:
    """In order of time, with riders who met the same fate counted together."""
    fates = Counter((event.kind, event.reason, event.duration_ms) for event in events)
    for (kind, reason, duration_ms), riders in fates.items():
        length = duration(duration_ms or 0)
        if kind == "dispatch" and duration_ms:
            yield Note(f"starts {length} late", kind, reason)
        elif kind in ("hold", "held"):
            yield Note(f"hold {length}", "hold", reason)
        elif kind in ("skip", "replan", "refused"):
            yield Note(kind, kind, reason)
        elif kind == "left_behind":
            cause = None if reason == STOP_SKIPPED else reason  # the row says so already
            yield Note(f"{riders} left behind", kind, cause)
        elif kind in ("arrive", "depart") and reason and why:
            yield Note(reason)
        elif kind == "alight" and reason == DESTINATION_SKIPPED:
            yield Note(f"{riders} off early, to walk {length}", "skip")
        elif kind == "alight" and reason in (PASSES_TERMINAL, CHANGES_BUSES):
            yield Note(f"{riders} off to change buses")


def _totals(calls: Sequence[Call]) -> Iterator[str]:
    took = duration(calls[-1].depart_ms - calls[0].arrive_ms)
    carried, peak = sum(call.boarded for call in calls), max(call.load for call in calls)
    yield f"Took {took}. Carried {count(carried, 'rider')}, at most {peak} at once."
    holds_ms = [call.hold_ms for call in calls if call.hold_ms]
    held = f" ({duration(sum(holds_ms))})" if holds_ms else ""
    skips = count(sum(call.skipped for call in calls), "skip")
    left = count(sum(call.left_behind for call in calls), "rider")
    yield f"{count(len(holds_ms), 'hold')}{held}, {skips}, {left} left behind."
