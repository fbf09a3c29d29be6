"""The planning rules, as a check of a whole plan."""

from collections.abc import Iterator
from itertools import chain

from sim.errors import InputError, suggest
from sim.model.clock import format_clock, to_ms
from sim.model.network import Network, NetworkPlan
from sim.model.plan import Plan, Trip
from sim.model.scenario import Scenario, Service
from sim.model.supply import never_supplied, plan_claims


def check_plan(scenario: Scenario | Network, plan: Plan | NetworkPlan) -> None:
    """Raise an `InputError` that names the first trip to break a planning rule, and the rule."""
    for fault in plan_faults(scenario, plan):
        raise InputError(fault)


def plan_faults(scenario: Scenario | Network, plan: Plan | NetworkPlan) -> Iterator[str]:
    """Every broken planning rule, each with its trip, in the order of the plan."""
    if isinstance(scenario, Network) and isinstance(plan, NetworkPlan):
        faults = [*_network_faults(scenario, plan)]
        yield from faults or _supply_faults(scenario, plan)
    elif isinstance(scenario, Scenario) and isinstance(plan, Plan):
        yield from _trip_faults(scenario, plan)
    else:
        yield "a network needs a NetworkPlan, and a single route needs a Plan."


def _network_faults(network: Network, plan: NetworkPlan) -> Iterator[str]:
    for name in plan.routes.keys() - network.routes.keys():
        yield f"the network has no route {name!r}. {suggest(name, network.routes)}"
    for name, route in network.routes.items():
        if name in plan.routes:
            yield from (
                f"route {name!r}, {each}" for each in _trip_faults(route, plan.routes[name])
            )
        else:
            yield f"the route {name!r} has no plan. Add one, even if it has no trips."
    terminals = dict.fromkeys(end for ends in network.terminals.values() for end in ends)
    named = [
        *(plan.modules or ()),
        *(end for run in plan.empty_runs for end in (run.origin, run.destination)),
    ]
    if unknown := [place for place in dict.fromkeys(named) if place not in terminals]:
        yield from (
            f"{each!r} is no route's terminal. {suggest(each, terminals)}" for each in unknown
        )
        return
    for number, run in enumerate(plan.empty_runs, start=1):
        ends, which = (run.origin, run.destination), f"empty run {number}"
        if not (network.drive_ms(*ends) and network.drive_ms(*ends[::-1])):
            yield f"{which} needs two terminals with links between them both ways. Remove it."
        if not 1 <= run.modules <= network.most_modules:
            yield f"{which} has {run.modules} modules. Give it 1 to {network.most_modules}."
        if run.departure_ms < 0:
            yield f"{which} leaves before midnight. Give it a later departure."


def _supply_faults(network: Network, plan: NetworkPlan) -> Iterator[str]:
    if plan.modules is None:
        return
    fleet, most = sum(plan.modules.values()), network.vehicle.fleet_modules
    if most is not None and fleet > most:
        yield f"it has {fleet} modules, but vehicle.fleet_modules is {most}. Give it fewer."
    if min(plan.modules.values(), default=0) < 0:
        yield "a terminal has fewer than 0 modules. Give it 0 or more."
    if claim := never_supplied(plan.modules, plan_claims(network, plan)):
        what = [*(f"trip of route {name!r}" for name in network.routes), "empty run"][claim.route]
        yield (
            f"the {format_clock(claim.departure_ms)} {what} would never get its {claim.modules} "
            f"module{'s' * (claim.modules > 1)} at {claim.origin!r}. Start more modules there, or "
            "add an empty run to it."
        )


def _trip_faults(scenario: Scenario, plan: Plan) -> Iterator[str]:
    previous, slots = None, scenario.service.slots_ms
    for number, trip in enumerate(plan.trips, start=1):
        named = (*trip.skips, *(position for position, _ in trip.holds_ms))
        if ids := [each for each in named if isinstance(each, str)]:
            yield (
                f"trip {number} names the stop {ids[0]!r} by its id. In Python, a Trip's skips and "
                "holds go by position, which counts stops from 0."
            )
            continue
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
