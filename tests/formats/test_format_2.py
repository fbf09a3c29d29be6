"""Bookings, networks and fitted scenarios still open. The samples are never regenerated."""

import json
from pathlib import Path

from simrun.results.traces.reader import open_trace
from tests.formats.test_format_1 import fields_of_file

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


def test_a_networks_plan_replays_to_the_saved_figures_and_files(simrun):
    folder = SAMPLES / "network"
    (saved,) = json.loads((folder / "run/summary.json").read_bytes())["runs"]
    for plan in ("plan.json", "run/plan.json"):
        flags = "--scenario", folder, "--plan", folder / plan, "--json", "--out", "new", "--force"
        (again,) = simrun(*flags).json["runs"]
        assert {key: again[key] for key in saved} == saved
    for name in ("duties.csv", "riders.csv", "timetable.csv", "trace.jsonl", "summary.json"):
        assert fields_of_file(folder / "run" / name) <= fields_of_file(Path("new", name)), name


def test_a_networks_trace_tells_of_a_duty_and_of_a_change(simrun):
    def words(*flags):
        return " ".join(simrun("trace", SAMPLES / "network/run", *flags).out.split())

    assert "08:08:00 08:12:00 C A empty run" in words("--module", 1)
    assert "gets off to change buses" in words("--rider", 1)


def test_a_fitted_scenario_validates_as_it_did(simrun):
    folder = SAMPLES / "validation"
    assert simrun("validate", "--scenario", folder / "observed", "--out", "new").status == 0
    saved, again = (
        json.loads((each / "validation.json").read_bytes()) for each in (folder, Path("new"))
    )
    assert saved["format"] == 1
    assert again["measures"] == saved["measures"]
