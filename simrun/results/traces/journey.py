"""One rider's journey: the buses that passed them, their waits and their rides."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim import Event, Outcome
from sim.model.clock import to_ms
from sim.results.events import (
    CHANGES_BUSES,
    DESTINATION_SKIPPED,
    EITHER_ROUTE,
    FULL,
    IN_ADVANCE,
    PASSES_TERMINAL,
    STOP_SKIPPED,
)
from sim.results.records import Journey, Leg
from simrun.results.traces.layout import Column, Note, Page, because, duration, fit, stop_labels


class Step(NamedTuple):
    time_ms: int
    position: int
    text: str
    kind: str = ""


def journey_lines(
    routes: Mapping[str | None, Outcome], replication: int, rider: str, page: Page
) -> Iterator[str]:
    """A rider's day on each route that they waited for, in the order in which they did."""
    parts = [
        (name, journey)
        for name, outcome in routes.items()
        for journey in outcome.journeys
        if outcome.riders[journey.rider].id == rider
    ]
    for name, journey in sorted(parts, key=lambda part: part[1].came_ms or 0):
        where = f", on route {name}" if name else ""
        yield ""
        yield from _lines(
            routes[name], journey, f"Rider {rider} in replication {replication}{where}", page
        )


def _lines(outcome: Outcome, journey: Journey, title: str, page: Page) -> Iterator[str]:
    labels = stop_labels(outcome.scenario.route)
    steps = list(_Story(outcome, journey).steps())
    columns = [Column("Time", 8), fit("Stop", (labels[step.position] for step in steps))]
    way = f"{labels[journey.origin]} to {labels[journey.destination]}"
    yield from page.paragraph(f"{title}: {way}", "bold")
    yield ""
    yield from page.heading(columns, "What happens")
    for time_ms, position, text, kind in steps:
        yield from page.row(columns, (to_the_second(time_ms), labels[position]), [Note(text, kind)])
    yield ""
    yield from page.paragraph(_totals(journey))
    if verdict := _verdict(journey, outcome.scenario.service.promise_window_s):
        yield from page.paragraph(verdict)


class _Story:
    def __init__(self, outcome: Outcome, journey: Journey) -> None:
        self._journey = journey
        self._events = outcome.events
        self._route = outcome.scenario.route
        self._labels = stop_labels(self._route)
        self._skips = {(e.trip, e.position): e.reason for e in self._events if e.kind == "skip"}
        places = outcome.scenario.vehicle.module_capacity
        self._capacities = {e.trip: e.modules * places for e in self._events if e.modules}

    def steps(self) -> Iterator[Step]:
        legs = iter(self._journey.legs)
        leg = None
        for event in self._events:
            here = event.time_ms, event.position
            if event.rider != self._journey.rider:
                if leg and event.trip == leg.trip and event.kind in ("hold", "held", "skip"):
                    yield Step(*here, _while_aboard(event), event.kind)
            elif event.kind == "appear":
                yield Step(*here, "reaches the stop" + self._punctuality(event))
            elif event.kind == "connect":
                expected = to_the_second(event.time_ms + (event.duration_ms or 0))
                yield Step(*here, f"is {event.reason}, and expected here at {expected}")
            elif event.kind == "leave":
                yield Step(*here, because("stops waiting for this route", event.reason))
            elif event.kind in ("book", "promise", "decline", "cancel", "refused"):
                yield Step(*here, self._booking(event), event.kind)
            elif event.kind == "left_behind":
                yield Step(*here, self._why_left(event), event.kind)
            elif event.kind == "board":
                leg = next(legs)
                yield from self._boarding(event, leg)
            elif event.kind == "alight" and leg:
                yield from self._alighting(event, leg)
                leg = None
            elif event.kind == "unserved" and not self._journey.refused:
                yield Step(*here, "is still waiting when the day ends", event.kind)

    def _booking(self, event: Event) -> str:
        pickup = to_the_second(event.time_ms + (event.duration_ms or 0))
        if event.kind == "book":
            return f"books{' in advance' * (event.reason == IN_ADVANCE)}, asking for {pickup}"
        if event.kind == "promise":
            final = self._journey.promised_trip
            later = f" (later trip {final})" if final not in (None, event.trip) else ""
            return because(f"is promised trip {event.trip}{later}, at {pickup}", event.reason)
        words = {"decline": "is refused: no trip can take the booking", "cancel": "cancels"}
        return words.get(event.kind, event.reason or "")

    def _punctuality(self, event: Event) -> str:
        journey = self._journey
        if event.reason in (CHANGES_BUSES, EITHER_ROUTE):
            return f", and {event.reason}"
        if journey.status == "walk-up":
            return ", with no booking"
        due_ms = journey.time_ms if journey.promised_ms is None else journey.promised_ms
        late_ms = event.time_ms - due_ms
        return f", {duration(abs(late_ms))} {'late' if late_ms > 0 else 'early'}" if late_ms else ""

    def _why_left(self, event: Event) -> str:
        trip = f"trip {event.trip}"
        if event.reason == STOP_SKIPPED:
            reason = self._skips.get((event.trip, event.position))
            return because(f"{trip} passes without stopping", reason)
        if event.reason == DESTINATION_SKIPPED:
            end = self._route.leg_end(event.position, self._journey.destination)
            return f"{trip} leaves without them: it is to skip {self._labels[end]}"
        full = f" ({self._load(event)})" if event.reason == FULL else ""
        return because(f"{trip} leaves without them", event.reason) + full

    def _boarding(self, event: Event, leg: Leg) -> Iterator[Step]:
        wait_ms = leg.bus_arrival_ms - leg.since_ms
        if wait_ms > 0:
            text = f"trip {leg.trip} arrives, after a wait of {duration(wait_ms)}"
            yield Step(leg.bus_arrival_ms, event.position, text)
        which = "" if wait_ms > 0 else f" trip {leg.trip}, with no wait"
        yield Step(event.time_ms, event.position, f"gets on{which} (load {self._load(event)})")

    def _alighting(self, event: Event, leg: Leg) -> Iterator[Step]:
        here = event.time_ms, event.position
        ride = f"after a ride of {duration(leg.alight_ms - max(leg.bus_arrival_ms, leg.since_ms))}"
        if event.reason in (PASSES_TERMINAL, CHANGES_BUSES) and event.duration_ms is None:
            yield Step(*here, f"gets off to change buses, {ride}")
        elif event.duration_ms is None:
            yield Step(*here, f"gets off, {ride}")
        else:
            yield Step(*here, f"gets off early, {ride}: the next stop is skipped", "skip")
            walk = f"arrives on foot, after a walk of {duration(event.duration_ms)}"
            yield Step(event.time_ms + event.duration_ms, event.position + 1, walk)

    def _load(self, event: Event) -> str:
        return f"{event.load}/{self._capacities[event.trip]}"


def _while_aboard(event: Event) -> str:
    tense = "is" if event.kind == "hold" else "has been"
    held = f"the bus {tense} held {duration(event.duration_ms or 0)}"
    return because("the bus skips this stop" if event.kind == "skip" else held, event.reason)


def _verdict(journey: Journey, window_s: float | None) -> str | None:
    if window_s is None or journey.left or journey.promised_ms is None or journey.came_ms is None:
        return None
    shift = f"The pickup was shifted by {duration(journey.shift_ms)}."
    if (is_kept := journey.is_promise_kept(to_ms(window_s))) is None:
        return f"{shift} The promise lapsed, because the rider came late."
    late_ms = journey.legs[0].bus_arrival_ms - journey.promised_ms if journey.legs else 0
    return (
        f"{shift} The promise was {'kept' if is_kept else 'broken'}: the bus arrived "
        f"{duration(abs(late_ms))} {'after' if late_ms >= 0 else 'before'} the promised time, "
        f"and the window is {duration(to_ms(window_s))}."
    )


def _totals(journey: Journey) -> str:
    if journey.left:
        return "Did not ride this route."
    if journey.came_ms is None:
        fate = "Cancelled" if journey.status == "cancelled" else "Never came"
        return (
            "Refused, and so unserved."
            if journey.refused
            else f"{fate}, so neither served nor unserved."
        )
    parts = f"wait {duration(journey.wait_ms)}, ride {duration(journey.ride_ms)}"
    if journey.alighted_early:
        parts += f", walk {duration(journey.walk_ms)}"
    if journey.served:
        text = f"Took {duration(journey.wait_ms + journey.ride_ms + journey.walk_ms)}: {parts}."
    else:
        text = f"Unserved. As far as the terminal: {parts}." if journey.legs else "Unserved."
    if journey.left_behind:
        text += f" Left behind by {count(journey.left_behind, 'trip')}."
    return text
