"""Whole commands, beside the same commands at an earlier commit, which git takes out for this."""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import numpy as np

from tests.benchmarks.control import show
from tests.benchmarks.measuring import check, duration, print_table, ratio

ROOT = Path(__file__).parents[2]
MAIN = ("--policy", "combined", "--reps", 10)
ROUNDS = 3
REPLAYS = 500
REPLAY = """
import sys, timeit
from scenarios import load_scenario, read_plan
from sim import draw_day, simulate
scenario = load_scenario("route300")
plan, day = read_plan(sys.argv[1], scenario), draw_day(scenario)
for _ in sys.stdin:
    print(timeit.timeit(lambda: simulate(scenario, plan, day=day).metrics, number=1), flush=True)
"""


class Version:
    def __init__(self, source, folder):
        self._source, self.out, self._cache = source, folder / "out", folder / "cache"
        folder.mkdir()

    def python(self, *words, cache=None, **streams):
        variables = {"PYTHONPATH": str(self._source), "NUMBA_CACHE_DIR": str(cache or self._cache)}
        variables = {k: v for k, v in os.environ.items() if k != "OPENBLAS_NUM_THREADS"} | variables
        command = [sys.executable, *map(str, words)]
        return subprocess.Popen(command, cwd=self._source, env=variables, text=True, **streams)

    def watch(self, *words, cache):
        """What it prints, its time, and the most memory that its processes held together."""
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            began, most_mb = time.perf_counter(), 0
            process = self.python(*words, cache=cache, stdout=out, stderr=err)
            while process.poll() is None:
                most_mb = max(most_mb, memory_mb(process.pid))
                time.sleep(0.02)
            time_s = time.perf_counter() - began
            out.seek(0), err.seek(0)
            check(process.returncode == 0, f"{words} failed: {err.read()}")
            return out.read(), time_s, most_mb

    def simrun(self, *flags, is_cold=False):
        with tempfile.TemporaryDirectory() as empty:
            words = "-m", "simrun", *flags, "--json", "--out", self.out, "--force"
            printed, time_s, most_mb = self.watch(*words, cache=empty if is_cold else None)
        costs = np.array([day["total_cost"] for day in json.loads(printed)["runs"]])
        return costs, time_s, most_mb


def memory_mb(pid):
    """The resident size of a process and its children. It is 0 but on Linux."""
    with suppress(OSError, TypeError):
        own = (
            int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
            * 1024
            / 1e6
        )
        tasks = Path(f"/proc/{pid}/task").glob("*/children")
        return own + sum(memory_mb(child) for task in tasks for child in task.read_text().split())
    return 0


def run(cases, options):
    archive = subprocess.run(["git", "archive", options.commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Skipping the commit {options.commit}: git does not have it.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "source", filter="data")
        both = Version(folder / "source", folder / "old"), Version(ROOT, folder / "new")
        compare_times(both, options)
        compare_costs(both, options)


def compare_times(both, options):
    def row(name, old_s, new_s):
        return [name, duration(old_s), duration(new_s), ratio(old_s / new_s)]

    def in_turns(measure):
        rounds = [[measure(version) for version in both] for _ in range(ROUNDS)]
        return [median(times) for times in zip(*rounds, strict=True)]

    memory = [version.simrun(*MAIN)[2] for version in both]  # This also fills the caches.
    warm = in_turns(lambda version: version.simrun(*MAIN)[1])
    rows = [
        row("The main command", *warm),
        row(f"One SimPy replay, mean of {REPLAYS}", *replay_times(both, both[0].out / "plan.json")),
        row("The main command, empty cache", *in_turns(lambda v: v.simrun(*MAIN, is_cold=True)[1])),
    ]
    print_table(f"Times (median of {ROUNDS})", ["", options.commit, "Now", "Speed-up"], rows)
    rows = [["route300", duration(warm[1]), ratio(warm[1] / warm[0]), f"{memory[1]:,.0f} MB"]]
    for source in ("route300-live", *(Path(each).absolute() for each in options.network)):
        both[1].simrun("--scenario", source, "--reps", 2, "--effort", "quick")
        _, time_s, most_mb = both[1].simrun(*MAIN, "--scenario", source)
        rows.append(
            [Path(source).name, duration(time_s), ratio(time_s / warm[0]), f"{most_mb:,.0f} MB"]
        )
    header = ["Scenario", "Time", f"Over route300 at {options.commit}", "Memory"]
    print_table("The main command on other scenarios", header, rows)


def replay_times(both, plan):
    """The versions take turns after every replay, because the machine's speed drifts."""

    def replay(process):
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    old, new = (version.python("-c", REPLAY, plan, **pipes) for version in both)
    with old, new:
        return np.mean([(replay(old), replay(new)) for _ in range(1 + REPLAYS)][1:], axis=0)


def compare_costs(both, options):
    rows = []
    for name, *flags in (
        *((f"`combined`, seed {seed}", "--seed", seed, "--reps", options.reps) for seed in (0, 1)),
        *(
            (f"`{each}`, calm", "--policy", each, "--set", "route.run_time_cv=0")
            for each in ("modular", "combined")
        ),
    ):
        old, new = (version.simrun(*flags)[0] for version in both)
        change = show(new - old) if len(old) > 1 else f"{new[0] / old[0] - 1:+.2%}"
        rows.append([name, f"{old.mean():,.0f}", f"{new.mean():,.0f}", change])
    print_table("Total cost on route300", ["", options.commit, "Now", "Change"], rows)
