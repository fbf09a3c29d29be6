"""Comparing policies, and the trade-off."""

import json
from pathlib import Path

import pandas as pd
import pytest
from rich.cells import cell_len
from scipy import stats

from simrun.running.plugins import split_parameters
from simrun.studies.compare.differences import difference, verdict
from simrun.studies.tradeoff.savings import efficient, saving
from tests.builders import CASES

CASE = CASES / "hold"
FLAGS = ("--scenario", CASE, "--set", "route.run_time_cv=0.2", "--effort", "quick", "--jobs", 1)
PATIENT = """\
import sim
class Patient(sim.Policy):
    def __init__(self, s=15, name=""): self.s = s
    def hold(self, view): return self.s
"""


def test_a_policy_differs_from_itself_by_exactly_zero(simrun):
    Path("same.py").write_text("from policies import Combined\n")
    found = simrun("compare", "combined", "same.py:Combined", *FLAGS, "--reps", 3, "--json").json
    assert len({run["total_cost"] for run in found["policies"][1]["runs"]}) == 3
    for each in found["policies"][1]["differences"].values():
        assert (each["mean"], each["ci95"]) in [(0, 0), (None, None)]
    assert found["policies"][1]["differences"]["total_cost"]["mean"] == 0
    assert "not distinguishable" in simrun("compare", "modular", "modular", *FLAGS).out


def test_each_policy_gets_its_own_run_and_the_intervals_match_scipy(simrun):
    Path("mine.py").write_text(PATIENT)
    policies = ("mine.py:Patient,s=5", "--baseline", "modular")
    found = simrun("compare", *policies, *FLAGS, "--reps", 6, "--json", "--out", "out").json
    alone = simrun("--policy", "mine.py:Patient", "--param", "s=5", *FLAGS, "--reps", 6, "--json")
    base, mine = found["policies"]
    assert (base["policy"], mine["runs"]) == ("modular", alone.json["runs"])
    costs = [[run["total_cost"] for run in entry["runs"]] for entry in (mine, base)]
    test = stats.ttest_rel(*costs)
    low, high = test.confidence_interval()
    assert mine["differences"]["total_cost"] == {
        "mean": pytest.approx((low + high) / 2),
        "ci95": pytest.approx((high - low) / 2),
        "distinguishable": test.pvalue < 0.05,
    }
    table = pd.read_csv("out/comparison.csv").set_index(["policy", "metric"])
    assert table.difference[policies[0], "total_cost"] == pytest.approx((low + high) / 2)


@pytest.mark.parametrize(
    ("differences", "words"),
    [
        ([-5, -6, -7], "cheaper"),
        ([5, 6, 7], "dearer"),
        ([-5, 1, -2], "not distinguishable from zero"),
        ([-5], "needs more replications"),
    ],
)
def test_verdicts(differences, words):
    base = [{"cost": 100.0 * day} for day in range(len(differences))]
    runs = [{"cost": run["cost"] + extra} for run, extra in zip(base, differences, strict=True)]
    assert verdict(difference(runs, base, "cost")) == words


def test_the_table_fits_names_stay_text_and_the_chart_is_saved(simrun):
    Path("=mine.py").write_text(PATIENT)
    odd = "=mine.py:Patient,name=<script>alert(1)</script>[bold]"
    ran = simrun("compare", "replay", odd, *FLAGS, "--plan", CASE / "plan.json", "--out", "out")
    assert max(map(cell_len, ran.out.splitlines())) <= 80
    assert "<script>alert" not in Path("out/report.html").read_text(encoding="utf-8")
    assert f"'{odd}" in pd.read_csv("out/comparison.csv").policy.values
    assert simrun("plot", "out", "--out", "chart.svg").status == 0
    assert "differences from replay" in Path("chart.svg").read_text()
    Path("out/comparison.json").write_text('{"format": 1}')
    assert "is damaged" in simrun("plot", "out", "--out", "other.svg").err


def test_one_policy_is_no_comparison(simrun):
    assert "two policies or more" in simrun("compare", "modular").err


def test_parameters_follow_commas():
    assert split_parameters("a,b.py:C,x=1,y=p,q") == ("a,b.py:C", {"x": 1, "y": "p,q"})


def point(wait_min, cost, serves_all=True):
    row = {"buses": "fixed", "wait_per_min": 1, "serves_all": serves_all}
    return row | {"mean_wait_min": wait_min, "operator_cost": cost}


def test_the_saving_is_read_between_efficient_points_and_never_beyond_them():
    curve = efficient([point(4, 100), point(2, 200), point(3, 210), point(3, 9, False)], "fixed")
    assert curve == [(2, 200), (4, 100)]
    curves = {"small": curve, "large": [(1, 400), (3, 160)], "overloaded": []}
    found = saving(point(3, 120), curves)
    assert (found["fixed_buses"], found["fixed_cost"]) == ("small", 150)
    assert found["saving_share"] == pytest.approx(0.2)
    assert saving(point(1.5, 170), curves)["fixed_cost"] == 340
    assert [saving(point(wait, 1), curves)["saving_share"] for wait in (0.5, 5)] == [None, None]


def test_dearer_waiting_buys_shorter_waits_at_a_higher_operator_cost(simrun):
    riders = "".join(f"A,C,08:{minute:02}\n" for minute in [*range(0, 50, 7), 20, 20, 20, 20])
    Path("riders.csv").write_text(f"origin,destination,time\n{riders}")
    flags = (
        "--scenario",
        CASE,
        "--set",
        "demand.riders=riders.csv",
        "--set",
        "vehicle.max_modules=2",
    )
    ran = simrun(
        "tradeoff", *flags, "--values", "0.1,100", "--reps", 1, "--jobs", 1, "--out", "out"
    )
    assert "modular" in ran.out
    points = json.loads(Path("out/tradeoff.json").read_text())["points"]
    assert [row["buses"] for row in points[::2]] == [
        "modular",
        "fixed, 2 places",
        "fixed, 4 places",
    ]
    cheap, dear = points[:2]
    assert dear["mean_wait_min"] < cheap["mean_wait_min"]
    assert dear["operator_cost"] > cheap["operator_cost"]
    assert Path("out/tradeoff.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("values", ["1", "1,x", "1,-2", "1,nan"])
def test_bad_values_of_waiting(simrun, values):
    assert "two or more different numbers" in simrun("tradeoff", "--values", values).err
