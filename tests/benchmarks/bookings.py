"""Policies on route300-live: on ordinary days, and when same-day bookings double for an hour."""

import warnings

import numpy as np
from attrs import evolve

import simrun
from optimizers import Evaluator
from scenarios import load_scenario
from sim import Rider, draw_day
from sim.model.clock import HOUR_MS, MINUTE_MS
from sim.model.demand import Logged
from sim.model.pattern import later_riders, of_rates
from tests.benchmarks.control import show
from tests.benchmarks.measuring import print_table

OTHERS = (
    *("modular", "conventional", "schedule-holding", "minimum-headway", "even-headway"),
    *("forward-headway", "backward-headway", "simple-control"),
)
SURGE_DAYS = 30


def run(cases, options):
    warnings.filterwarnings("ignore", "riders were left unserved")  # they have a column
    scenario = load_scenario("route300-live")
    flags = {"effort": options.effort, "jobs": options.jobs}
    combined = simrun.run(scenario, "combined", reps=options.reps, **flags)
    costs = combined.metrics.total_cost
    rows = [row("combined", combined.metrics, "")]
    for policy in OTHERS:
        result = simrun.run(scenario, policy, reps=options.reps, **flags)
        rows.append(row(policy, result.metrics, show(result.metrics.total_cost - costs)))
        if policy == "modular":
            print_forecast_error(result)
    header = ("Policy", "Total cost", "Above `combined`", "Promises kept", "Refused", "Unserved")
    print_table(f"route300-live ({options.reps} replications)", header, rows)
    rows = [
        [name, show(live), show(frozen - live)]
        for name, days in surges(scenario).items()
        for live, frozen in [with_and_without_replanning(days, combined.plan, flags)]
    ]
    header = ("Same-day bookings", "`combined`", "`replan=false` costs more by")
    print_table(f"One plan for ordinary days ({SURGE_DAYS} replications)", header, rows)


def row(policy, metrics, difference):
    bookings = (metrics.advance_bookings + metrics.same_day_bookings).sum()
    shares = (
        f"{metrics.promises_kept.mean():.1%}",
        f"{metrics.refused_bookings.sum() / bookings:.3%}",
    )
    unserved = f"{metrics.unserved.mean():.2f}"
    return [f"`{policy}`", show(metrics.total_cost), difference, *shares, unserved]


def print_forecast_error(result):
    """The evaluator forecasts promises, so with them it is not exact."""
    scenario, costs = result.scenario, result.metrics.total_cost
    days = [draw_day(scenario, 0, number) for number in costs.index]
    errors = np.array([Evaluator(scenario, [day]).cost(result.plan) for day in days]) / costs - 1
    cells = [f"{errors.mean():+.2%}", f"{errors.abs().mean():.2%}", f"{errors.abs().max():.2%}"]
    header = ("Mean", "Mean absolute", "Largest")
    print_table("The evaluator's error in a day's cost, for the modular plan", header, [cells])


def surges(scenario):
    """The second surge is a log, of which the policy's forecast knows nothing."""
    usual = later_riders(scenario.demand)[0].rates()
    cut = (
        evolve(r, start_ms=max(r.start_ms, 7 * HOUR_MS), end_ms=min(r.end_ms, 8 * HOUR_MS))
        for r in usual
    )
    extra = [rate for rate in cut if rate.start_ms < rate.end_ms]
    rng = np.random.default_rng(0)
    log = tuple(
        Logged(
            Rider(f"extra{number}", extra[index].origin, extra[index].destination, int(time_ms)),
            booked_ms=int(time_ms - rng.exponential(scenario.demand.lead_min * MINUTE_MS)),
        )
        for number, (index, time_ms) in enumerate(zip(*of_rates(extra).draw(rng), strict=True))
    )
    changes = {
        "As usual": {},
        "Doubled, and forecast": {"same_day": (*usual, *extra)},
        "Doubled, and not forecast": {"log": log},
    }
    return {
        name: evolve(scenario, demand=evolve(scenario.demand, **keys))
        for name, keys in changes.items()
    }


def with_and_without_replanning(scenario, plan, flags):
    flags = flags | {"plan": plan, "reps": SURGE_DAYS}
    return [
        simrun.run(scenario, "combined", params={"replan": replan}, **flags).metrics.total_cost
        for replan in (True, False)
    ]
