"""Ways to make a plan's service end later, for riders whom its last trip would miss."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from sim import Lever, Plan, Scenario, Trip


def ending_later(scenario: Scenario, plan: Plan, by_ms: int, levers: Lever) -> Iterator[Plan]:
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
