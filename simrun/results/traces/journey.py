"""One rider's journey: the buses that passed them, their waits and their rides."""

from collections.abc import Iterator
from typing import NamedTuple

from scenarios.checks.messages import count, show
from scenarios.tables.times import to_the_second
from sim import Event, Outcome
from sim.results.events import DESTINATION_SKIPPED, FULL, PASSES_TERMINAL, STOP_SKIPPED
from sim.results.records import Journey, Leg
from simrun.results.traces.layout import Column, Note, Page, because, duration, fit, stop_labels


class Step(NamedTuple):
    time_ms: int
    position: int
    text: str
    kind: str = ""


def journey_lines(outcome: Outcome, replication: int, rider: str, page: Page) -> Iterator[str]:
    journey = next((one for one in outcome.journeys if outcome.riders[one.rider].id == rider), None)
    if journey is None:
        yield from page.paragraph(f"Replication {replication} has no rider {show(rider)}.")
        return
    labels = stop_labels(outcome.scenario.route)
    steps = list(_Story(outcome, journey).steps())
    columns = [Column("Time", 8), fit("Stop", (labels[step.position] for step in steps))]
    way = f"{labels[journey.origin]} to {labels[journey.destination]}"
    yield from page.paragraph(f"Rider {rider} in replication {replication}: {way}", "bold")
    yield ""
    yield from page.heading(columns, "What happens")
    for time_ms, position, text, kind in steps:
        yield from page.row(columns, (to_the_second(time_ms), labels[position]), [Note(text, kind)])
    yield ""
    yield from page.paragraph(_totals(journey))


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
                if leg and event.trip == leg.trip and event.kind in ("hold", "skip"):
                    yield Step(*here, _while_aboard(event), event.kind)
            elif event.kind == "appear":
                yield Step(*here, "reaches the stop")
            elif event.kind == "left_behind":
                yield Step(*here, self._why_left(event), event.kind)
            elif event.kind == "board":
                leg = next(legs)
                yield from self._boarding(event, leg)
            elif event.kind == "alight" and leg:
                yield from self._alighting(event, leg)
                leg = None
            elif event.kind == "unserved":
                yield Step(*here, "is still waiting when the day ends", event.kind)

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
        if event.reason == PASSES_TERMINAL:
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
    held = f"the bus is held {duration(event.duration_ms or 0)}"
    return because(held if event.kind == "hold" else "the bus skips this stop", event.reason)


def _totals(journey: Journey) -> str:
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
