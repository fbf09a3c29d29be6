"""Policies of the user's own: loading, parameters, workers and errors."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import simrun as api
from tests.builders import CASES

CASE = CASES / "hold"
ON_PLAN = ("--scenario", CASE, "--plan", CASE / "plan.json", "--json")
COMMAND = Path(sys.executable).with_name("simrun")

PATIENT = """\
from sim import Policy

class Patient(Policy):
    def hold(self, view):       # seconds; asked when the bus is ready
        return 15

    def skip_next(self, view):  # asked on arrival, before the doors open
        return False
"""
COUNTING = """\
from sim import Policy
from beside import STEP

calls = []

class Counting(Policy):
    on_class = 0
    on_self = 0

    def hold(self, view):
        print("noise")
        calls.append(1)
        Counting.on_class += 1
        self.on_self += 1
        return STEP * (len(calls) + Counting.on_class + self.on_self)
"""


def command(*arguments, cwd):
    """The installed command, in a process of its own."""
    return subprocess.run([COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True)


def test_the_smallest_policy_gets_a_plain_plan_made_for_its_holds(simrun):
    Path("mine.py").write_text(PATIENT)
    Path("riders.csv").write_text("origin,destination,time\nA,D,08:00\nD,A,08:20:45\n")
    flags = (
        "--scenario",
        CASE,
        "--set",
        "demand.riders=riders.csv",
        "--set",
        "costs.per_unserved=5000",
    )
    ran = simrun(
        *flags,
        "--set",
        "costs.per_module=0",
        "--set",
        "costs.per_trip=0",
        "--set",
        "costs.wait_per_min=99",
        "--policy",
        "mine.py:Patient",
        "--json",
        "--out",
        "out",
    )
    assert ran.json["policy"] == "mine.py:Patient"
    assert ran.json["runs"][0]["holds"] == 8
    plan = json.loads(Path("out/plan.json").read_text())["trips"]
    # D is 420 s out, and 465 s with three holds: a plan that ignored them would leave at 08:14.
    assert [(trip["departure"], set(trip)) for trip in plan] == [
        (departure, {"departure", "modules"}) for departure in ("08:00:00", "08:13:00")
    ]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("folder", [".", "else where"])
def test_a_file_called_policies_py_runs_and_counts_from_zero_each_time(tmp_path, folder, jobs):
    (tmp_path / folder).mkdir(exist_ok=True)
    (tmp_path / folder / "policies.py").write_text(COUNTING)
    (tmp_path / folder / "beside.py").write_text("STEP = 1\n")
    policy = f"{folder}/policies.py:Counting"
    done = command(*ON_PLAN, "--policy", policy, "--reps", 3, "--jobs", jobs, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [run["hold_min"] for run in json.loads(done.stdout)["runs"]] == [3 * 36 / 60] * 3


def test_a_module_in_the_current_folder_runs_on_two_jobs(tmp_path):
    (tmp_path / "mine.py").write_text(PATIENT)
    done = command(*ON_PLAN, "--policy", "mine:Patient", "--reps", 2, "--jobs", 2, cwd=tmp_path)
    assert json.loads(done.stdout)["metrics"]["holds"]["mean"] == 8


def test_an_error_on_a_worker_has_its_file_line_trip_stop_and_time(tmp_path):
    (tmp_path / "mine.py").write_text(
        PATIENT.replace("return 15", "return 1 / (2 - view.position)")
    )
    done = command(*ON_PLAN, "--policy", "mine.py:Patient", "--reps", 9, "--jobs", 2, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == (
        f"Replaying...\nerror: {tmp_path / 'mine.py'}, line 5: Patient.hold raised "
        "ZeroDivisionError: division by zero\n"
        "It was asked about trip 1 at stop 'C' at 08:04:44.500. That was in replication 1.\n"
    )


def test_an_installed_package_offers_a_policy_by_name(simrun, tmp_path, monkeypatch):
    info = tmp_path / "site/extra-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 1.0\n")
    entries = "[simrun.policies]\npatient = extra_policies:Patient\nbroken = missing:Class\n"
    (info / "entry_points.txt").write_text(entries)
    (tmp_path / "site/extra_policies.py").write_text(PATIENT)
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert simrun(*ON_PLAN, "--policy", "patient").json["runs"][0]["holds"] == 8
    listed = simrun("policies")
    assert {"patient", "combined", "replay"} <= set(listed.out.splitlines())
    assert "policy broken (missing:Class): could not be imported" in listed.err


def test_the_starter_runs_takes_a_parameter_and_keeps_the_rules(simrun):
    assert "new.py:MyPolicy" in simrun("new-policy", "new.py").err
    holds = [
        simrun(*ON_PLAN, "--policy", "new.py:MyPolicy", *param).json["runs"][0]["hold_min"]
        for param in ([], ["--param", "patience_s=30"])
    ]
    assert holds == [0, 0.5]
    assert not api.check_policy("new.py:MyPolicy")
    assert "exists already" in simrun("new-policy", "new.py").err


@pytest.mark.parametrize(
    ("code", "arguments", "words"),
    [
        (PATIENT, ["mine.py"], "as in mine.py:MyClass"),
        (PATIENT, ["mine.py:Patent"], "Did you mean 'Patient'?"),
        (PATIENT, ["other.py:Patient"], "other.py: cannot be read"),
        (PATIENT, ["no_such_module:Patient"], "could not be imported"),
        (PATIENT, ["mine.py:Patient", "--param", "x=1"], "no parameter 'x'. It takes none."),
        (PATIENT.replace("return 15", "return 15 +"), ["mine.py:Patient"], "mine.py, line 5"),
        (PATIENT + "import nothing_here\n", ["mine.py:Patient"], "mine.py, line 9"),
        (PATIENT.replace("(Policy)", ""), ["mine.py:Patient"], "no subclass of sim.Policy"),
        (PATIENT + "    levers = 'holds'\n", ["mine.py:Patient"], "Import Lever"),
        (PATIENT + "    hold = 15\n", ["mine.py:Patient"], "expects a method hold"),
        (PATIENT + "    def __init__(s, a): 1\n", ["mine.py:Patient"], "--param a=VALUE"),
        (PATIENT + "    def __init__(s): 1 / 0\n", ["mine.py:Patient"], "line 9: Patient() failed"),
        (
            PATIENT.replace("15", "float('nan')"),
            ["mine.py:Patient"],
            "line 4: Patient.hold returned nan",
        ),
    ],
)
def test_a_faulty_policy_gets_a_clear_message(simrun, code, arguments, words):
    Path("mine.py").write_text(code)
    ran = simrun(*ON_PLAN, "--policy", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err


def test_a_misspelt_method_is_pointed_out(simrun):
    Path("mine.py").write_text(PATIENT.replace("skip_next", "skip"))
    ran = simrun(*ON_PLAN, "--policy", "mine.py:Patient")
    assert "never calls skip. Did you mean skip_next?" in ran.err


def test_flags_before_a_command_are_not_ignored(simrun):
    assert simrun("--reps", 3, "policies").status == 2
