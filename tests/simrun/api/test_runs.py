"""The Python API, and the helper that tests a policy."""

import random

import pandas as pd
import pytest

import simrun as api
from sim import InputError, InputWarning, Policy, PolicyError
from tests.builders import CASES

CASE = CASES / "hold"
TRAFFIC = {"route.run_time_cv": 0.01}


class Patient(Policy):
    def __init__(self, seconds=15):
        self.seconds = seconds

    def hold(self, view):
        return self.seconds


@pytest.mark.filterwarnings("ignore:riders were left unserved")
def test_the_frames_and_the_saved_folder_are_those_of_the_command(simrun, tmp_path):
    result = api.run(CASE, plan=CASE / "plan.json", reps=2, settings=TRAFFIC, jobs=1)
    flags = ("--scenario", CASE, "--plan", CASE / "plan.json", "--reps", 2, "--jobs", 1)
    summary = simrun(*flags, "--set", "route.run_time_cv=0.01", "--json", "--out", "cli").json
    assert result.metrics.replace({float("nan"): None}).to_dict("records") == summary["runs"]
    assert result.summary.replace({float("nan"): None}).to_dict("index") == summary["metrics"]
    assert (len(result.calls), len(result.riders)) == (2 * 10, 2 * 4)
    assert result.calls.hold_s.sum() == result.events.hold_s.sum() == 60
    assert list(result.riders) == list(pd.read_csv("cli/riders.csv"))
    saved = result.save("python")
    for path in (tmp_path / "cli").iterdir():
        assert (saved / path.name).read_bytes() == path.read_bytes(), path.name
    with pytest.raises(InputError, match="already holds results"):
        result.save("python")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_class_an_instance_and_a_local_class_all_run(jobs):
    class Local(Policy):
        def hold(self, view):
            return 60

    scenario = api.load_scenario(CASE)
    for policy in (Local, Local()):
        result = api.run(scenario, policy, plan=CASE / "plan.json", reps=2, jobs=jobs)
        assert result.metrics.hold_min.tolist() == [8, 8]


def test_parameters_reach_the_policy():
    result = api.run(CASE, Patient, params={"seconds": 60}, plan=CASE / "plan.json")
    assert result.summary.loc["hold_min", "mean"] == 8


def test_unserved_riders_are_a_warning():
    with pytest.warns(InputWarning, match="unserved"):
        api.run(CASES / "full-bus", plan=CASES / "full-bus/plan.json")


def test_check_policy_counts_the_decisions_that_were_cut_back():
    assert not api.check_policy(Patient, {"seconds": 0}, days=5)
    assert all("hold of 500 s" in reason for reason in api.check_policy(Patient(500), days=5))
    assert api.check_policy(Patient(500), scenario=CASE, days=1).total() > 0


def test_check_policy_finds_a_forgotten_first_trip():
    class Careless(Policy):
        def hold(self, view):
            return max(0, 60 - view.forward_headway_s)

    with pytest.raises(PolicyError, match=r"(?s)TypeError.*trip 1 .*test day 1"):
        api.check_policy(Careless)


def test_check_policy_finds_chance_that_is_not_seeded():
    class Unseeded(Policy):
        def hold(self, view):
            return random.random()

    with pytest.raises(PolicyError, match=r"view\.rng"):
        api.check_policy(Unseeded)
