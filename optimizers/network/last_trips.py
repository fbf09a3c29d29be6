"""Makes each route run late enough for the riders whom other routes' last trips bring to it."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from optimizers.evaluator.base_policy import BasePolicy
from optimizers.network.model import NetworkModel
from sim import Lever, Plan, Scenario, Trip
from sim.model import turnout
from sim.model.clock import MINUTE_MS

_MOST_PASSES = 8  # A later last trip may in turn bring riders too late for a third route.
_MARGIN_MS, _CALM_MARGIN_MS = 10 * MINUTE_MS, MINUTE_MS  # In traffic, a feeder may also be full.


def keep_last_connections(model: NetworkModel, levers: Lever, more_margin_ms: int = 0) -> None:
    """A last trip that is put off may bring its own riders too late. Then adding one is tried."""
    margin_ms = more_margin_ms + (_CALM_MARGIN_MS if model.network.is_calm else _MARGIN_MS)

    def extend(may_put_off: bool) -> int:
        """Return the number of passes that changed a plan."""
        for passes in range(_MOST_PASSES):
            plans = {n: _late_enough(model, n, levers, margin_ms, may_put_off) for n in model.plans}
            if plans == model.plans:
                return passes
            model.run(plans)
        return _MOST_PASSES

    before = model.save()
    if extend(may_put_off=True) > 1:
        put_off, cost = model.save(), model.routes_cost()
        model.restore(before)
        extend(may_put_off=False)
        if cost <= model.routes_cost():
            model.restore(put_off)


def _late_enough(
    model: NetworkModel, name: str, levers: Lever, margin_ms: int, may_put_off: bool
) -> Plan:
    problem, plan = model.problems[name], model.plans[name]
    if not (problem.legs and plan.trips) or problem.has_fixed_departures(levers):
        return plan
    legs = np.concatenate(problem.legs)
    legs = legs[legs[:, turnout.KIND] == turnout.WALK_UP]
    arrive_ms, passes_ms = (times_ms[:, -1] for times_ms in model.times[name])
    if problem.base_policy != BasePolicy():  # The real policy may not hold as this one does.
        passes_ms = passes_ms - (passes_ms - arrive_ms).cumsum(axis=1)
    late_ms = legs[:, turnout.TIME] + margin_ms - passes_ms.min(axis=0)[legs[:, turnout.ORIGIN]]
    options = [*_ending_later(problem.scenario, plan, int(late_ms.max(initial=0)), levers)]
    longer = [each for each in options if len(each.trips) > len(plan.trips) and not may_put_off]
    return min(longer or options, key=lambda each: model.route_cost(name, each), default=plan)


def _ending_later(scenario: Scenario, plan: Plan, by_ms: int, levers: Lever) -> Iterator[Plan]:
    """The last trip is put off, or another is added. An even headway stays even.

    The window of departures limits how much later it can end.
    """
    service, (*earlier, last) = scenario.service, plan.trips
    slots = service.slots_ms
    departure_ms = min(last.departure_ms + -(-by_ms // slots.step) * slots.step, slots[-1])
    if departure_ms <= last.departure_ms:
        return
    if Lever.DEPARTURES in levers:
        yield Plan([*earlier, evolve(last, departure_ms=departure_ms)])
        added_ms = max(departure_ms, last.departure_ms + service.min_gap_slots * slots.step)
        if added_ms in slots:
            modules = 1 if Lever.FORMATIONS in levers else last.modules
            yield Plan([*plan.trips, Trip(added_ms, modules)])
        return
    first, final = slots.index(plan.trips[0].departure_ms), slots.index(departure_ms)
    for count in range(len(plan.trips), len(plan.trips) + (1 if service.conventional_trips else 3)):
        if final - first >= (count - 1) * service.min_gap_slots:
            even = (np.linspace(final, first, count)[::-1] + 0.5).astype(int).tolist()
            yield Plan(Trip(slots[slot], last.modules) for slot in even)
