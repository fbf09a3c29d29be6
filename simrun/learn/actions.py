"""The discrete actions, which of them a question allows, and the answer that each stands for."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from attrs import evolve

from sim import Change, InputError, Rider, TerminalView, View, WaitFor
from sim.errors import suggest

ACTIONS = (
    "follow the plan",
    "do not hold",
    "hold 15 s",
    "hold 30 s",
    "hold 60 s",
    "wait for the next rider",
    "wait for the next two riders",
    "skip the next stop",
    "serve the next stop",
    "add a module",
    "remove a module",
    "leave a slot later",
)
QUESTIONS = ("hold", "skip_next", "dispatch")

_HOLDS_S = {1: 0, 2: 15, 3: 30, 4: 60}
_WAIT_FOR_ONE, _WAIT_FOR_TWO, _SKIP, _SERVE, _LARGER, _SMALLER, _LATER = range(5, len(ACTIONS))


def check_questions(questions: Iterable[str]) -> frozenset[str]:
    chosen = frozenset([questions] if isinstance(questions, str) else questions)
    for question in chosen.difference(QUESTIONS):
        raise InputError(f"questions: {question!r} is none. {suggest(str(question), QUESTIONS)}")
    return chosen


def planned(view: Any) -> Any:
    """The answer that follows the plan, which is action 0."""
    if (question := view.question) == "hold":
        return view.planned_hold_s
    return view.planned_skip if question == "skip_next" else None


def choices(view: Any) -> dict[int, Any]:
    """The answer for each action but 0 that the rules allow now."""
    if (question := view.question) == "hold":
        return _holds(view)
    if question == "dispatch":
        return _orders(view) if view.due else {}
    if view.planned_skip:
        return {_SERVE: False}
    return {_SKIP: True} if view.can_skip else {}


def next_riders(view: View) -> list[tuple[float, Rider]]:
    """The booked and connecting riders whom a hold could catch, and in how many seconds."""
    most_s, found = view.scenario.service.max_hold_s, []
    for rider in view.coming(most_s)[:2]:
        found.append((rider.time_s - view.now_s, rider))
    if view.route_name and (transfers := view.transfers(most_s)):
        found += [(each.expected_s - view.now_s, each.rider) for each in transfers]
        found.sort(key=lambda pair: pair[0])
    return found[:2]


@lru_cache
def _fixed_holds(planned_s: float, most_s: float) -> dict[int, Any]:
    return {action: s for action, s in _HOLDS_S.items() if s <= most_s and s != planned_s}


def _holds(view: View) -> dict[int, Any]:
    scenario, planned_s = view.scenario, view.planned_hold_s
    most_s = scenario.service.max_hold_s
    found, awaited = _fixed_holds(planned_s, most_s).copy(), []
    for action, (due_s, rider) in enumerate(next_riders(view), _WAIT_FOR_ONE):
        awaited.append(rider)
        found[action] = WaitFor(awaited, min(due_s + scenario.demand.punctuality_s, most_s))
    return found


def _orders(view: TerminalView) -> dict[int, Any]:
    scenario, (trip, *later), found = view.scenario, view.coming_trips, {}
    slots, needed = scenario.service.slots_ms, view.places_needed(view.trip)
    for action, modules in ((_LARGER, trip.modules + 1), (_SMALLER, trip.modules - 1)):
        fits = max(1, needed / scenario.vehicle.module_capacity) <= modules <= scenario.most_modules
        if fits and view.has_modules_for(evolve(trip, modules=modules)):
            found[action] = Change(modules=modules)
    gap_ms, later_ms = scenario.service.min_gap_slots * slots.step, trip.departure_ms + slots.step
    is_free = later_ms <= (later[0].departure_ms - gap_ms if later else slots[-1])
    if is_free and view.has_modules_for(evolve(trip, departure_ms=later_ms)):
        found[_LATER] = Change(departure_s=later_ms / 1000)
    return found
