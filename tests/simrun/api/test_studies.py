"""``simrun.compare`` and ``simrun.sweep`` give what their commands give."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import simrun as api
from sim import InputError, InputWarning, Lever, Policy
from tests.builders import CASES

CASE = CASES / "hold"
ASKED = {"settings": {"route.run_time_cv": 0.2}, "effort": "quick", "reps": 3, "jobs": 1}
FLAGS = ("--scenario", CASE, "--set", "route.run_time_cv=0.2", "--effort", "quick", "--reps", 3)
FLAGS += ("--jobs", 1)


class Patient(Policy):
    levers = Lever.NONE

    def __init__(self, seconds=5):
        self.seconds = seconds

    def hold(self, view):
        return self.seconds


def test_compare_gives_the_commands_figures_and_writes_only_when_asked(simrun):
    policies = ["conventional", "simple-control,alpha=0.3"]
    found = api.compare(CASE, policies, **ASKED)
    assert (found.folder, list(Path().iterdir())) == (None, [])
    entry = simrun("compare", *policies, *FLAGS, "--json", "--out", "a").json["policies"][1]
    row = found.summary.loc["total_cost", policies[1]]
    assert row["mean"] == entry["metrics"]["total_cost"]["mean"]
    assert row["difference_ci95"] == entry["differences"]["total_cost"]["ci95"]
    assert list(found.metrics.total_cost[policies[1]]) == [r["total_cost"] for r in entry["runs"]]
    assert api.compare(CASE, policies, out="b", **ASKED).folder == Path("b")
    assert Path("b/comparison.json").read_bytes() == Path("a/comparison.json").read_bytes()


@pytest.mark.parametrize(
    ("policies", "labels"),
    [
        ([Patient, Patient(10)], ["Patient", "Patient 2"]),
        ({"short": Patient(5), "long": Patient(10)}, ["short", "long"]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*left unserved")
def test_instances_of_one_class_are_told_apart(policies, labels):
    found = api.compare(CASE, policies, plan=CASE / "plan.json", **ASKED).summary["mean"]
    assert list(found["hold_min"].index) == labels
    assert found["hold_min", labels[1]] == 2 * found["hold_min", labels[0]] > 0


def test_sweep_gives_the_commands_figures_and_shares_its_folder(simrun):
    vary = {"vehicle.board_s": np.array([1, 2])}
    found = api.sweep(CASE, ["conventional"], vary, **ASKED)
    assert (found.folder, list(Path().iterdir())) == (None, [])
    api.sweep(CASE, "conventional", vary, out="out", **ASKED)
    grid = ("--policy", "conventional", "--vary", "vehicle.board_s=1,2")
    ran = simrun("sweep", *grid, *FLAGS, "--out", "out", "--json")
    assert "2 of 2 cells" in ran.err
    cost = ran.json["cells"][1]["metrics"]["total_cost"]
    assert found.summary.loc["total_cost", "conventional", 2].to_dict() == cost
    assert found.metrics.total_cost["conventional", 2].mean() == pytest.approx(cost["mean"])


def test_a_cell_that_fails_is_a_warning():
    with pytest.warns(InputWarning, match="board_s=-1 failed"):
        found = api.sweep(CASE, [Patient], {"vehicle.board_s": [1, -1]}, **ASKED)
    assert found.metrics.error.notna().tolist() == [False] * 3 + [True]


SCRIPT = """
import sys, sim, simrun
class Mine(sim.Policy):
    levers = sim.Lever.NONE
    def __init__(self, seconds): self.seconds = seconds
    def hold(self, view):
        print("asked")
        return self.seconds
simrun.sweep(sys.argv[1], [Mine(int(sys.argv[2]))], reps=1, jobs=1, out="out")
"""


def test_a_scripts_own_policy_resumes_until_it_changes(tmp_path):
    def said(seconds):
        command = [sys.executable, "-c", SCRIPT, CASE, str(seconds)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr

    assert "asked" in said(5)
    assert said(5) == ""
    assert "the policy's code changed" in said(6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: api.compare(["modular", "combined"], ["a", "b"]), "unknown policy"),
        (lambda: api.compare(["modular"], ["modular", "combined"]), "Give a name, a path"),
        (lambda: api.compare(CASE, "modular"), "two policies or more"),
        (lambda: api.sweep(CASE, vary={"demand.scale": 2}), "Give a list"),
        (lambda: api.sweep(CASE, vary={"demand.scale": []}), "Give a list"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(InputError, match=words):
        call()
