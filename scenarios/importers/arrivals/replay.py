"""Replay observed departures in SimPy, and measure trips in the same way as observed ones."""

import numpy as np
from attrs import evolve

from scenarios.arrays import Floats
from sim import Plan, Scenario, Trip, draw_day, simulate


def replay_departures(scenario: Scenario, starts_ms: Floats, seed: int, replication: int) -> Floats:
    """When each trip leaves each position, or reaches the last, if it starts as observed."""
    plan = Plan(
        Trip(start_ms, scenario.most_modules) for start_ms in starts_ms.astype(int).tolist()
    )
    service = evolve(
        scenario.service,
        first_departure_ms=plan.trips[0].departure_ms,
        last_departure_ms=plan.trips[-1].departure_ms,
        slot_s=0.001,
        min_headway_s=0,
        departure_sd_s=0,
    )
    free = evolve(scenario, service=service, vehicle=evolve(scenario.vehicle, fleet_modules=None))
    last, outcome = (
        scenario.route.last_position,
        simulate(free, plan, day=draw_day(free, seed, replication)),
    )
    times_ms = [
        call.arrive_ms if call.position == last else call.depart_ms for call in outcome.calls
    ]
    return np.array(times_ms, float).reshape(len(plan.trips), -1)


def variance_within(period_ms: int, starts_ms: Floats, values: Floats) -> float:
    """The variance about the mean for the period of departure. It is NaN if no period has two."""
    known = ~np.isnan(values)
    periods, period = np.unique(starts_ms[known] // period_ms, return_inverse=True)
    means = np.bincount(period, values[known]) / np.bincount(period)
    freedom = len(period) - len(periods)
    return float(((values[known] - means[period]) ** 2).sum() / freedom) if freedom else np.nan
