"""Every study survives Ctrl-C and a kill, and gives the same files as if it had not stopped."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest

from simrun.running import runner
from tests.builders import CASES, stoppable

# With the file "stall", the second search of a process never ends.
OPTIMIZER = """\
import os, time
from optimizers import Optimizer
from sim import Plan, Trip

class Even(Optimizer):
    def optimize(self, problem):
        if os.path.exists("stall") and os.environ.get("HAS_SEARCHED"):
            open("stalled", "w").close()
            time.sleep(600)
        os.environ["HAS_SEARCHED"] = "yes"
        slots, size = problem.scenario.service.slots_ms, problem.scenario.most_modules
        return Plan(Trip(ms, size) for ms in slots[problem.seed % 3 :: 5])
"""
FLAGS = ("--scenario", CASES / "hold", "--set", "route.run_time_cv=0.2")
FLAGS += ("--set", "vehicle.max_modules=2", "--optimizer", "even.py:Even")
STUDIES = {
    "compare": ("compare", "modular", "fixed-capacity", "even-headway", "--reps", 3),
    "sweep": ("sweep", "--policy", "modular", "--vary", "vehicle.board_s=1,2,3", "--reps", 2),
    "tradeoff": ("tradeoff", "--values", "0.5,2", "--reps", 2),
    "reproduce": ("reproduce", "--accounting", "ours", "--runs", 1),
}


@pytest.fixture(autouse=True)
def optimizer(simrun, monkeypatch):
    Path("even.py").write_text(OPTIMIZER)
    monkeypatch.setenv("HAS_SEARCHED", "")


def files(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in Path(folder).iterdir()}


def calls_of(monkeypatch, name, stop_after=None):
    """Count the calls of one of the runner's functions, and press Ctrl-C after some."""
    seen, function = [], getattr(runner, name)

    def counted(*arguments):
        if len(seen) == stop_after:
            raise KeyboardInterrupt
        seen.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(runner, name, counted)
    return seen


@pytest.mark.parametrize("study", STUDIES)
def test_after_ctrl_c_no_finished_work_is_done_again(simrun, monkeypatch, study):
    command = (*STUDIES[study], *FLAGS, "--jobs", 1)
    with monkeypatch.context() as patch:
        all_searches, all_days = calls_of(patch, "plan_replication"), calls_of(patch, "replay")
        whole = simrun(*command, "--out", "whole")
    for name, done in (("plan_replication", 1), ("replay", len(all_days) - 1)):
        with monkeypatch.context() as patch:
            calls_of(patch, name, stop_after=done)
            stopped = simrun(*command)
        assert (stopped.status, stopped.out) == (130, "")
        assert "the same command goes on" in stopped.err
    assert f"and 1 plan are in {next(Path('runs').iterdir())} already" in stopped.err
    searches, days = calls_of(monkeypatch, "plan_replication"), calls_of(monkeypatch, "replay")
    assert simrun(*command).out == whole.out
    assert (len(searches), len(all_searches) > 1) == (0, True)
    assert len(days) == days[0][0].reps  # only the run that was under way
    (folder,) = Path("runs").iterdir()
    assert files(folder) == files("whole")


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
@pytest.mark.parametrize(
    ("study", "how", "jobs"),
    [
        ("compare", "SIGKILL", 1),
        ("tradeoff", "SIGINT", 2),
        ("reproduce", "SIGKILL", 2),
    ],
)
def test_a_study_that_gets_a_signal_resumes(simrun, study, how, jobs):
    flags = [*map(str, (*STUDIES[study], *FLAGS)), "--out", "out"]
    Path("stall").touch()
    command = [sys.executable, "-m", "simrun", *flags, "--jobs", str(jobs)]
    with stoppable(command) as process:
        while not (Path("stalled").exists() and any(Path("out").glob("*/plans/[!.]*"))):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        os.killpg(process.pid, getattr(signal, how))
        assert "Traceback" not in process.stderr.read().decode()
    Path("stall").unlink()
    assert " already." in simrun(*flags, "--jobs", 1).err
    simrun(*flags[:-1], "whole", "--jobs", 1)
    assert files("out") == files("whole")


def test_a_mended_policy_is_run_again_and_the_others_are_not(simrun, monkeypatch):
    text = "import sim\nclass Mine(sim.Policy):\n    def hold(self, view): return {}\n"
    command = ("compare", "modular", "mine.py:Mine", *FLAGS, "--jobs", 1, "--reps", 2, "--json")
    Path("mine.py").write_text(text.format("1 / 0"))
    assert simrun(*command).status == 2
    Path("mine.py").write_text(text.format(7))
    searches = calls_of(monkeypatch, "plan_replication")
    assert simrun(*command).json["policies"][1]["metrics"]["holds"]["mean"] > 0
    assert [experiment.policy.name for experiment, *_ in searches] == ["mine.py:Mine"]
