"""How well destinations are estimated: from counts by stop, and by chaining taps."""

import csv
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

import simrun
from scenarios import load_scenario, scenario_files
from scenarios.importers.arrivals.days import choose_days
from scenarios.importers.arrivals.visits import Source
from scenarios.importers.counts.importing import Options, write_import
from scenarios.importers.counts.periods import Periods
from scenarios.importers.taps.chaining import CHAINED
from scenarios.importers.taps.destinations import with_destinations
from scenarios.importers.taps.reading import read_taps
from scenarios.tables.column_times import TimeFormat
from sim import Link, Route, Stop
from sim.model.clock import HOUR_MS, format_clock
from tests.benchmarks.control import show
from tests.benchmarks.measuring import print_table

STOPS = 25
DAYS = 30


class Errors(NamedTuple):
    chained: float
    right: float
    loads: float
    length: float


def run(cases, options):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        rows = []
        for returning, moving in ((1, 0), (0.7, 0.2), (0.3, 0.2), (0, 0)):
            days = [
                chaining_errors(Path(name), 4000, returning, moving, seed) for seed in range(10)
            ]
            means = np.mean(days, axis=0)
            rows.append([f"{returning:.0%}", f"{moving:.0%}", *(f"{mean:.1%}" for mean in means)])
        header = ("Return", "Move", "Chained", "Of those, right", "Link loads", "Mean length")
        print_table("Chained taps (10 days of 4,000 riders)", header, rows)
        for case in cases[1:]:
            from_counts(case, Path(name), options)


def chaining_errors(folder, riders, returning, moving, seed):
    """A share of riders is `returning`, of whom a share is `moving` up to two stops meanwhile."""
    rng, ids = np.random.default_rng(seed), np.arange(STOPS)
    homes, works, apart = *rng.lognormal(0, 0.8, (2, STOPS)), abs(ids[:, None] - ids)
    weights = (np.outer(homes, works) * np.exp(-apart / 8) * (apart > 0)).ravel()
    taps, true = [], {}
    for card, pair in enumerate(rng.choice(STOPS**2, riders, p=weights / weights.sum())):
        home, work = divmod(pair, STOPS)
        legs = [(home, work, 7)]
        if rng.random() < returning:
            start = np.clip(
                work + rng.choice([-2, -1, 1, 2]) * (rng.random() < moving), 0, STOPS - 1
            )
            legs += [(start, home, 16)] * int(start != home)
        for origin, destination, hour in legs:
            time_ms = hour * HOUR_MS + 1777 * card
            taps.append((card, format_clock(time_ms), origin, int(destination < origin)))
            true[time_ms] = destination
    write(folder / "taps.csv", ("card_no", "time", "stop_id", "direction"), taps)
    route = Route(tuple(Stop(str(n), str(n)) for n in ids), (Link(500, 60),) * (STOPS - 1))
    read = read_taps(folder / "taps.csv", route, TimeFormat(), only=["direction=0"], day_count=1)
    found = with_destinations(read.taps, route, None, seed)
    ends, chained = np.array([true[ms] for ms in found.time_ms]), found.basis == CHAINED
    estimated, real = (loads(found.origin, each, 1, STOPS) for each in (found.destination, ends))
    right = (found.destination == ends)[chained].mean() if chained.any() else np.nan
    misses = abs(estimated - real).sum() / real.sum()
    return Errors(chained.mean(), right, misses, estimated.sum() / real.sum() - 1)


def loads(origins, destinations, riders, stops):
    riders = riders + np.zeros(len(origins))
    return (np.bincount(origins, riders, stops) - np.bincount(destinations, riders, stops)).cumsum()


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def from_counts(case, folder, options):
    """Reduce a line's riders to hourly counts, and to the true hourly flows, and import both."""
    scenario = load_scenario(case.source)
    ids, riders = [stop.id for stop in scenario.route.stops], scenario.demand.riders
    flows = Counter((ids[r.origin], ids[r.destination], r.time_ms // HOUR_MS) for r in riders)
    on, off = (
        Counter((ids[getattr(r, end)], r.time_ms // HOUR_MS) for r in riders)
        for end in ("origin", "destination")
    )
    write(
        folder / "flows.csv",
        ("from", "to", "hour", "riders"),
        [(*key, n) for key, n in flows.items()],
    )
    write(
        folder / "counts.csv",
        ("stop", "hour", "on", "off"),
        [(*key, on[key], off[key]) for key in on | off],
    )
    stops = next(path for path in scenario_files(case.source) if path.name == "stops.csv")
    rows, first, true = [], None, None
    for name in ("flows", "counts"):
        (out := folder / name).mkdir(exist_ok=True)
        source = Source(folder / f"{name}.csv", TimeFormat(), choose_days(None))
        write_import(out, Options(source, stops, Periods(), name == "flows", walk_ups=False))
        cells = np.array(
            [
                (r.origin, r.destination, r.start_ms, r.per_hour)
                for r in load_scenario(out).demand.rates
            ]
        )
        hourly = (cells[cells[:, 2] == start] for start in np.unique(cells[:, 2]))
        found = np.array([loads(*c[:, :2].T.astype(int), c[:, 3], len(ids)) for c in hourly])
        true = found if true is None else true
        error = f"{abs(found - true).sum() / true.sum():.4%}"
        for key in ("walk_ups", "rates"):
            settings = {
                "demand.riders": None,
                "demand.date": None,
                f"demand.{key}": out / "rates.csv",
            }
            flags = {"effort": options.effort, "jobs": options.jobs}
            plan = simrun.run(case.source, "modular", settings=settings, **flags).plan
            costs = simrun.run(case.source, plan=plan, reps=DAYS, **flags).metrics.total_cost
            first = costs if first is None else first
            rows.append([name, key, error, show(costs), f"{costs.mean() / first.mean() - 1:+.2%}"])
    header = ("From", "As", "Error of hourly loads", "Cost on the true riders", "Above the first")
    print_table(f"{case.name} ({DAYS} replications)", header, rows)
