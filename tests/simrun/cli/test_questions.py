"""What `simrun trace` answers: waits, bunching and reasons."""

import pytest

import simrun as library
from sim import Plan, Trip
from tests.builders import at, square, trips

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning")


@pytest.fixture
def trace(simrun, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")

    def run(scenario, plan, *flags, policy=None):
        folder = library.run(scenario, policy, plan=plan, jobs=1).save("run", force=True)
        ran = simrun("trace", folder, *flags)
        return [" ".join(line.split()) for line in (ran.out + ran.err).splitlines()[2:] if line]

    return run


def test_the_longest_waits_come_first_with_their_causes(trace):
    riders = [("A", "D", 0)] * 2 + [
        ("B", "D", 10),
        ("C", "D", 20),
        ("B", "C", 500),
        ("B", "C", 9000),
    ]
    plan = Plan([Trip(at(0), 1), Trip(at(300), 1, {2}), Trip(at(600), 1)])
    assert trace(square(riders), plan, "--waits")[2:] == [
        "unserved 6 10:30:00 B came after the last trip",
        "14 min 23 s 4 08:00:20 C 3 trip 1 was full; trip 2 skipped the stop",
        "7 min 10 s 3 08:00:10 B 2 trip 1 was full",
        "4 min 5 08:08:20 B 3 came 57 s after trip 2, in a gap of 4 min 57 s that the "
        "departures left",
    ]
    assert len(trace(square(riders), plan, "--waits", "--stop", "C")) == 3
    assert len(trace(square(riders), plan, "--waits", "--trip", "3", "--from", "8:05")) == 3


def test_bunching_is_placed_at_its_first_stop_between_its_two_trips(trace):
    plan = Plan(
        [Trip(at(0), 1), Trip(at(300), 1, holds_ms={1: 100_000, 2: 90_000}), Trip(at(600), 1)]
    )
    scenario = square([("D", "E", 430)], stops=6)
    lines = trace(scenario, plan, "--bunching")
    assert lines[0].startswith("Bunching began 1 time.")
    assert lines[2:] == [
        "08:14:40 2, 3 C 5 min 1 min 50 s trip 2 spent 3 min 10 s more held; close at 4 stops"
    ]
    assert "gap of 8 min 10 s that had grown from 5 min" in trace(scenario, plan, "--waits")[2]
    assert trace(scenario, trips(0, 300), "--bunching")[0].startswith("Bunching began 0 times.")


def test_why_tells_of_the_holds_and_skips_that_were_not_made(trace):
    scenario = square(
        [("A", "B", 0)] + [("A", "D", 0)] * 40 + [("B", "D", 170), ("C", "D", 0)],
        vehicle={"module_capacity": 50},
    )
    asked = scenario, trips(0, 1200), "--trip", "1"
    text = "\n".join(trace(*asked, "--why", policy="combined"))
    assert "no hold: nobody to wait for; expected loss" in text
    assert "no skip: 1 waiting there; expected loss" in text
    assert "no hold" not in "\n".join(trace(*asked, policy="combined"))
    assert "gave no reason" in trace(*asked, "--why")[-1]
    log = trace(scenario, trips(0, 300), "--why", "--stop", "B", policy="even-headway")
    assert log[1].endswith("depart: no hold: the first or last trip")
    assert len(log) == 3


def test_questions_that_do_not_go_together_are_refused(simrun):
    ran = simrun("trace", "run", "--waits", "--csv", "-")
    assert (ran.status, "does not go with --csv" in ran.err) == (2, True)
