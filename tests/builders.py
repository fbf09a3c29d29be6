"""Small scenarios for tests, made by hand or at random."""

import csv
import random
import signal
import subprocess
from pathlib import Path

import pytest
from attrs import evolve

from sim import (
    Costs,
    Demand,
    Lever,
    Link,
    Plan,
    Rider,
    Route,
    Scenario,
    Service,
    Stop,
    Trip,
    Vehicle,
)
from simrun.testing.random_cases import crowded_scenario as crowded_scenario
from simrun.testing.random_cases import random_plan as random_plan
from simrun.testing.random_cases import with_uncertain_riders as with_uncertain_riders

CASES = Path(__file__).parent / "cases"
SHARED = Path(__file__).parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is not here")

EIGHT = 8 * 3_600_000


def at(seconds):
    """The clock's milliseconds, `seconds` after 08:00."""
    return EIGHT + round(seconds * 1000)


def square(riders=(), *, stops=4, loop=True, cv=0.0, vehicle=None, service=None, costs=None):
    """Stops A, B, ... 120 s apart. Riders are (origin, destination, seconds after 08:00)."""
    ids = [chr(ord("A") + index) for index in range(stops)]
    return Scenario(
        name="square",
        route=Route(
            tuple(Stop(id_, id_) for id_ in ids), (Link(1300, 120),) * (stops - (not loop)), cv
        ),
        demand=Demand(
            tuple(
                Rider(str(number), ids.index(origin), ids.index(destination), at(seconds))
                for number, (origin, destination, seconds) in enumerate(riders, start=1)
            )
        ),
        vehicle=Vehicle(**{"module_capacity": 2, **(vehicle or {})}),
        service=Service(
            **{"first_departure_ms": at(0), "last_departure_ms": at(3600), **(service or {})}
        ),
        costs=Costs(**(costs or {})),
    )


def stoppable(command):
    """Start a process in a group of its own, which heeds Ctrl-C even if this one does not."""
    return subprocess.Popen(
        command,
        start_new_session=True,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def trips(*departures_s, modules=1):
    return Plan(Trip(at(seconds), modules) for seconds in departures_s)


def tiny_problem(seed):
    """A scenario and levers with few enough plans to try them all."""
    lower, most_stops, slots = [
        (Lever.NONE, 5, 7),
        (Lever.SKIPS, 4, 5),
        (Lever.HOLDS, 3, 3),
        (Lever.SKIPS | Lever.HOLDS, 3, 3),
    ][seed % 4]
    scenario = crowded_scenario(seed, most_stops=most_stops, most_riders=14, slots=slots)
    rng = random.Random(seed)
    service = evolve(scenario.service, min_headway_s=rng.choice([30, 60]), max_hold_s=20)
    vehicle = evolve(
        scenario.vehicle, max_modules=min(scenario.vehicle.max_modules, 2 + (not lower))
    )
    scenario = evolve(scenario, service=service, vehicle=vehicle)
    return scenario, Lever.DEPARTURES | Lever.FORMATIONS | lower


def read_rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
