"""The planning rules, as a check of a whole plan."""

from collections.abc import Iterator
from itertools import chain

from sim.errors import InputError
from sim.model.clock import format_clock, to_ms
from sim.model.plan import Plan, Trip
from sim.model.scenario import Scenario, Service


def check_plan(scenario: Scenario, plan: Plan) -> None:
    """Raise an `InputError` that names the first trip to break a planning rule, and the rule."""
    for fault in plan_faults(scenario, plan):
        raise InputError(fault)


def plan_faults(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """Every broken planning rule, each with its trip, in the order of the plan."""
    previous, slots = None, scenario.service.slots_ms
    for number, trip in enumerate(plan.trips, start=1):
        for fault in chain(
            _departure_faults(scenario.service, slots, trip, previous),
            _formation_faults(scenario, trip),
            _skip_faults(scenario, trip, previous) if trip.skips else (),
            _hold_faults(scenario, trip) if trip.holds_ms else (),
        ):
            yield f"trip {number} ({format_clock(trip.departure_ms)}) {fault}"
        previous = trip


def _departure_faults(
    service: Service, slots: range, trip: Trip, previous: Trip | None
) -> Iterator[str]:
    if not service.first_departure_ms <= trip.departure_ms <= service.last_departure_ms:
        yield (
            f"leaves outside service.first_departure to service.last_departure "
            f"({format_clock(service.first_departure_ms)} to "
            f"{format_clock(service.last_departure_ms)}). Move the trip, or widen the window."
        )
    elif trip.departure_ms not in slots:
        earlier = slots[(trip.departure_ms - slots.start) // slots.step]
        yield (
            f"is off the grid of service.slot_s = {service.slot_s:g} s. "
            f"Move it to a slot such as {format_clock(earlier)}, or use a finer grid."
        )
    if previous is not None:
        gap_ms = trip.departure_ms - previous.departure_ms
        if gap_ms < 0:
            yield "leaves earlier than the trip before it. List trips in order of departure."
        elif gap_ms < to_ms(service.min_headway_s):
            yield (
                f"leaves {gap_ms / 1000:g} s after the trip before it, but "
                f"service.min_headway_s is {service.min_headway_s:g}. Move the trips apart."
            )


def _formation_faults(scenario: Scenario, trip: Trip) -> Iterator[str]:
    most = scenario.most_modules
    if not 1 <= trip.modules <= most:
        limited_by_fleet = most < scenario.vehicle.max_modules
        key = "vehicle.fleet_modules" if limited_by_fleet else "vehicle.max_modules"
        yield f"has {trip.modules} modules, but {key} is {most}. Give it 1 to {most}."


def _skip_faults(scenario: Scenario, trip: Trip, previous: Trip | None) -> Iterator[str]:
    route = scenario.route
    for position in sorted(trip.skips):
        stop = route.stop_at(position).id
        if not 0 <= position <= route.last_position:
            yield f"skips position {position}, which is not on the route. Remove that skip."
        elif position in (0, route.last_position):
            yield f"skips {stop!r}, but a trip serves its first and last stops. Remove that skip."
        elif position - 1 in trip.skips:
            before = route.stop_at(position - 1).id
            yield f"skips two stops in a row, {before!r} and {stop!r}. Serve one of them."
        elif previous is not None and position in previous.skips:
            yield (
                f"skips {stop!r} as the trip before it does, but two trips in a row may not skip "
                "the same stop. Let one of them serve it."
            )


def _hold_faults(scenario: Scenario, trip: Trip) -> Iterator[str]:
    route, most_s = scenario.route, scenario.service.max_hold_s
    for position, hold_ms in trip.holds_ms:
        stop = route.stop_at(position).id
        if not 0 <= position <= route.last_position:
            yield f"holds at position {position}, which is not on the route. Remove that hold."
        elif position == route.last_position:
            yield f"holds at {stop!r}, where it ends. Remove that hold."
        elif position in trip.skips:
            yield f"holds at {stop!r}, which it skips. Remove the hold or the skip."
        elif not 0 <= hold_ms <= to_ms(most_s):
            yield (
                f"holds {hold_ms / 1000:g} s at {stop!r}, but service.max_hold_s is {most_s:g}. "
                f"Hold 0 to {most_s:g} s."
            )
