"""What each term of the traffic model adds to the fit, on days that were not fitted."""

import warnings
from unittest.mock import patch

import numpy as np
from attrs import evolve

from scenarios.importers.arrivals import fitting
from scenarios.importers.arrivals.days import choose_days
from scenarios.importers.arrivals.trips import read_trips
from scenarios.importers.arrivals.visits import Source
from scenarios.tables.column_times import TimeFormat
from sim import Demand
from sim.model.clock import HOUR_MS
from simrun.studies.validation.measures import CRITERIA, compare_measures, measure_both
from tests.benchmarks.measuring import check, print_table

REPS = 10


def run(cases, options):
    check(options.arrivals, "fit needs --arrivals FILE.")
    warnings.filterwarnings("ignore", ".*assumed from the times")  # distances play no part
    observed = read_trips(Source(options.arrivals, TimeFormat(), choose_days(None)), None)
    trips, errors = observed.trips, {}
    for seed in range(options.seeds):
        days = np.random.default_rng(seed).permutation(np.unique(trips.day))
        is_held = np.isin(trips.day, days[1::2])
        for name, found in variants(observed.route, trips.take(~is_held)):
            errors.setdefault(name, []).append(errors_on(trips.take(is_held), found, seed))
    rows = [
        [name, *(f"{e:.1%}" if c.unit else f"{e:.3f}" for e, c in zip(rms, CRITERIA, strict=True))]
        for name, each in errors.items()
        for rms in [np.sqrt(np.mean(np.square(each), axis=0))]
    ]
    title = f"Root mean square error over {options.seeds} random splits, from 07:00 to 19:00"
    print_table(title, ["Model", *(each.label for each in CRITERIA)], rows)


def variants(route, trips):
    with patch.object(fitting, "_PRIOR_PAIRS", 1e12):  # which makes every factor 1
        even = fitting.fit(route, trips, Demand())
    whole = fitting.fit(route, trips, Demand())
    yield "`run_time_cv` alone", even._replace(route=evolve(even.route, day_cv=0))
    yield "With `day_cv`", even
    yield "With `cv_factor`", whole._replace(route=evolve(whole.route, day_cv=0))
    yield "With both", whole


def errors_on(trips, found, seed):
    scenario = fitting.replay_scenario(found.route, found.vehicle, Demand())
    sides = measure_both(scenario, trips.by_day(), (7 * HOUR_MS, 19 * HOUR_MS), REPS, seed)
    return [each["error"] for each in compare_measures(**sides).values()]
