"""Networks: what planning routes together gains, what it takes, and how replays scale."""

import subprocess
import sys
import warnings
from time import perf_counter

import numpy as np
from attrs import evolve

import simrun
from scenarios import load_scenario
from sim import (
    Costs,
    Demand,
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
    simulate,
)
from sim.model.clock import HOUR_MS, MINUTE_MS
from tests.benchmarks.control import show
from tests.benchmarks.fresh_replay import peak_mb
from tests.benchmarks.measuring import print_table

DAYS = 30


def run(cases, options):
    warnings.simplefilter("ignore")
    simrun.run("crosstown", "modular", effort="quick", jobs=options.jobs)  # to compile
    for source in options.network:
        together(load_scenario(source), {"effort": options.effort, "jobs": options.jobs})
    sizes = [
        subprocess.check_output([sys.executable, "-m", __name__, str(n)], text=True).split()
        for n in (1, 10)
    ]
    (*_, small_s, small_mb), (*_, large_s, large_mb) = (map(float, size) for size in sizes)
    ratios = ["", "Ratio", f"{large_s / small_s:.1f}", f"{large_mb / small_mb:.1f}"]
    print_table(
        "One replay, with its metrics", ("Routes", "Riders", "Seconds", "Peak MB"), [*sizes, ratios]
    )


def timed(function):
    began = perf_counter()
    return function(), perf_counter() - began


def together(network, flags):
    def planned(scenario, policy="modular"):
        """Its plan, and the time for that less the time for a replay."""
        result, both_s = timed(lambda: simrun.run(scenario, policy, **flags))
        return result.plan, both_s - timed(lambda: simrun.run(scenario, plan=result.plan))[1]

    plans = {"`modular`, together": (network, *planned(network))}
    if not network.demand.riders:
        alone = {name: planned(route) for name, route in network.routes.items()}
        plan, seconds = (
            NetworkPlan({n: each[0] for n, each in alone.items()}),
            sum(s for _, s in alone.values()),
        )
        plans["`modular`, each route alone"] = network, plan, seconds
        vehicle = network.vehicle
        for size in range(1, vehicle.max_modules + 1):
            fixed = evolve(network, vehicle=evolve(vehicle, max_modules=size))
            plans[f"Fixed, {size * vehicle.module_capacity} places"] = (
                fixed,
                *planned(fixed, "fixed-capacity"),
            )
    plans["`conventional`"] = network, *planned(network, "conventional")
    rows, first = [], None
    for name, (scenario, plan, seconds) in plans.items():
        days = simrun.run(scenario, plan=plan, reps=DAYS, jobs=flags["jobs"]).metrics
        first = days.total_cost if first is None else first
        places = days.modules_needed.max() * network.vehicle.module_capacity
        figures = (places, days.empty_modules.mean(), days.unserved.mean(), seconds)
        rows.append(
            [
                name,
                show(days.total_cost),
                show(days.total_cost - first),
                *(f"{x:,.4g}" for x in figures),
            ]
        )
    header = (
        "Plan",
        "Total cost",
        "Above the first",
        "Places",
        "Empty modules",
        "Unserved",
        "Planning, s",
    )
    print_table(f"{network.name} ({DAYS} replications)", header, rows)


def grid_town(tens, riders_each=4000, stops=30):
    """Five loops for each ten, every one crossing the next. Half of the riders change once."""
    count, rng, routes = 5 * tens, np.random.default_rng(0), {}
    service = Service(first_departure_ms=5 * HOUR_MS, last_departure_ms=24 * HOUR_MS)
    for number in range(count):
        ids = [f"{number}.{stop}" for stop in range(stops)]
        ids[stops // 2] = f"{(number + 1) % count}.0"
        road = Route(tuple(Stop(each, each) for each in ids), (Link(500, 70),) * stops, 0.25)
        routes[str(number)] = Scenario(name="", route=road, demand=Demand(), service=service)
    network = Network(name="grid", routes=routes, costs=Costs(per_fleet_module=200))
    index, riders = {place: number for number, place in enumerate(network.places)}, []
    for number in range(count * riders_each):
        line, (a, b) = number % count, sorted(rng.choice(stops // 2 - 1, 2, replace=False) + 1)
        ends = index[f"{line}.{a}"], index[f"{(line + number // count % 2) % count}.{b}"]
        riders.append(Rider(str(number), *ends, int(rng.integers(6 * HOUR_MS, 21 * HOUR_MS))))
    return evolve(network, demand=Demand(tuple(riders)))


if __name__ == "__main__":
    town = grid_town(int(sys.argv[1]))
    even = Plan(Trip(ms, 3) for ms in range(5 * HOUR_MS, 23 * HOUR_MS, 8 * MINUTE_MS))
    stocks = {ends.first: 30 for ends in town.terminals.values()}
    metrics, seconds = timed(
        lambda: simulate(town, NetworkPlan(dict.fromkeys(town.routes, even), stocks)).metrics
    )
    print(len(town.routes), metrics["served"], f"{seconds:.1f}", round(peak_mb()))
