"""Small, awkward scenarios and plans made at random, for testing policies and the engines."""

import random

from attrs import evolve

from sim import Costs, Demand, Link, Plan, Rider, Route, Scenario, Service, Stop, Trip, Vehicle
from sim.model.clock import HOUR_MS


def _at(seconds: int) -> int:
    return 8 * HOUR_MS + 1000 * seconds


def crowded_scenario(
    seed: int, *, most_stops: int = 7, most_riders: int = 70, slots: int = 30
) -> Scenario:
    """A random scenario with small buses, in which most times fall on a coarse grid and tie."""
    rng = random.Random(seed)
    stops, loop = rng.randint(2, most_stops), rng.random() < 0.6
    tick = rng.choice([1, 10, 10, 30])

    def link() -> Link:
        knots = sorted(rng.sample(range(0, 1500, 10), rng.choice([0, 0, 0, 1, 3])))
        run_times = tuple((_at(time), tick * rng.randint(1, 9)) for time in knots)
        return Link(rng.choice([13, 130, 777]), tick * rng.randint(1, 6), run_times)

    def rider(number: int) -> Rider:
        origin, destination = rng.sample(range(stops), 2)
        if not loop:
            origin, destination = sorted((origin, destination))
        seconds = tick * rng.randint(-2, slots * 30 // tick)
        return Rider(str(number), origin, destination, _at(seconds))

    return Scenario(
        name=f"crowded-{seed}",
        route=Route(
            tuple(Stop(f"S{index}", f"Stop {index}") for index in range(stops)),
            tuple(link() for _ in range(stops - (not loop))),
            rng.choice([0, 0, 0.3]),
        ),
        demand=Demand(tuple(rider(number) for number in range(rng.randint(0, most_riders)))),
        vehicle=Vehicle(
            module_capacity=rng.randint(1, 4),
            max_modules=rng.randint(1, 3),
            board_s=rng.choice([0, 0.1, 3, 10]),
            alight_s=rng.choice([0, 0.2, 2, 10]),
            accel_s=rng.choice([0, 5, 10]),
            fleet_modules=rng.choice([None, None, 2, 3, 7]),
            turnaround_s=rng.choice([0, 30]),
        ),
        service=Service(
            first_departure_ms=_at(0),
            last_departure_ms=_at(30 * (slots - 1)),
            slot_s=30,
            min_headway_s=rng.choice([0, 30, 45, 60]),
            max_hold_s=rng.choice([0, 60, 120]),
            skipped_riders=rng.choice(["wait", "alight_early"]),
        ),
        costs=Costs(per_trip=rng.choice([1, 5]), per_module=rng.choice([1, 4]), per_unserved=60),
    )


def with_uncertain_riders(scenario: Scenario, seed: int, *, promises: bool) -> Scenario:
    """The same scenario, with some riders in parties and every kind of uncertainty at random."""
    rng = random.Random(seed)
    riders = [
        evolve(rider, id=f"{rider.id}-{member}", party=rider.id)
        for rider in scenario.demand.riders[::2]
        for member in range(rng.choice([1, 1, 1, 2]))
    ]
    demand = Demand(
        tuple(riders),
        same_day=rng.choice([0, 0.5, 1]),
        walk_ups=rng.choice([0, 0.5, 1]),
        lead_min=rng.choice([0, 1, 5]),
        cancel_share=rng.choice([0, 0.2]),
        no_show_share=rng.choice([0, 0.2]),
        early_s=rng.choice([0, 10, 60]),
        punctuality_s=rng.choice([0, 0, 40]),
        log=(),
    )
    window_s = rng.choice([0, 30, 300]) if promises else None
    return evolve(
        scenario, demand=demand, service=evolve(scenario.service, promise_window_s=window_s)
    )


def random_plan(scenario: Scenario, seed: int) -> Plan:
    """A plan that keeps the planning rules and uses every lever."""
    rng = random.Random(seed)
    service, last = scenario.service, scenario.route.last_position
    made: list[Trip] = []
    slot = rng.randint(0, 2)
    while slot < len(service.slots_ms):
        skips: set[int] = set()
        for position in range(1, last):
            allowed = position - 1 not in skips and not (made and position in made[-1].skips)
            if allowed and rng.random() < 0.25:
                skips.add(position)
        holds = {
            position: 10_000 * rng.randint(0, int(service.max_hold_s) // 10)
            for position in range(last)
            if position not in skips and rng.random() < 0.25
        }
        modules = rng.randint(1, scenario.most_modules)
        made.append(Trip(service.slots_ms[slot], modules, skips, holds))
        slot += service.min_gap_slots + rng.choice([0, 0, 1, 2, 4])
    return Plan(made)
