"""One replication: a scenario, a plan, a policy and a day go in, and events come out.

A single route runs as a network of one, whose modules come back to where they began.
"""

from array import array
from collections.abc import Callable, Container, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple, overload

import numpy as np
from attrs import evolve

from sim.control.policy import Policy
from sim.control.schedule import Schedule
from sim.depot import Depot
from sim.errors import InputError
from sim.model.day import Day, NetworkDay, calm_day, draw_day, sample_days
from sim.model.demand import Rider
from sim.model.network import Network, NetworkPlan
from sim.model.plan import Plan
from sim.model.route_demand import with_journeys
from sim.model.rules import check_plan
from sim.model.scenario import Scenario
from sim.model.supply import Claim
from sim.model.turnout import Turnout, advance_bookings
from sim.processes.bookings import Bookings
from sim.processes.dispatcher import Dispatcher
from sim.processes.fleet import Fleet
from sim.processes.journeys import Journeys, OwnRiders
from sim.processes.line import Line
from sim.processes.rider import ride
from sim.processes.stop import StopProcess
from sim.processes.terminal import send_buses
from sim.results.events import DECLINED, EITHER_ROUTE, Event, collector_paused
from sim.results.network_outcome import NetworkOutcome, list_travellers, moves_of
from sim.results.outcome import Outcome
from sim.results.records import Call
from sim.state import DayState, Supply
from sim.timeline import Timeline


@overload
def simulate(
    scenario: Scenario, plan: Plan, policy: Policy | None = None, day: Day | None = None
) -> Outcome: ...
@overload
def simulate(
    scenario: Network,
    plan: NetworkPlan,
    policy: Policy | Callable[[], Policy] | None = None,
    day: NetworkDay | None = None,
) -> NetworkOutcome: ...
def simulate(scenario: Any, plan: Any, policy: Any = None, day: Any = None) -> Any:
    """Run one day in SimPy. Without a policy the plan is followed as written.

    Each route of a network gets a copy of the policy, or calls it if it is a class or a function.
    """
    with collector_paused():
        started = start_day(Timeline(), scenario, plan, policy, day)
        started.states[0].env.run()
        return started.finish()


class Started(NamedTuple):
    """A day whose processes are ready. Call `finish` once its timeline has run out."""

    states: Sequence[DayState]
    finish: Callable[[], Outcome | NetworkOutcome]


def start_day(env: Timeline, scenario: Any, plan: Any, policy: Any, day: Any) -> Started:
    check_plan(scenario, plan)
    day, policy = day or draw_day(scenario), Policy() if policy is None else policy
    if isinstance(scenario, Network):
        make = partial(deepcopy, policy) if isinstance(policy, Policy) else policy
        return _start_network(env, scenario, plan, make, day)
    return _start_route(env, scenario, plan, policy, day)


def _start_route(
    env: Timeline, scenario: Scenario, plan: Plan, policy: Policy, day: Day
) -> Started:
    supply = None
    if (fleet := scenario.vehicle.fleet_modules) is not None:
        depot = Depot(env, fleet)
        supply = Supply(
            depot, depot, lambda trip: Claim(trip.departure_ms, 0, "", "", trip.modules)
        )
    state = DayState(env, scenario, plan, day, supply, [], None)
    line = _line(state, policy, lambda: day.riders)
    _start(env, [OwnRiders(line, day.riders)], None, ())

    def finish() -> Outcome:
        _end_day([line])
        return Outcome(scenario, tuple(state.asked), tuple(state.events))

    return Started([state], finish)


def _start_network(
    env: Timeline,
    network: Network,
    plan: NetworkPlan,
    make_policy: Callable[[], Policy],
    day: NetworkDay,
) -> Started:
    if plan.modules is None and network.vehicle.fleet_modules is not None:
        raise InputError("vehicle.fleet_modules is set, so the plan must say where modules start.")
    order, own = array("H"), []
    fleet, shared = Fleet(env, network, plan), with_journeys(network, advance_bookings(day.riders))
    needs_prefix = _have_ids_in_common(network)
    for number, (name, scenario) in enumerate(network.routes.items()):
        supply, today = fleet.supply_of(number, name), day.routes[name]
        events, scenario = _Events(number, order), shared.get(name, scenario)
        fleet.states.append(DayState(env, scenario, plan.routes[name], today, supply, events, name))
        known = (
            partial(_known_riders, fleet.states[-1])
            if name in shared
            else partial(getattr, today, "riders")
        )
        line = _line(fleet.states[-1], make_policy(), known)
        own.append(OwnRiders(line, today.riders, f"{name}:" * needs_prefix))
    _start(env, own, Journeys(network, [each.line for each in own], day.riders), shared)

    def finish() -> NetworkOutcome:
        _end_day([each.line for each in own])
        routes = {
            name: Outcome(network.routes[name], tuple(state.asked), tuple(state.events))
            for name, state in zip(network.routes, fleet.states, strict=True)
        }
        fleet.restore(moves_of(network.terminals, routes))
        riders = list_travellers(network, [each.named(each.riders) for each in own], day.riders)
        return NetworkOutcome(network, routes, riders, tuple(fleet.empty_runs), order)

    return Started(fleet.states, finish)


class _Events(list[Event]):
    """One route's events. `order` records the route of each event in the whole network."""

    def __init__(self, route: int, order: "array[int]") -> None:
        self._route, self._order = route, order

    def append(self, event: Event) -> None:
        self._order.append(self._route)
        list.append(self, event)


def _line(state: DayState, policy: Policy, riders: Callable[[], Sequence[Rider]]) -> Line:
    schedule = Schedule(state.scenario, state.plan, lambda: _calm_calls(state, riders()))
    stops = [StopProcess(state, position) for position in range(len(state.queues))]
    return Line(state, stops, Dispatcher(state, policy, schedule))


def _start(
    env: Timeline,
    own: Sequence[OwnRiders],
    journeys: Journeys | None,
    shared: Container[str | None],
) -> None:
    """Riders who are certain, on a route that no journey uses, need nobody to follow them."""
    followed: list[OwnRiders | Journeys] = []
    for source in own:
        state, stops, _ = source.line
        if state.scenario.is_live or isinstance(source.riders, Turnout) or state.name in shared:
            followed.append(source)
            continue
        added = state.add_riders(source.named(source.riders))
        for rider in sorted(added, key=lambda each: each.booking.time_ms):
            state.booked[rider.booking.origin].append(rider)
        for stop in stops:
            env.process(stop.run(partial(ride, state, stops)))
    env.process(Bookings(env, followed + ([journeys] if journeys else [])).run())
    for source in own:
        env.process(send_buses(source.line))


def _end_day(lines: Sequence[Line]) -> None:
    """A rider who waits for several routes is unserved on the first of them."""
    end_ms = max((line.state.events[-1].time_ms for line in lines if line.state.events), default=0)
    counted: set[object] = set()
    for state, stops, _ in lines:
        for stop in stops:
            for rider in stop.queue:
                event = Event("unserved", end_ms, stop.position, rider=rider.index)
                is_counted = rider.boards is not None and rider.boards in counted
                state.events.append(
                    event._replace(kind="leave", reason=EITHER_ROUTE) if is_counted else event
                )
                counted.add(rider.boards)
        for event in (
            [e for e in state.events if e.kind == "decline"] if state.scenario.has_promises else ()
        ):
            state.events.append(event._replace(kind="unserved", time_ms=end_ms, reason=DECLINED))


def _have_ids_in_common(network: Network) -> bool:
    """Whether riders of two routes, or of a route and the network, may have the same id."""
    demands = [
        d for d in network.demands if d.riders or d.rates or d.same_day or d.walk_ups or d.log
    ]
    if len(demands) < 2:
        return False
    ids = [{r.id for r in d.riders} | {entry.rider.id for entry in d.log or ()} for d in demands]
    are_drawn = any(each.rates or each.same_day or each.walk_ups for each in demands)
    return are_drawn or len(set().union(*ids)) < sum(map(len, ids))


def _known_riders(state: DayState) -> Turnout:
    """The advance bookings of a route that a network's journeys use."""
    demand = state.scenario.demand
    return Turnout.of(
        (*advance_bookings(state.day.riders)[: None if demand.rates else 0], *demand.riders)
    )


def _calm_calls(state: DayState, riders: Sequence[Rider]) -> list[Call]:
    """The plan's calls in calm traffic with no promises, for the riders that could be forecast."""
    scenario = state.scenario
    if isinstance(riders, Turnout):
        riders = sample_days(scenario, riders, np.random.default_rng(0), 2)[0].riders
    scenario = evolve(scenario, service=evolve(scenario.service, promise_window_s=None))
    return simulate(scenario, state.plan, day=calm_day(scenario, riders)).calls
