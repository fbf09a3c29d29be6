"""A Dask scheduler and workers on loopback, in other folders. The scheduler has no simrun."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from tests.builders import CASES

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")

CASE = CASES / "through-terminal"
FLAGS = ("--scenario", CASE, "--set", "route.run_time_cv=0.2", "--effort", "quick", "--json")
POLICY = """\
import os, pathlib, time, sim
from helpers.rule import seconds

class Mine(sim.Policy):
    calls = 0

    def hold(self, view):
        Mine.calls += 1
        if Mine.calls == 1 and "WORKER_LOG" in os.environ:
            with open(os.environ["WORKER_LOG"], "a") as log:
                log.write("began\\n")
            time.sleep(0.05)
        return seconds(view) + Mine.calls
"""
NO_SIMRUN = """\
import sys
sys.modules.update(dict.fromkeys(["sim", "policies", "optimizers", "scenarios", "simrun"]))
"""


def dask(folder, *arguments, **environment):
    folder.mkdir()
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    return subprocess.Popen(
        [*command, "--dashboard-address", "127.0.0.1:0"],
        cwd=folder,
        env=os.environ | environment,
        stderr=subprocess.DEVNULL,
    )


def wait_until(is_so):
    deadline = time.monotonic() + 120
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    root = tmp_path_factory.mktemp("cluster")
    found = root / "scheduler.json"
    (root / "sitecustomize.py").write_text(NO_SIMRUN)
    flags = ("scheduler", "--port", "0", "--scheduler-file", found)
    processes = [dask(root / "scheduler", *flags, PYTHONPATH=str(root))]
    try:
        wait_until(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        for name in ("one", "two"):
            options = ("--nthreads", "1", "--no-nanny")
            processes.append(dask(root / name, "worker", address, *options, WORKER_LOG="log"))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1], root / "one/log"
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(autouse=True)
def policy_file(tmp_path):
    (tmp_path / "policies.py").write_text(POLICY)
    (tmp_path / "helpers").mkdir()
    (tmp_path / "helpers/__init__.py").touch()
    (tmp_path / "helpers/rule.py").write_text("def seconds(view): return 9 * view.rng.random()\n")


def same_here_and_there(simrun, address, *arguments):
    here = simrun(*arguments, *FLAGS, "--jobs", 1, "--out", "here", "--force")
    there = simrun(*arguments, *FLAGS, "--scheduler", address, "--out", "there", "--force")
    assert there.json == here.json
    for path in Path("here").glob("*.*"):
        assert Path("there", path.name).read_bytes() == path.read_bytes(), path.name
    return here.json


@pytest.mark.parametrize(
    "arguments",
    [
        ("compare", "modular", "policies.py:Mine"),
        ("sweep", "--policy", "policies.py:Mine", "--vary", "vehicle.board_s=1,2,3"),
        ("--set", "demand.rates=rates.csv", "--policy", "policies.py:Mine"),
    ],
    ids=["compare", "sweep", "rates"],
)
def test_a_cluster_gives_the_same_bytes(simrun, cluster, arguments):
    Path("rates.csv").write_text("origin,destination,start,end,per_hour\nA,C,8:00,8:30,12\n")
    same_here_and_there(simrun, cluster[0], *arguments, "--reps", 2)


def test_workers_run_the_code_as_it_is_now_and_report_its_faults(simrun, cluster):
    on_plan = ("--policy", "policies.py:Mine", "--plan", CASE / "plan.json", "--reps", 3)
    runs = same_here_and_there(simrun, cluster[0], *on_plan)["runs"]
    assert len({run["total_cost"] for run in runs}) == 3
    Path("helpers/rule.py").write_text("def seconds(view): return 1 / 0\n")
    ran = simrun(*on_plan, *FLAGS, "--scheduler", cluster[0])
    assert (ran.status, "line 13: Mine.hold raised ZeroDivisionError" in ran.err) == (2, True)


def test_a_worker_of_another_version_is_refused(simrun, cluster, monkeypatch):
    from simrun.running import cluster as module

    monkeypatch.setattr(module, "simrun_digest", lambda: "another")
    assert "another version of simrun" in simrun(*FLAGS, "--scheduler", cluster[0]).err


@pytest.mark.parametrize("command", [(), ("sweep", "--vary", "vehicle.board_s=1,2")])
def test_a_package_that_only_the_client_has_gets_one_message(
    simrun, cluster, tmp_path, monkeypatch, command
):
    site = tmp_path / "site-packages"
    site.mkdir()
    (site / "only_here.py").write_text("import sim\nclass Mine(sim.Policy): pass\n")
    monkeypatch.syspath_prepend(site)
    ran = simrun(*command, "--policy", "only_here:Mine", *FLAGS, "--scheduler", cluster[0])
    del sys.modules["only_here"]
    assert (ran.status, ran.err.count("error:"), "Traceback" in ran.err) == (2, 1, False)
    assert "No module named 'only_here'). Install the same packages on every worker" in ran.err


def test_a_worker_without_simrun_gets_one_message(simrun, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_SIMRUN)
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 0}
    with distributed.LocalCluster(**local) as empty:
        address = empty.scheduler_address
        flags = ("worker", address, "--nthreads", "1", "--no-nanny")
        with dask(tmp_path / "worker", *flags, PYTHONPATH=str(tmp_path)) as worker:
            try:
                ran = simrun(*FLAGS, "--scheduler", address)
            finally:
                worker.kill()
    assert (ran.status, ran.err.count("error: a worker has no simrun")) == (2, 1)


def test_the_bytes_are_the_same_when_a_worker_is_killed_midway(simrun, cluster):
    address, worker, log = cluster
    log.write_text("")

    def kill_it_in_its_third_replication():
        wait_until(lambda: log.read_text().count("began") >= 3)
        worker.send_signal(signal.SIGKILL)

    killer = threading.Thread(target=kill_it_in_its_third_replication)
    killer.start()
    on_plan = ("--policy", "policies.py:Mine", "--plan", CASE / "plan.json", "--reps", 30)
    same_here_and_there(simrun, address, *on_plan)
    killer.join()
    assert worker.wait() == -signal.SIGKILL


def test_an_unreachable_scheduler_gets_a_clear_error(simrun, monkeypatch):
    monkeypatch.setattr("simrun.running.cluster._CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        for address in (f"tcp://127.0.0.1:{closed.getsockname()[1]}", "nonsense://127.0.0.1:1"):
            ran = simrun(*FLAGS, "--scheduler", address)
            assert (ran.status, ran.err.count("\n")) == (2, 1)
            assert "no Dask scheduler answers there" in ran.err
