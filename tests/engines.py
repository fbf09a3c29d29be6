"""Compares SimPy with the evaluator, which runs the days both one by one and side by side."""

from math import fsum

from attrs import evolve

from optimizers.evaluator.lanes import WIDE, width
from optimizers.evaluator.tables import build_tables, plan_to_rows
from optimizers.evaluator.whole_day import itemize, run_trips
from sim import draw_day, simulate
from tests.builders import crowded_scenario, random_plan, with_uncertain_riders

DAYS = WIDE + 4  # so that the last batch has lanes left over


def random_case(seed, promises=False):
    """Every kind of chance in traffic; for odd seeds, uncertain riders too."""
    scenario = crowded_scenario(seed)
    links = (evolve(link, cv_factor=n % 3) for n, link in enumerate(scenario.route.links))
    route = evolve(
        scenario.route, links=tuple(links), run_time_cv=seed % 5 / 10, day_cv=seed % 3 / 10
    )
    scenario = evolve(
        scenario, route=route, service=evolve(scenario.service, departure_sd_s=seed % 4 * 15)
    )
    if seed % 2:
        scenario = with_uncertain_riders(scenario, seed, promises=promises)
    return scenario, random_plan(scenario, seed), [draw_day(scenario, seed, n) for n in range(DAYS)]


def disagreements(seeds):
    """The seeds and widths for which any call's time, or any mean cost, is not the same."""
    found = []
    for seed in seeds:
        scenario, plan, days = random_case(seed)
        outcomes = [simulate(scenario, plan, day=day) for day in days]
        calls = [(call.arrive_ms, call.depart_ms) for each in outcomes for call in each.calls]
        for lanes in (1, WIDE):
            tables = build_tables(scenario, days, lanes)
            rows = plan_to_rows(tables.rules, plan.trips)
            trips = run_trips(tables, rows)
            costs = itemize(scenario.costs, tables, trips, rows)
            means = {key: fsum(each.metrics[key] for each in outcomes) / DAYS for key in costs}
            times = list(zip(trips.arrive_ms.flat, trips.leave_ms.flat, strict=True))
            if (times, costs, width(tables.batches.initial_states)) != (calls, means, lanes):
                found.append((seed, lanes))
    return found
