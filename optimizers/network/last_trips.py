"""Makes each route run late enough for the riders whom other routes' last trips bring to it."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from optimizers.network.model import NetworkModel
from sim import Lever, Plan, Scenario, Trip
from sim.model import turnout
from sim.model.clock import MINUTE_MS

_MOST_PASSES = 8  # A later last trip may in turn bring riders too late for a third route.
_MARGIN_MS, _CALM_MARGIN_MS = 10 * MINUTE_MS, MINUTE_MS  # In traffic, a feeder may also be full.


def keep_last_connections(model: NetworkModel, levers: Lever) -> None:
    for _ in range(_MOST_PASSES if model.has_journeys else 0):
        plans = {name: _late_enough(model, name, levers) for name in model.plans}
        if plans == model.plans:
            return
        model.run(plans)


def _late_enough(model: NetworkModel, name: str, levers: Lever) -> Plan:
    problem, plan = model.problems[name], model.plans[name]
    if not (problem.legs and plan.trips) or problem.has_fixed_departures(levers):
        return plan
    legs = np.concatenate(problem.legs)
    legs = legs[legs[:, turnout.KIND] == turnout.WALK_UP]
    passes_ms = model.times[name].leave_ms[:, -1].min(axis=0)
    margin_ms = _CALM_MARGIN_MS if model.network.is_calm else _MARGIN_MS
    early_ms = (legs[:, turnout.TIME] + margin_ms - passes_ms[legs[:, turnout.ORIGIN]]).max(
        initial=0
    )
    slots, last_ms = problem.scenario.service.slots_ms, plan.trips[-1].departure_ms
    departure_ms = min(last_ms + -(-int(early_ms) // slots.step) * slots.step, slots[-1])
    if departure_ms == last_ms:
        return plan
    options = _ending_at(problem.scenario, plan, departure_ms, levers)
    return min(options, key=lambda each: model.route_cost(name, each))


def _ending_at(scenario: Scenario, plan: Plan, departure_ms: int, levers: Lever) -> Iterator[Plan]:
    """The last trip is put off, or another is added. An even headway stays even."""
    service, (*earlier, last) = scenario.service, plan.trips
    slots = service.slots_ms
    if Lever.DEPARTURES in levers:
        yield Plan([*earlier, evolve(last, departure_ms=departure_ms)])
        if departure_ms - last.departure_ms >= service.min_gap_slots * slots.step:
            modules = 1 if Lever.FORMATIONS in levers else last.modules
            yield Plan([*plan.trips, Trip(departure_ms, modules)])
        return
    first, final = slots.index(plan.trips[0].departure_ms), slots.index(departure_ms)
    for count in range(len(plan.trips), len(plan.trips) + (1 if service.conventional_trips else 3)):
        if final - first >= (count - 1) * service.min_gap_slots:
            even = (np.linspace(final, first, count)[::-1] + 0.5).astype(int).tolist()
            yield Plan(Trip(slots[slot], last.modules) for slot in even)
