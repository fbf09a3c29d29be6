"""Sweeps: the grid, and going on after any kind of stop."""

import errno
import json
import os
import random
import signal
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from simrun.running import runner
from tests.builders import CASES, stoppable

CASE = CASES / "hold"
SMALL = ("--set", "route.run_time_cv=0.2", "--set", "service.last_departure=08:10")
BASE = ("--scenario", CASE, *SMALL, "--effort", "quick", "--reps", 2)
SWEEP = ("sweep", *BASE, "--jobs", 1)
MINE = """\
import os, time, sim
from beside import SECONDS
class Mine(sim.Policy):
    levers = sim.Lever.NONE
    def __init__(self, fault=""): self.fault = fault
    def hold(self, view):
        if view.scenario.vehicle.board_s == 2:
            if self.fault == "raise": 1 / 0
            if self.fault == "die": os._exit(1)
        return SECONDS
"""


@pytest.fixture(autouse=True)
def policy_file(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "beside.py").write_text("SECONDS = 5\n")


@pytest.fixture
def searches(monkeypatch):
    """The experiments that were planned for."""
    seen, search = [], runner.plan_replication
    monkeypatch.setattr(runner, "plan_replication", lambda *a: seen.append(a[0]) or search(*a))
    return seen


def test_each_cell_is_the_run_that_its_policy_and_settings_give_alone(simrun):
    grid = ("--policy", "modular", "--policy", "mine.py:Mine", "--vary", "demand.scale=1,3")
    ran = simrun(*SWEEP, *grid, "--vary", "vehicle.max_modules=1,2", "--out", "out")
    assert (ran.status, ran.out.count("mine.py:Mine")) == (0, 4)
    table = pd.read_csv("out/sweep.csv", dtype={"total_cost": str})
    keys = ["policy", "demand.scale", "vehicle.max_modules", "replication"]
    assert (list(table)[:4], len(table), table.error.isna().all()) == (keys, 16, True)
    flags = (
        "--policy",
        "mine.py:Mine",
        "--set",
        "demand.scale=3",
        "--set",
        "vehicle.max_modules=2",
    )
    alone = simrun(*BASE, *flags, "--jobs", 1, "--json").json["runs"]
    assert table.total_cost.tolist()[-2:] == [str(run["total_cost"]) for run in alone]
    assert table.riders.tolist() == [4] * 8 + [12] * 8
    assert "demand.scale" in Path("out/report.html").read_text(encoding="utf-8")


def test_cells_that_differ_in_nothing_that_matters_share_one_search(simrun, searches):
    grid = ("--policy", "modular", "--vary", "vehicle.turnaround_s=0,600,600")
    cells = simrun(*SWEEP, *grid, "--vary", "service.conventional_trips=1,2", "--json").json[
        "cells"
    ]
    assert (len(cells), len(searches), len({cell["plan"] for cell in cells})) == (4, 1, 1)


def test_the_order_of_the_varied_keys_does_not_make_another_sweep(simrun):
    one, other = ("--vary", "vehicle.board_s=1,2"), ("--vary", "vehicle.alight_s=1")
    simrun(*SWEEP, "--policy", "conventional", *one, *other, "--out", "out")
    again = simrun(*SWEEP, "--policy", "conventional", *other, *one, "--out", "out")
    assert (again.status, "2 of 2 cells" in again.err) == (0, True)


def test_the_same_command_finds_its_folder_and_a_wider_grid_adds_to_one(simrun, searches):
    grid = ("--policy", "modular", "--vary")
    first, again = (simrun(*SWEEP, *grid, "vehicle.board_s=1,2") for _ in range(2))
    assert (again.out, "2 of 2 cells" in again.err, len(searches)) == (first.out, True, 2)
    (folder,) = Path("runs").iterdir()
    assert simrun(*SWEEP, *grid, "vehicle.board_s=1,2,3", "--out", folder).status == 0
    assert len(searches) == 3
    narrower = simrun(*SWEEP, *grid, "vehicle.board_s=1", "--out", folder)
    assert (narrower.status, "which this one lacks" in narrower.err) == (2, True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("mine.py", MINE.replace("return SECONDS", "return 9")), "the policy's code changed"),
        (("beside.py", "SECONDS = 9\n"), "the policy's code changed"),
        (("riders.csv", "origin,destination,time\nA,B,08:10\n"), "the scenario changed"),
    ],
)
def test_changed_inputs_are_noticed_and_never_mixed_in(simrun, change, words):
    Path("riders.csv").write_text("origin,destination,time\nA,D,08:10\n")
    command = (*SWEEP, "--policy", "mine.py:Mine", "--set", "demand.riders=riders.csv", "--json")
    before = simrun(*command, "--out", "out").json
    Path(change[0]).write_text(change[1])
    refused = simrun(*command, "--out", "out")
    assert (refused.status, words in refused.err) == (2, True)
    assert json.loads(Path("out/sweep.json").read_text()) == before
    forced = simrun(*command, "--out", "out", "--force").json
    assert before != forced == simrun(*command, "--out", "new").json


@pytest.mark.parametrize(
    ("fault", "words"), [("raise", "mine.py, line 8"), ("die", "process died")]
)
def test_a_failing_cell_is_reported_and_the_rest_go_on(simrun, fault, words):
    grid = ("--policy", f"mine.py:Mine,fault={fault}", "--vary", "vehicle.board_s=1,2,3,-1")
    ran = simrun(*SWEEP, *grid, "--jobs", 2 if fault == "die" else 1, "--out", "out")
    assert (ran.status, ran.err.count("failed:"), words in ran.err) == (1, 2, True)
    table = pd.read_csv("out/sweep.csv")
    assert table["vehicle.board_s"][table.error.isna()].tolist() == [1, 1, 3, 3]
    assert table["vehicle.board_s"][table.error.notna()].tolist() == [2, -1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--vary", "vehicle.max_module=1,2"], "max_modules"),
        (["--vary", "demand.scale"], "write it like"),
        (["--vary", "route.run_time_cv=0,1"], "given twice, here and as --set route.run_time_cv="),
        (["--vary", "demand.scale=1", "--vary", "demand.scale=2"], "in one --vary"),
        (["--policy", "even-headway,alpha=1", "--vary", "alpha=0,1"], "',alpha=1' in --policy"),
        (["--policy", "modula"], "Did you mean 'modular'?"),
        (["--vary", f"costs.per_trip={','.join(map(str, range(10_001)))}"], "the limit is 10,000"),
    ],
)
def test_a_grid_that_cannot_run_is_refused_before_any_work(simrun, flags, words):
    ran = simrun(*SWEEP, *flags)
    assert (ran.status, words in ran.err, Path("runs").exists()) == (2, True, False)


def test_it_goes_on_after_a_full_disk_and_a_damaged_cell(simrun, monkeypatch):
    command = (*SWEEP, "--policy", "conventional", "--vary", "vehicle.board_s=1,2")
    simrun(*command, "--out", "whole")
    for writes in range(8):
        with monkeypatch.context() as patch:
            left = iter(range(writes))

            def fsync(descriptor, left=left):
                if next(left, None) is None:
                    raise OSError(errno.ENOSPC, "No space left on device")

            patch.setattr(os, "fsync", fsync)
            ran = simrun(*command, "--out", f"out{writes}")
        assert (ran.status, "No space left" in ran.err) == (2, True)
        if damaged := next(Path(f"out{writes}").glob("cells/*"), None):
            damaged.write_text('{"format": 1, "ru')
        assert simrun(*command, "--out", f"out{writes}").status == 0
        assert Path(f"out{writes}/sweep.csv").read_bytes() == Path("whole/sweep.csv").read_bytes()


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
def test_a_sweep_killed_at_random_moments_ends_with_the_same_table(simrun, tmp_path):
    Path("beside.py").write_text("import time\ntime.sleep(0.03)\nSECONDS = 5\n")
    values = ",".join(map(str, range(16)))
    flags = [*map(str, SWEEP), "--policy", "mine.py:Mine", "--vary", f"vehicle.alight_s={values}"]
    simrun(*flags, "--out", "whole")
    rng, saved = random.Random(0), 0
    for how, jobs in ((signal.SIGKILL, "1"), (signal.SIGINT, "2"), (signal.SIGKILL, "2")):
        command = [sys.executable, "-m", "simrun", *flags, "--jobs", jobs, "--out", "out"]
        with stoppable(command) as sweep:
            while len(list(tmp_path.glob("out/cells/[!.]*"))) == saved and sweep.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.15))
            os.killpg(sweep.pid, how)
            said = sweep.stderr.read().decode()
        assert "Traceback" not in said
        assert how == signal.SIGKILL or "the same command goes on" in said
        saved = len(list(tmp_path.glob("out/cells/[!.]*")))
    assert 3 <= saved < 16
    assert f"{saved} of 16 cells" in simrun(*flags, "--out", "out").err
    assert Path("out/sweep.csv").read_bytes() == Path("whole/sweep.csv").read_bytes()
