"""One timetable from several days' riders as walk-ups, scored on the last day in their table."""

import csv
import tempfile
import warnings
from pathlib import Path

import simrun
from scenarios import scenario_files
from tests.benchmarks.control import show
from tests.benchmarks.measuring import check, print_table

DAYS = 30


def run(cases, options):
    check(cases[1:], "weekdays needs --scenario, with a riders.csv of several dates.")
    warnings.filterwarnings("ignore", ".*(left unserved|other dates|left out)")
    for case in cases[1:]:
        table = next(path for path in scenario_files(case.source) if path.name == "riders.csv")
        with table.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        column = header.index("time")
        *past, last = sorted({row[column][:10] for row in rows})
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "past.csv")
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([header, *(r for r in rows if r[column][:10] != last)])
            measure(case, path, past, last, {"effort": options.effort, "jobs": options.jobs})


def measure(case, path, past, last, flags):
    walk_ups = {"demand.riders": None, "demand.date": None, "demand.walk_ups": path}
    makers = {
        f"`modular`, from {len(past)} days": ("modular", walk_ups),
        f"`conventional`, from {len(past)} days": ("conventional", walk_ups),
        f"`conventional`, from {last} itself": ("conventional", {"demand.date": last}),
        **{f"`modular`, from {day}": ("modular", {"demand.date": day}) for day in past},
    }
    scored = {}
    for name, (policy, settings) in makers.items():
        plan = simrun.run(case.source, policy, settings=settings, **flags).plan
        on_last = {"settings": {"demand.date": last}, "reps": DAYS}
        scored[name] = simrun.run(case.source, plan=plan, **on_last, **flags).metrics
    first = next(iter(scored.values())).total_cost
    rows = [
        [
            name,
            show(found.total_cost),
            show(found.total_cost - first),
            f"{found.unserved.mean():.2f}",
        ]
        for name, found in scored.items()
    ]
    header = ("Plan", "Total cost", "Above the first", "Unserved")
    print_table(f"{case.name} on {last} ({DAYS} replications)", header, rows)
