"""Whole commands: a sweep on two cores against one, and memory as replications grow."""

import json
import multiprocessing
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from scenarios import write_plan
from tests.benchmarks.fresh_replay import peak_mb
from tests.benchmarks.measuring import check, duration, print_table, ratio

ROUNDS = 3
SWEEP = ("sweep", "--policy", "fixed-capacity", "--policy", "modular", "--effort", "quick")
GRID = ("--vary", "demand.scale=0.5,0.75,1,1.25", "--vary", "vehicle.module_capacity=15,20,25")
SWEEP_REPS = 10
FEW_REPS, MANY_REPS = 100, 1000
DEMAND_SCALE = 0.25  # in full, route300 would write about 1.4 GB
LEAST_SPEED_UP, MOST_GROWTH = 1.7, 1.5


def run(cases, options):
    time_sweep()
    if sys.platform == "linux":
        weigh_replications(cases[0])
    else:
        print("Skipping memory: a worker's peak is read from Linux's /proc.", file=sys.stderr)


def time_sweep():
    command(*SWEEP, "--reps", 2, "--jobs", 1)  # fills the compile cache
    sweep = (*SWEEP, *GRID, "--reps", SWEEP_REPS)
    rounds = [
        [command(*sweep, "--jobs", jobs, keep="sweep.csv") for jobs in (1, 2)]
        for _ in range(ROUNDS)
    ]
    tables = {ran["kept"] for both in rounds for ran in both}
    check(len(tables) == 1, "the sweep's table differs between runs.")
    cells = (tables.pop().count(b"\n") - 1) // SWEEP_REPS
    one_s, two_s = (median(ran["time_s"] for ran in runs) for runs in zip(*rounds, strict=True))
    print_table(
        f"A sweep of {cells} cells with {SWEEP_REPS} replications (median of {ROUNDS})",
        ["", "One core", "Two cores", "Speed-up", f"At least {LEAST_SPEED_UP}x"],
        [
            [
                "Whole command",
                duration(one_s),
                duration(two_s),
                ratio(one_s / two_s),
                "noise"
                if one_s / two_s > 2
                else "yes"
                if one_s / two_s >= LEAST_SPEED_UP
                else "NO",
            ]
        ],
    )


def weigh_replications(case):
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.json")
        write_plan(case.modular_plan, case.scenario, plan)
        replay = ("--scenario", case.source, "--plan", plan, "--jobs", 2)
        replay += ("--set", f"demand.scale={DEMAND_SCALE}")
        few, many = (command(*replay, "--reps", reps) for reps in (FEW_REPS, MANY_REPS))
    check(len(few["workers_mb"]) == len(many["workers_mb"]) == 2, "two workers were not found.")
    rows = []
    for name, pick in {
        "Main process": lambda ran: ran["main_mb"],
        "Larger of two workers": lambda ran: max(ran["workers_mb"]),
        "All three, summed": lambda ran: ran["main_mb"] + sum(ran["workers_mb"]),
    }.items():
        growth = pick(many) / pick(few)
        sizes = [f"{pick(ran):,.0f} MB" for ran in (few, many)]
        rows.append([name, *sizes, ratio(growth), "yes" if growth <= MOST_GROWTH else "NO"])
    counts = [f"{reps:,} replications" for reps in (FEW_REPS, MANY_REPS)]
    header = ["", *counts, "Growth", f"At most {MOST_GROWTH}x"]
    title = f"Peak memory of replaying a plan on {case.name}, with demand.scale={DEMAND_SCALE}"
    print_table(title, header, rows)


def command(*arguments, keep="report.html"):
    """Run simrun in a fresh process. All of its output is deleted, but for one file's bytes."""
    with tempfile.TemporaryDirectory() as out:
        words = [sys.executable, "-m", __name__, *map(str, arguments), "--out", out]
        began = time.perf_counter()
        done = subprocess.run(words, capture_output=True, text=True)
        time_s = time.perf_counter() - began
        check(done.returncode == 0, f"simrun {' '.join(words[3:])} failed: {done.stderr}")
        kept = Path(out, keep).read_bytes()
    return json.loads(done.stdout.splitlines()[-1]) | {"time_s": time_s, "kept": kept}


def workers_peak_mb():
    """Idle workers live on for a while, so Linux can still be asked about each."""
    statuses = [Path(f"/proc/{child.pid}/status") for child in multiprocessing.active_children()]
    peaks_kb = [re.search(r"VmHWM:\s*(\d+)", s.read_text())[1] for s in statuses if s.exists()]
    return [int(peak_kb) * 1024 / 1e6 for peak_kb in peaks_kb]


if __name__ == "__main__":  # the command, which ends by printing its processes' peak memory
    from simrun.cli import main

    try:
        main()
    finally:
        print(json.dumps({"main_mb": peak_mb(), "workers_mb": workers_peak_mb()}))
