"""A trace with bookings and promises still opens. The samples are never regenerated."""

import json
from pathlib import Path

from simrun.results.traces.reader import open_trace

SAMPLES = Path(__file__).parent / "2"


def test_the_trace_and_a_new_replay_both_give_the_saved_figures(simrun):
    (saved,) = json.loads((SAMPLES / "run/summary.json").read_bytes())["runs"]
    (again,) = simrun("--scenario", SAMPLES, "--plan", SAMPLES / "plan.json", "--json").json["runs"]
    for metrics in (open_trace(SAMPLES / "run").outcome(1).metrics, again):
        assert {key: metrics[key] for key in saved} == saved


def test_the_trace_tells_of_a_promise(simrun):
    story = " ".join(simrun("trace", SAMPLES / "run", "--rider", "early").out.split())
    assert "is promised trip 1, at 08:02:20" in story
    assert "The promise was kept" in story
