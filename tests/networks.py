"""Small networks, made by hand or at random."""

import random

from attrs import evolve

from sim import (
    Costs,
    Demand,
    EmptyRun,
    Link,
    Network,
    NetworkPlan,
    Plan,
    Rider,
    Route,
    Scenario,
    Service,
    Stop,
    Trip,
    Vehicle,
)
from sim.model.supply import least_stock, never_supplied, plan_claims
from simrun.testing.random_cases import crowded_scenario, random_plan, with_uncertain_riders
from tests.builders import at

INSTANT = Vehicle(board_s=0, alight_s=0, accel_s=0, module_capacity=10)


def route(stops, run_s=100, **service):
    """`stops` are letters. A route that ends where it began is a loop."""
    calls = stops[:-1] if stops[0] == stops[-1] else stops
    runs_s = run_s if isinstance(run_s, list) else [run_s] * (len(stops) - 1)
    road = Route(tuple(Stop(s, s) for s in calls), tuple(Link(1000, each) for each in runs_s))
    window = {"first_departure_ms": at(0), "last_departure_ms": at(3600), "slot_s": 10}
    return Scenario(
        name=stops,
        route=road,
        demand=Demand(),
        service=Service(**window, min_headway_s=0, **service),
    )


def network(routes, journeys=(), *, vehicle=INSTANT, demand=None, **keys):
    """A journey is like ("A", "C", seconds)."""
    empty = Network(name="test", routes=routes, vehicle=vehicle, **keys)
    riders = tuple(
        Rider(str(number), *map(empty.places.index, ends), at(seconds))
        for number, (*ends, seconds) in enumerate(journeys, start=1)
    )
    return evolve(empty, demand=Demand(riders, **demand or {}))


def timetable(*departures_s, modules=1):
    return Plan(Trip(at(seconds), modules) for seconds in departures_s)


def random_network(seed):
    """Crowded routes over a few places, with a plan whose stocks are barely enough."""
    rng, routes = random.Random(seed), {}
    is_live, vehicle = (
        rng.random() < 0.5,
        evolve(crowded_scenario(seed).vehicle, fleet_modules=None),
    )
    for number in range(rng.randint(1, 4)):
        scenario = crowded_scenario(10 * seed + number)
        scenario = evolve(scenario, demand=Demand(scenario.demand.riders[: rng.choice([0, 6])]))
        if is_live:
            scenario = with_uncertain_riders(scenario, seed, promises=rng.random() < 0.6)
        stops = tuple(evolve(stop, place=rng.choice("ABCDE")) for stop in scenario.route.stops)
        routes[f"r{number}"] = evolve(scenario, route=evolve(scenario.route, stops=stops))
        if rng.random() < 0.3:
            routes[f"twin{number}"] = routes[f"r{number}"]
    keys = {"transfer_s": rng.choice([0, 0, 20]), "transfer_penalty_s": rng.choice([0, 30])}
    whole = Network(
        name="random", routes=routes, vehicle=vehicle, costs=Costs(per_fleet_module=7), **keys
    )
    places, start_ms = range(len(whole.places)), routes["r0"].service.first_departure_ms
    pairs = [(a, b) for a in places for b in places if whole.itineraries.between(a, b)]
    riders = tuple(
        Rider(f"j{n}", *rng.choice(pairs), start_ms + 10_000 * rng.randint(0, 25))
        for n in range(30 if pairs else 0)
    )
    shares = {
        "same_day": 0.3,
        "walk_ups": 0.3,
        "cancel_share": 0.1,
        "no_show_share": 0.1,
        "punctuality_s": 20,
    }
    whole = evolve(whole, demand=Demand(riders, **(shares if is_live else {})))
    plans = {name: random_plan(each, seed + len(name)) for name, each in whole.routes.items()}
    ends = [(first, home) for first, _, home in whole.terminals.values() if first != home]
    runs = [
        EmptyRun(start_ms + 60_000, home, first, 1) for first, home in ends[: rng.randint(0, 2)]
    ]
    claims = list(plan_claims(whole, NetworkPlan(plans, None, runs)))
    stocks = least_stock(claims)
    for place in rng.choices(list(stocks), k=3) if stocks else ():
        fewer = stocks | {place: max(0, stocks[place] - 1)}
        stocks = stocks if never_supplied(fewer, claims) else fewer
    return whole, NetworkPlan(plans, stocks, runs)
