"""The main command, as a user runs it."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from rich.cells import cell_len
from scipy import stats

from scenarios import load_scenario
from tests.builders import CASES

CASE = CASES / "full-bus"
REPLAY = ("--scenario", CASE, "--plan", CASE / "plan.json")
TRAFFIC = ("--set", "route.run_time_cv=0.2")


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_plan_alone_is_replayed_and_every_file_is_written(simrun):
    ran = simrun(*REPLAY, "--json", "--out", "out")
    assert ran.out == Path("out/summary.json").read_text()
    assert (ran.json["format"], ran.json["policy"], ran.json["reps"]) == (1, "replay", 1)
    for key, value in json.loads((CASE / "expected.json").read_text()).items():
        assert ran.json["metrics"][key] == {"mean": pytest.approx(value), "ci95": None}
    assert Path("out/plan.json").read_text() == (CASE / "plan.json").read_text()
    assert [(r["stop_id"], r["arrive"], r["depart"]) for r in rows("out/timetable.csv")][1] == (
        ("B", "08:02:20", "08:02:23")
    )
    assert [(r["trip"], r["wait_s"], r["served"]) for r in rows("out/riders.csv")][3:] == [
        ("2", "320.0", "True"),
        ("", "0.0", "False"),
    ]
    assert "unserved in 1 of 1 replications" in ran.err
    assert ran.err.endswith("Results are in out\n")


def test_every_event_in_the_trace_has_its_replication_time_trip_stop_and_load(simrun):
    simrun(*REPLAY, "--reps", 2, "--jobs", 1, "--out", "out")
    header, *lines = map(json.loads, Path("out/trace.jsonl").read_text().splitlines())
    assert (header["event"], header["format"], header["reps"]) == ("run", 1, 2)
    events = [line for line in lines if line["event"] != "end"]
    assert all({"replication", "time", "trip", "stop", "load"} <= line.keys() for line in events)
    assert next(line for line in events if line["event"] == "left_behind") == {
        "event": "left_behind",
        "replication": 1,
        "time": "08:02:23",
        "time_ms": 28_943_000,
        "trip": 1,
        "stop": "B",
        "position": 1,
        "load": 2,
        "rider": "4",
        "reason": "full",
    }


def test_the_table_fits_80_columns_and_shows_intervals(simrun):
    out = simrun(*REPLAY, *TRAFFIC, "--reps", 3, "--jobs", 1, "--set", f"name={'长' * 70}").out
    assert max(map(cell_len, out.splitlines())) <= 80
    assert "±" in next(line for line in out.splitlines() if "Total cost" in line)


def test_calm_switches_off_every_kind_of_chance(simrun):
    simrun("init", "line")
    toml = Path("line/scenario.toml")
    text = toml.read_text().replace("[route]", "[route]\nday_cv = 0.1")
    toml.write_text(text.replace("[service]", "[service]\ndeparture_sd_s = 60"))
    assert load_scenario("line").service.departure_sd_s == 60
    flags = ("--scenario", "line", "--policy", "conventional", "--reps", 3, "--jobs", 1, "--json")
    for more, days in (((), 3), (("--calm",), 1)):
        assert len({run["total_cost"] for run in simrun(*flags, *more).json["runs"]}) == days


def test_the_table_gives_the_most_modules_needed_on_any_day(simrun, token_search):
    flags = ("--scenario", "riverside", "--policy", "conventional", "--reps", 3, "--jobs", 1)
    ran = simrun(*flags, "--set", "service.departure_sd_s=400", "--out", "run")
    runs = json.loads(Path("run/summary.json").read_text())["runs"]
    needed = [run["modules_needed"] for run in runs]
    assert min(needed) < max(needed)
    assert re.search(rf"the most on any day +{max(needed)} *\n", ran.out)


def test_intervals_match_scipy(simrun):
    summary = simrun(*REPLAY, *TRAFFIC, "--reps", 5, "--jobs", 1, "--json").json
    costs = [run["total_cost"] for run in summary["runs"]]
    low, high = stats.ttest_1samp(costs, 0).confidence_interval()
    assert summary["metrics"]["total_cost"] == pytest.approx(
        {"mean": (low + high) / 2, "ci95": (high - low) / 2}
    )


def test_the_same_arguments_print_the_same_bytes_on_any_jobs_and_hash_seed(tmp_path):
    command = [sys.executable, "-m", "simrun", "--reps", "3", "--effort", "quick", "--json"]
    printed = [
        subprocess.run(
            [*command, "--jobs", number, "--out", number],
            env={**os.environ, "PYTHONHASHSEED": number},
            cwd=tmp_path,
            capture_output=True,
            check=True,
        ).stdout
        for number in "12"
    ]
    assert printed[0] == printed[1]
    assert (tmp_path / "1/trace.jsonl").read_bytes() == (tmp_path / "2/trace.jsonl").read_bytes()
    assert len({run["total_cost"] for run in json.loads(printed[0])["runs"]}) == 3


def test_the_recorded_command_repeats_the_run(simrun):
    first = simrun("--scenario", CASE, *TRAFFIC, "--set", "name=a 'b'", "--seed", 4, "--out", "a")
    record = json.loads(Path("a/run.json").read_text())
    assert (record["seed"], len(record["sha256"])) == (4, 3)
    assert simrun(*shlex.split(record["command"])[1:]).out == first.out


def test_a_result_folder_stands_for_its_plan_and_parameters_may_follow_commas(simrun):
    simrun(*REPLAY, "--out", "first")
    flags = ("--scenario", CASE, "--plan", "first", "--json", "--policy")
    inline = simrun(*flags, "schedule-holding,slack_s=6").json
    assert inline == simrun(*flags, "schedule-holding", "--param", "slack_s=6").json
    assert inline["runs"][0]["holds"] > 0


def test_with_rates_each_replication_has_its_own_bookings_and_plan(simrun):
    Path("rates.csv").write_text("origin,destination,start,end,per_hour\nA,C,8:00,8:50,12\n")
    arguments = ("--scenario", CASE, "--set", "demand.rates=rates.csv", "--effort", "quick")
    runs = simrun(*arguments, "--reps", 3, "--jobs", 1, "--json", "--out", "out").json["runs"]
    assert [run["unserved"] for run in runs] == [0, 0, 0]
    departures = dict.fromkeys("123", ())
    for row in rows("out/timetable.csv"):
        departures[row["replication"]] += (row["arrive"],) * (row["position"] == "0")
    assert len(set(departures.values())) == 3


def test_results_are_never_replaced_unasked(simrun):
    simrun(*REPLAY), simrun(*REPLAY), simrun(*REPLAY, "--out", "out")
    assert len(list(Path("runs").iterdir())) == 2
    Path("out/notes.txt").write_text("mine")
    Path("out/front.csv").write_text("of the earlier run")
    refused = simrun(*REPLAY, "--seed", 9, "--out", "out")
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert json.loads(Path("out/summary.json").read_text())["seed"] == 0
    assert simrun(*REPLAY, "--seed", 9, "--out", "out", "--force", "--json").json["seed"] == 9
    assert (Path("out/notes.txt").exists(), Path("out/front.csv").exists()) == (True, False)


def test_a_failed_run_leaves_earlier_results_whole_and_no_folder_of_its_own(simrun):
    Path("bad.py").write_text("import sim\nclass Bad(sim.Policy):\n  def hold(s, v): 1 / 0\n")
    simrun(*REPLAY, "--out", "out")
    before = {path.name: path.read_bytes() for path in Path("out").iterdir()}
    assert simrun(*REPLAY, "--policy", "bad.py:Bad", "--out", "out", "--force").status == 2
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == before
    assert simrun(*REPLAY, "--policy", "bad.py:Bad").status == 2
    assert list(Path("runs").iterdir()) == []


def test_even_force_does_not_replace_the_scenarios_own_riders(simrun):
    shutil.copytree(CASE, "mine")
    ran = simrun("--scenario", "mine", "--out", "mine", "--force")
    assert (ran.status, "is an input of this run" in ran.err) == (2, True)
    assert Path("mine/riders.csv").read_bytes() == (CASE / "riders.csv").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--scenario", "nowhere.toml"], "nowhere.toml: there is no such file"),
        (["--policy", "combind"], "Did you mean 'combined'?"),
        (["--policy", "replay"], "Add --plan"),
        (["--optimizer", "anealing"], "Did you mean 'annealing'?"),
        (["--effort", "fast"], "quick, normal, thorough"),
        (["--set", "vehicle.max_module=4"], "max_modules"),
        (["--set", "vehicle.board_s=-1"], "vehicle.board_s"),
        (["--set", "costs.per_trip=nan"], "costs.per_trip"),
        (["--reps", "0"], "1 or more"),
        (["--seed", "-1"], "0 or more"),
        (["--jobs", "0"], "1 or more"),
        (["--time-limit", "nan"], "above 0"),
        (["--plan", "nowhere.json"], "nowhere.json"),
        ([*REPLAY, "--set", "service.min_headway_s=600"], "plan.json: trip 2 (08:05:00)"),
        ([*REPLAY, "--out", CASE / "plan.json"], "is a file"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(simrun, arguments, words):
    ran = simrun(*arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert words in ran.err
    assert list(Path().iterdir()) == []


def test_users_text_stays_text(simrun):
    shutil.copytree(CASE, "mine")
    stops = Path("mine/stops.csv")
    stops.write_text(stops.read_text().replace("B,B", "B,=1+1"))
    name = 'name="[bold]:bus:\\u001b[2J"'
    ran = simrun("--scenario", "mine", "--plan", "mine/plan.json", "--set", name, "--out", "out")
    assert "[bold]:bus:\\x1b[2J" in ran.out
    assert rows("out/timetable.csv")[1]["stop_name"] == "'=1+1"


def test_help_imports_nothing_heavy():
    code = (
        "import sys, simrun.cli\n"
        "try: simrun.cli.main(['--help'])\n"
        "finally: assert not {'numba', 'numpy', 'pandas', 'plotly'} & sys.modules.keys()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, "--policy" in done.stdout) == (0, True), done.stderr
