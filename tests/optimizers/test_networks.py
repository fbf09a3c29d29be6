import random
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import simrun
from optimizers import Evaluator
from optimizers.network.empty_runs import choose_empty_runs
from scenarios import load_scenario
from sim import (
    Costs,
    Demand,
    EmptyRun,
    InputError,
    NetworkPlan,
    Plan,
    Rider,
    Trip,
    Vehicle,
    draw_day,
    simulate,
)
from sim.model.rules import plan_faults
from sim.model.supply import Claim
from sim.results.invariants import broken_invariants
from simrun.testing.random_cases import crowded_scenario, random_plan
from tests.builders import at
from tests.networks import network, random_network, route, timetable

MANDL = Path(__file__).parents[3] / "shared" / "data" / "mandl"
QUICK = {"effort": "quick", "jobs": 1}

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning")


@pytest.mark.parametrize("seed", range(12))
def test_in_calm_traffic_no_smaller_fleet_keeps_the_timetables(seed):
    rng = random.Random(seed)
    routes = {name: route(name, rng.choice([100, 250])) for name in ("AB", "BA", "BCA")}
    vehicle = Vehicle(max_modules=2, turnaround_s=rng.choice([0, 60]))
    whole = network(
        routes,
        [("A", "C", 5), ("B", "A", 90)] * 4,
        vehicle=vehicle,
        costs=Costs(per_fleet_module=rng.choice([0, 400])),
    )
    plans = {
        name: Plan(
            Trip(at(10 * slot), rng.randint(1, 2)) for slot in sorted(rng.sample(range(150), 3))
        )
        for name in routes
    }
    plan = simrun.run(whole, plan=NetworkPlan(plans), jobs=1).plan

    def is_on_time(stocks):
        trial = evolve(plan, modules=stocks)
        if any(plan_faults(whole, trial)):
            return False
        outcome = simulate(whole, trial)
        starts = [event.reason for _, event in outcome.events() if event.kind == "dispatch"]
        runs_ms = [run.start_ms for run in outcome.empty_runs]
        return "waited for free modules" not in starts and runs_ms == [
            r.departure_ms for r in plan.empty_runs
        ]

    fleet = sum(plan.modules.values())
    assert is_on_time(plan.modules)
    assert simulate(whole, plan).metrics["modules_needed"] == fleet
    assert not any(is_on_time({"A": at_a, "B": fleet - 1 - at_a}) for at_a in range(fleet))


@pytest.mark.parametrize(
    ("per_module", "runs"), [(0, [(at(700), 2)]), (500, [(at(100), 1), (at(700), 1)])]
)
def test_a_module_is_sent_back_early_only_if_that_saves_one(per_module, runs):
    trips = [Claim(at(seconds), 0, "A", "B", 1, at(seconds + 100)) for seconds in (0, 600)]
    found = choose_empty_runs(
        network({"out": route("AB"), "back": route("BA")}), trips, per_module, 1
    )
    assert found == [EmptyRun(time_ms, "B", "A", modules) for time_ms, modules in runs]


@pytest.mark.parametrize("seed", range(16))
def test_every_policy_gets_a_sound_plan_for_any_network(seed, token_search):
    whole, _ = random_network(seed)
    policy = ("conventional", "fixed-capacity", "modular", "even-headway")[seed % 4]
    whole = evolve(whole, vehicle=evolve(whole.vehicle, fleet_modules=[None, 14][seed % 3 == 0]))
    plan = simrun.run(whole, policy, **QUICK).plan
    assert broken_invariants(simulate(whole, plan)) == []


def test_a_fleet_that_cannot_supply_the_routes_gets_a_message():
    whole = network(
        {"x": route("ABA"), "y": route("CDC")},
        [("A", "B", 0), ("C", "D", 0)],
        vehicle=Vehicle(fleet_modules=1),
    )
    with pytest.raises(InputError, match="to every trip with fewer than 2"):
        simrun.run(whole, "modular", **QUICK)


@pytest.mark.parametrize("stops", [("AB", "BA", "BC", "CB"), ("ABA", "BCB", "CAC", "ACA")])
@pytest.mark.parametrize("departures_s", [(0, 300), (0, 600, 610)])
def test_one_bus_can_run_any_timetables_if_links_join_their_terminals(stops, departures_s):
    vehicle = Vehicle(max_modules=3, fleet_modules=3)
    whole = network({name: route(name) for name in stops}, [("A", "B", 0)], vehicle=vehicle)
    plan = NetworkPlan(dict.fromkeys(stops, timetable(*departures_s, modules=3)))
    metrics = simrun.run(whole, plan=plan, jobs=1).metrics.loc[1]
    assert (metrics.modules_needed, metrics.trips) == (3, 4 * len(departures_s))


def test_two_loops_share_a_module_if_an_empty_run_costs_less_than_another():
    routes = {"early": route("ABA"), "late": route("BCB")}
    plan = NetworkPlan({"early": timetable(0), "late": timetable(3000)})
    for price, modules in ((50, 2), (500, 1)):
        whole = network(routes, [("A", "B", 0)], costs=Costs(per_fleet_module=price))
        assert simrun.run(whole, plan=plan, jobs=1).metrics.modules_needed[1] == modules


@pytest.mark.parametrize("policy", ["dwell-only", "combined"])
def test_a_calm_network_keeps_the_holds_that_its_plan_needs(policy):
    """Two holds let one trip take both, which saves the first riders a wait."""
    journeys = [("C", "A", 0)] * 4 + [("B", "A", 1200)] * 2
    whole = network({"out": route("ABC", 200), "back": route("CBA", 200)}, journeys)
    held, plain = (simrun.run(whole, each, **QUICK).metrics.loc[1] for each in (policy, "modular"))
    assert (held.unserved, held.holds > 0) == (0, True)
    assert held.total_cost < plain.total_cost


@pytest.mark.parametrize("seed", range(6))
def test_nobody_misses_the_last_connection_in_calm_traffic(seed):
    rng = random.Random(seed)
    late = {"last_departure_ms": at(9000), "slot_s": 60}
    routes = {name: route(name, rng.choice([120, 240])) for name in ("ABCA", "CDE", "EDC")}
    routes = {name: evolve(r, service=evolve(r.service, **late)) for name, r in routes.items()}
    journeys = [(*rng.sample("ABCDE", 2), rng.randrange(3000)) for _ in range(25)]
    whole = network(routes, journeys, vehicle=Vehicle(), costs=Costs(per_fleet_module=200))
    policy = ("fixed-capacity", "modular", "combined")[seed % 3]
    metrics = simrun.run(whole, policy, **QUICK).metrics.loc[1]
    assert metrics.unserved == 0
    assert metrics.mean_wait_min < 25


def test_a_calm_route_can_share_its_modules_with_one_in_traffic():
    def with_riders(name, cv):
        line, riders = route(name), tuple(Rider(f"{name}{n}", 0, 1, at(150 * n)) for n in range(9))
        return evolve(line, route=evolve(line.route, run_time_cv=cv), demand=Demand(riders))

    routes = {"out": with_riders("AB", 0.5), "back": with_riders("BA", 0)}
    whole = network(routes, costs=Costs(per_trip=1, per_module=1, per_fleet_module=50))
    assert simrun.run(whole, "modular", **QUICK).metrics.unserved[1] == 0


def test_a_dearer_module_makes_a_smaller_fleet():
    def fleet(scenario, price):
        settings = {"costs.per_fleet_module": price}
        return simrun.run(scenario, "modular", settings=settings, **QUICK).metrics.modules_needed[1]

    assert fleet("crosstown", 600) < fleet("crosstown", 0)
    assert fleet("route300", 1000) < 0.9 * fleet("route300", 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_evaluator_prices_the_fleet_of_one_route_as_simpy_does(seed):
    scenario = evolve(crowded_scenario(seed), costs=Costs(per_fleet_module=11))
    plan, day = random_plan(scenario, seed), draw_day(scenario, seed)
    outcome = simulate(scenario, plan, day=day)
    assert Evaluator(scenario, [day]).cost(plan) == outcome.metrics["total_cost"]
    assert len({duty.module for duty in outcome.duties}) * 11 == outcome.metrics["fleet_cost"]


@pytest.mark.skipif(not MANDL.exists(), reason="Mandl's network is not distributed with simrun")
def test_mandls_journeys_have_the_published_transfers():
    mandl = load_scenario(MANDL)
    found = [mandl.itinerary(rider.origin, rider.destination) for rider in mandl.demand.riders]
    shares = np.bincount([len(legs) - 1 for legs in found]) / 15_570
    assert (100 * shares).round(2).tolist() == [69.94, 29.93, 0.13]
    minutes = [sum(leg.run_ms for leg in legs) / 60_000 + 5 * (len(legs) - 1) for legs in found]
    assert np.mean(minutes) == pytest.approx(12.90, abs=0.005)
