"""What must be true of every day, whatever the policy does. It reads the events alone."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from sim.model.clock import format_clock, to_ms
from sim.results.network_outcome import NetworkOutcome
from sim.results.outcome import Outcome


def broken_invariants(outcome: Outcome | NetworkOutcome) -> list[str]:
    """A sentence for each breach of the model's rules. A sound day has none."""
    if isinstance(outcome, NetworkOutcome):
        routes = outcome.routes.items()
        own = [
            f"route {name}: {fault}" for name, each in routes for fault in broken_invariants(each)
        ]
        return [*own, *_modules(outcome), *_connections(outcome)]
    return [
        *_clock(outcome),
        *_loads(outcome),
        *_calls(outcome),
        *_riders(outcome),
        *_promises(outcome),
    ]


def _modules(outcome: NetworkOutcome) -> Iterator[str]:
    turnaround_ms, change = to_ms(outcome.scenario.vehicle.turnaround_s), Counter[str]()
    for (module, move), (following, then) in pairwise(outcome.duties):
        is_there = move.home == then.origin and move.end_ms + turnaround_ms <= then.start_ms
        if module == following and not is_there:
            yield f"module {module} is in two places at {format_clock(then.start_ms)}"
    for _, move in outcome.duties:
        change[move.origin] -= 1
        change[move.home] += 1
    yield from (f"{place} ends the day with {n:+} modules" for place, n in change.items() if n)
    fleet = outcome.scenario.vehicle.fleet_modules
    if fleet is not None and (outcome.metrics["modules_needed"] or 0) > fleet:
        yield f"more than the fleet's {fleet} modules are in use"


def _connections(outcome: NetworkOutcome) -> Iterator[str]:
    for rider, journeys in zip(outcome.riders, outcome.journeys, strict=True):
        place, free_ms = rider.origin, 0
        for name, journey in (leg for leg in journeys if not leg[1].left and leg[1].legs):
            route = outcome.routes[name].scenario.route
            if route.place_at(journey.origin) != place or (journey.came_ms or 0) < free_ms:
                yield f"rider {rider.id} boards route {name} without having reached its stop"
            place = route.place_at(journey.destination)
            free_ms = (
                journey.legs[-1].alight_ms + journey.walk_ms + to_ms(outcome.scenario.transfer_s)
            )
        if all(j.served or j.left for _, j in journeys) and place != rider.destination:
            yield f"rider {rider.id} ends their journey at {place}"


def _clock(outcome: Outcome) -> Iterator[str]:
    for earlier, later in pairwise(outcome.events):
        if later.time_ms < earlier.time_ms:
            yield f"the clock runs backwards at {format_clock(earlier.time_ms)}"


def _loads(outcome: Outcome) -> Iterator[str]:
    per_module = outcome.scenario.vehicle.module_capacity
    capacity = {call.trip: call.modules * per_module for call in outcome.calls}
    for event in outcome.events:
        if event.kind == "board" and (event.load or 0) > capacity[event.trip or 0]:
            yield f"trip {event.trip} is over capacity at position {event.position}"
    fleet = outcome.scenario.vehicle.fleet_modules
    if fleet is not None and (outcome.metrics["modules_needed"] or 0) > fleet:
        yield f"more than the fleet's {fleet} modules are in use"


def _calls(outcome: Outcome) -> Iterator[str]:
    service, last = outcome.scenario.service, outcome.scenario.route.last_position
    calls = {(call.trip, call.position): call for call in outcome.calls}
    for (trip, position), call in calls.items():
        ahead, before = calls.get((trip - 1, position)), calls.get((trip, position - 1))
        gap_ms = call.arrive_ms - ahead.arrive_ms if ahead else float("inf")
        faults = {
            "has too many modules": call.modules > outcome.scenario.most_modules,
            "overtakes, or shares the berth": ahead and call.arrive_ms < ahead.depart_ms,
            "starts within the least headway": position == 0
            and gap_ms < to_ms(service.min_headway_s),
            "skips an end of the route": call.skipped and position in (0, last),
            "skips two stops in a row": call.skipped and before and before.skipped,
            "skips as the trip ahead did": call.skipped and ahead and ahead.skipped,
            "holds too long": call.hold_ms - call.promise_hold_ms > to_ms(service.max_hold_s),
            "ends with riders aboard": position == last and call.load > 0,
        }
        yield from (
            f"trip {trip} {fault} at position {position}" for fault in faults if faults[fault]
        )


def _riders(outcome: Outcome) -> Iterator[str]:
    route = outcome.scenario.route
    may_walk = outcome.scenario.service.skipped_riders == "alight_early"
    unserved = Counter(event.rider for event in outcome.events if event.kind == "unserved")
    if len(outcome.journeys) != len(outcome.riders):
        yield "not every rider booked or came to their stop"
    for journey in outcome.journeys:
        rider = outcome.riders[journey.rider]
        travels = journey.status in ("booked", "walk-up")
        if (journey.came_ms is None) == (travels and not journey.refused):
            yield f"rider {rider.id} is in two states at once"
        if journey.served + journey.left + unserved[journey.rider] != travels:
            yield f"rider {rider.id} is not served or unserved exactly once"
        if any(leg.board_ms < leg.since_ms for leg in journey.legs):
            yield f"rider {rider.id} boards before their time"
        if journey.served:
            reached = journey.legs[-1].alight_position + (may_walk and journey.alighted_early)
            if reached % len(route.stops) != rider.destination:
                yield f"rider {rider.id} gets off at the wrong stop"


def _promises(outcome: Outcome) -> Iterator[str]:
    if not outcome.scenario.has_promises:
        return
    calls = {(call.trip, call.position): call for call in outcome.calls}
    answers = Counter(e.rider for e in outcome.events if e.kind in ("promise", "decline"))
    booked = {event.rider for event in outcome.events if event.kind == "book"}
    for journey in outcome.journeys:
        name, legs = f"rider {outcome.riders[journey.rider].id}", journey.legs
        if answers[journey.rider] != (journey.rider in booked):
            yield f"{name} gets {answers[journey.rider]} answers"
        if journey.promised_ms is None or journey.status == "cancelled" or journey.left:
            continue
        if journey.promised_ms < journey.time_ms:
            yield f"{name} is promised a pickup before the time asked for"
        if journey.came_ms is not None and journey.came_ms <= journey.promised_ms:
            if not legs or legs[0].trip > (journey.promised_trip or 0):
                yield f"{name} came in time, and is left by their promised trip"
            elif legs[0].trip == journey.promised_trip:
                end = outcome.scenario.route.leg_end(journey.origin, journey.destination)
                if calls[legs[0].trip, end].skipped:
                    yield f"{name} has their stop skipped by their promised trip"
