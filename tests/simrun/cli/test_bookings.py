"""Uncertain riders and promises through the commands, and plans that count on control."""

import csv
import json
from pathlib import Path

import pytest

from optimizers.driver import EFFORTS
from scenarios import load_scenario
from simrun.results.traces.reader import open_trace

QUICK = ("--effort", "quick", "--jobs", 1)
LIVE = (
    *("--set", "demand.same_day=0.5", "--set", "demand.walk_ups=0.5"),
    *("--set", "demand.cancel_share=0.2", "--set", "demand.no_show_share=0.1"),
    *("--set", "demand.punctuality_s=60", "--set", "service.promise_window_s=120"),
)


@pytest.fixture
def town(simrun, monkeypatch):
    monkeypatch.setitem(EFFORTS, "quick", 0.03)
    assert simrun("init", "town").status == 0
    return lambda *arguments: simrun("--scenario", "town", *QUICK, *arguments)


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_the_files_and_the_trace_all_tell_of_promises(town, simrun):
    ran = town(*LIVE, "--reps", 3, "--out", "run")
    for label in ("Promises kept", "Bookings refused", "Mean wait, walk-ups"):
        assert label in ran.out
        assert label in Path("run/report.html").read_text(encoding="utf-8")
    riders = rows("run/riders.csv")
    assert {row["status"] for row in riders} == {"booked", "walk-up", "cancelled", "no-show"}
    assert not any(row["promised_s"] for row in riders if row["status"] == "walk-up")
    trace, runs = open_trace(Path("run")), json.loads(Path("run/summary.json").read_bytes())["runs"]
    assert [trace.outcome(number).metrics for number in (1, 2, 3)] == runs
    kept = next(row for row in riders if row["promise_kept"].lower() == "true")
    story = simrun(
        "trace", "run", "--rider", kept["rider_id"], "--replication", kept["replication"]
    )
    assert "is promised trip" in story.out
    assert "The promise was kept" in " ".join(story.out.split())


def test_the_plan_does_not_depend_on_what_the_log_says_of_the_day(town):
    header, *bookings = Path("town/riders.csv").read_text().splitlines()
    commas = header.count(",")
    plans = []
    for status, later in (("booked", 0), ("no-show", 30)):
        walk_up = ",".join(bookings[0].split(",")[:3]) + "," * (commas - 2)
        log = [f"{row},{status}" for row in bookings] + [f"{walk_up},walk-up"] * later
        Path("town/riders.csv").write_text("\n".join([f"{header},status", *log]))
        assert town("--set", "demand.walk_ups=0.3", "--out", status).status == 0
        plans.append(Path(status, "plan.json").read_text())
    assert plans[0] == plans[1]


def test_the_exported_times_are_those_that_the_buses_typically_kept(town, simrun):
    assert town("--reps", 5, "--out", "run").status == 0
    ran = simrun("export-gtfs", "run", "--sheet-only", "--out", "sheet")
    assert "medians of 5 replications under combined" in ran.out
    calls, last = rows("run/timetable.csv"), len(load_scenario("town").route.links)
    sheet = rows("sheet/dispatch.csv")
    for trip in sheet:
        ends = [
            c["arrive"] for c in calls if (c["trip"], int(c["position"])) == (trip["trip"], last)
        ]
        assert trip["ends"] == sorted(ends)[2][:8]
    assert any(trip["holds"] for trip in sheet)


def test_a_plan_made_for_control_warns_wherever_it_is_followed_without_it(town, simrun):
    assert town("--out", "run").status == town("--policy", "modular", "--out", "plain").status == 0
    warning, export = "was made for combined", ("export-gtfs", "--sheet-only", "--scenario", "town")
    assert warning in town("--plan", "run").err
    assert warning in town("--plan", "run/plan.json", "--policy", "modular").err
    assert warning in simrun(*export, "--plan", "run/plan.json").err
    compare = ("compare", "modular", "combined", "--scenario", "town", "--reps", 2, *QUICK)
    assert simrun(*compare, "--plan", "run").err.count(warning) == 1
    assert warning not in town("--plan", "run", "--policy", "combined").err
    assert "was made for" not in town("--plan", "plain").err

    document = json.loads(Path("run/plan.json").read_bytes())
    del document["made_for"]  # as in an older result folder
    Path("run/plan.json").write_text(json.dumps(document))
    assert warning in town("--plan", "run").err


def test_a_copy_of_the_live_scenario_stands_alone(simrun):
    assert simrun("init", "mine", "--from", "route300-live").status == 0
    assert load_scenario("mine").demand == load_scenario("route300-live").demand
    assert "../" not in Path("mine/scenario.toml").read_text(encoding="utf-8")


def test_a_run_warns_if_far_too_few_promises_are_kept(town):
    Path("slow.py").write_text(
        "import sim\nclass Slow(sim.Policy):\n    def hold(self, view):\n        return 120\n"
    )
    promises = ("--set", "service.promise_window_s=60")
    assert "promises were kept" not in town(*promises, "--policy", "modular", "--out", "a").err
    assert "promises were kept" in town(*promises, "--policy", "slow.py:Slow", "--plan", "a").err
