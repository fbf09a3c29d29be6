"""The study from end to end, on a tiny line with a token search."""

import csv
import itertools
import json
import re
import shlex
from pathlib import Path

import pytest

from optimizers.driver import EFFORTS, Search
from scenarios import load_scenario, read_plan
from sim import Plan, simulate
from simrun.running import runner
from simrun.running.experiment import prepare
from simrun.studies.reproduce.design import list_cases
from simrun.studies.reproduce.files import WRITERS
from simrun.studies.reproduce.rows import list_riders
from tests.builders import CASES

LINE = CASES / "through-terminal"
TRAFFIC = {"route.run_time_cv": 0.2, "service.conventional_trips": 5}
SMALL = ("--scenario", LINE, "--effort", "quick", "--set", "vehicle.max_modules=1")
SMALL += ("--set", "service.last_departure=08:12")


@pytest.fixture
def reproduce(simrun, monkeypatch):
    monkeypatch.setitem(EFFORTS, "quick", 0.01)
    return lambda *flags: simrun("reproduce", *SMALL, "--jobs", 1, *flags)


def test_each_accounting_changes_what_it_says():
    base = prepare(LINE, settings=TRAFFIC)
    ours, papers = (
        {case.key: case.experiment.scenario for case in list_cases(base, accounting)}
        for accounting in ("ours", "paper")
    )
    assert ours["7"] == base.scenario
    as_paper = {"route.run_time_cv": 0, "service.skipped_riders": "alight_early"}
    assert papers["7"] == load_scenario(LINE, TRAFFIC | as_paper | {"costs.walk_per_min": 0})
    assert [each.vehicle.max_modules for each in ours.values()] == [3, 3, 3, 3, 3, 4, 3, 1, 2, 3]
    assert [each.service.conventional_trips for each in ours.values()] == [5] * 7 + [None] * 3


def test_only_even_headways_in_calm_traffic_are_run_once():
    base = prepare(LINE, settings=TRAFFIC)
    fixed = [case.key for case in list_cases(base, "paper") if not case.can_vary]
    assert fixed == ["1", "even-1", "even-2", "even-3"]
    assert all(case.can_vary for case in list_cases(base, "ours"))


def test_a_journey_through_the_terminal_is_measured_round_the_loop():
    scenario = load_scenario(LINE)
    riders = list_riders(simulate(scenario, read_plan(LINE / "plan.json", scenario)))
    assert riders.distance_km.tolist() == [2.6, 2.6]
    assert riders.journey_min.sum() == pytest.approx(14.283333 + 9.483333)


def test_the_study_prints_its_tables_and_fills_its_folder(reproduce):
    flags = ("--set", "route.run_time_cv=0.2", "--set", "costs.currency=<i>[bold]")
    ran = reproduce("--runs", 2, "--out", "out", *flags)
    assert ran.status == 0, ran.err
    assert "accounting fixes route.run_time_cv" in ran.err
    assert max(map(len, ran.out.splitlines())) <= 80
    words = " ".join(ran.out.split())
    for phrase in ("a reconstruction", "not comparable", "factor of 1.5", "84,494", "<i>[bold]"):
        assert phrase in words
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(WRITERS)

    page = Path("out/report.html").read_text("utf-8")
    assert re.findall(r">Figure (\d+):", page) == [str(number) for number in range(8, 18)] * 2
    assert "<i>[bold]" not in page
    assert Path("out/table.md").read_text("utf-8").count("| *published* | *5,257* |") == 2

    study = json.loads(Path("out/study.json").read_text())["accountings"]
    calm, busy = (study[each]["scenarios"]["1"]["runs"] for each in ("paper", "ours"))
    assert calm[0] == calm[1]
    assert busy[0] != busy[1]
    with Path("out/table2.csv").open(encoding="utf-8-sig") as file:
        row = next(row for row in csv.DictReader(file) if row["accounting"] == "ours")
    assert float(row["wait_min"]) == pytest.approx((busy[0]["wait_min"] + busy[1]["wait_min"]) / 2)
    assert row["wait_min_published"] == "9386.94"


def test_each_run_has_a_search_seed_of_its_own_that_all_scenarios_share(reproduce):
    Path("spy.py").write_text(
        "from optimizers import Optimizer\n"
        "from sim import Plan, Trip\n"
        "class Spy(Optimizer):\n"
        "    def optimize(self, problem):\n"
        "        print('seed', problem.seed)\n"
        "        return Plan([Trip(8 * 3_600_000, problem.scenario.most_modules)])\n"
    )
    ran = reproduce("--accounting", "paper", "--runs", 2, "--optimizer", "spy.py:Spy", "--json")
    seeds = re.findall(r"seed (\d+)", ran.err)
    assert seeds == [seeds[0]] * 6 + [seeds[-1]] * 6
    assert seeds[0] != seeds[-1]
    assert ran.json["accountings"]["paper"]["scenarios"]["7"]["metrics"]["unserved"]["mean"] == 1
    assert "go unserved (rows 2, 3, 4, 5, 6, 7)" in next(Path("runs").glob("*/table.md")).read_text(
        "utf-8"
    )


def test_the_recorded_command_gives_the_same_study_on_two_jobs(simrun):
    flags = ("--accounting", "paper", "--runs", 1, "--seed", 3)
    first = simrun("reproduce", *SMALL, *flags, "--jobs", 1, "--json")
    again = simrun(*shlex.split(first.json["command"])[1:], "--jobs", 2, "--json")
    assert again.json == first.json


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--accounting", "papers"), "unknown accounting 'papers'"),
        (("--runs", 0), "runs is 0"),
        (("--optimizer", "none"), "'none'"),
        (("--out", "done"), "already holds results"),
    ],
)
def test_bad_input_is_refused_before_any_search(flags, message, reproduce):
    Path("done").mkdir()
    Path("done/study.json").touch()
    ran = reproduce(*flags)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert "Making" not in ran.err


def test_a_long_study_says_how_long_the_rest_will_take(reproduce, monkeypatch):
    monkeypatch.setattr("simrun.cli.terminal.monotonic", itertools.count(step=60).__next__)
    said = reproduce("--accounting", "paper", "--runs", 1).err
    assert "Making 7 plans: 29% done, about 5 min to go." in said


def test_a_search_cut_short_ends_the_study_with_no_results(reproduce, monkeypatch):
    monkeypatch.setattr(runner, "plan_replication", lambda *_: Search(Plan([]), interrupted=True))
    assert reproduce("--out", "out").status == 130
    assert not Path("out").exists()
