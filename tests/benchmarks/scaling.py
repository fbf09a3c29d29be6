"""Time and peak memory of a replay, at one and at ten times the riders and trips."""

import json
import pickle
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from attrs import evolve

from sim import Demand, Plan
from sim.model.clock import MINUTE_MS
from tests.benchmarks.fresh_replay import REPLAYS
from tests.benchmarks.measuring import check, duration, print_table, ratio

TIMES = 10
HEADER = ("", "Riders", "Trips", "Events", "Time", "Peak memory", "Above baseline")


def run(cases, options):
    rows = []
    for case in cases:
        day = (case.scenario, case.day.riders, case.modular_plan)
        once = replay_afresh(*day)
        rows.append(_row(case.name, once))
        for name, grow in (("denser", denser), ("longer", longer)):
            grown = replay_afresh(*grow(*day))
            check(
                grown["served"] >= 0.99 * TIMES * once["served"],
                f"{case.name}, {name}: only {grown['served']} riders were carried.",
            )
            rows.append(_row(f"{case.name}, {TIMES}x {name}", grown, once))
    print_table(f"A replay at ten times the size (best of {REPLAYS})", HEADER, rows)


def denser(scenario, riders, plan):
    """The same hours, with ten trips in every headway and ten riders in the minute before each."""
    service, rng = scenario.service, np.random.default_rng(0)
    departures = [trip.departure_ms for trip in plan.trips]
    slot_ms = service.slots_ms.step
    departures.append(departures[-1] + max(1, service.min_gap_slots) * slot_ms)
    trips = [
        evolve(trip, departure_ms=this_ms + (next_ms - this_ms) * copy // TIMES)
        for trip, (this_ms, next_ms) in zip(plan.trips, pairwise(departures), strict=True)
        for copy in range(TIMES)
    ]
    riders = [
        evolve(rider, id=f"{rider.id}.{copy}", time_ms=max(0, rider.time_ms - early_ms))
        for rider in riders
        for copy, early_ms in enumerate(rng.integers(MINUTE_MS, size=TIMES).tolist())
    ]
    service = evolve(
        service,
        slot_s=0.001,
        min_headway_s=service.min_headway_s / TIMES,
        last_departure_ms=departures[-1],
    )
    fleet = scenario.vehicle.fleet_modules
    vehicle = evolve(scenario.vehicle, fleet_modules=fleet and fleet * TIMES)
    return evolve(scenario, service=service, vehicle=vehicle), riders, Plan(trips)


def longer(scenario, riders, plan):
    """The day ten times over, one straight after the other."""
    service = scenario.service
    span_ms = (len(service.slots_ms) + service.min_gap_slots) * service.slots_ms.step
    shifts_ms = range(0, TIMES * span_ms, span_ms)
    trips = [evolve(t, departure_ms=t.departure_ms + ms) for ms in shifts_ms for t in plan.trips]
    riders = [
        evolve(rider, id=f"{rider.id}.{copy}", time_ms=rider.time_ms + ms)
        for copy, ms in enumerate(shifts_ms)
        for rider in riders
    ]
    service = evolve(service, last_departure_ms=service.last_departure_ms + shifts_ms[-1])
    return evolve(scenario, service=service), riders, Plan(trips)


def replay_afresh(scenario, riders, plan):
    tiny = (evolve(scenario, demand=Demand(tuple(riders[:1]))), Plan(plan.trips[-1:]))
    whole = (evolve(scenario, demand=Demand(tuple(riders))), plan)
    done = subprocess.run(
        [sys.executable, "-m", "tests.benchmarks.fresh_replay"],
        input=pickle.dumps(tiny) + pickle.dumps(whole),
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parents[2],
        check=True,
    )
    return json.loads(done.stdout)


def _row(name, figures, once=None):
    def cell(key, show):
        growth = f" ({ratio(figures[key] / once[key])})" if once and once[key] else ""
        return show(figures[key]) + growth

    memory = (cell(key, "{:.1f} MB".format) for key in ("peak_mb", "added_mb"))
    return [
        name,
        f"{figures['riders']:,}",
        f"{figures['trips']:,}",
        cell("events", "{:,}".format),
        cell("time_s", duration),
        *memory,
    ]
