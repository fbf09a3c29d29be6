"""What is measured of observed and simulated days alike, and how near the two must be."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from scenarios.arrays import Floats, Mask
from scenarios.importers.arrivals.replay import replay_departures, variance_within
from scenarios.importers.arrivals.trips import ObservedTrips
from sim import Scenario
from sim.model.clock import HOUR_MS, MINUTE_MS
from sim.results.metrics import headway_cvs
from simrun.writing import Document

BUNCHED_SHARE = 0.25  # of the day's mean headway


class _Day(NamedTuple):
    """Times by trip and position. Only trips that were seen at both ends have a trip time."""

    times_ms: Floats
    is_whole: Mask


class Criterion(NamedTuple):
    key: str
    label: str
    unit: str
    tolerance: float
    is_relative: bool


CRITERIA = (
    Criterion("trip_min", "Mean trip time", "min", 0.03, True),
    Criterion("trip_sd_min", "Its SD within the hour", "min", 0.2, True),
    Criterion("middle_headway_cv", "Headway CV, middle stop", "", 0.05, False),
    Criterion("last_headway_cv", "Headway CV, last stop", "", 0.05, False),
    Criterion("last_bunched", "Bunched at the last stop", "%", 0.03, False),
)


def in_window(day: ObservedTrips, window_ms: tuple[int, int]) -> Mask:
    starts_ms = day.filled_ms[:, 0]
    return (window_ms[0] <= starts_ms) & (starts_ms < window_ms[1])


def measure_both(
    scenario: Scenario,
    days: Iterable[ObservedTrips],
    window_ms: tuple[int, int],
    reps: int,
    seed: int,
) -> dict[str, Document]:
    """Replay all of each day's departures, and measure the trips that leave within the window."""
    observed, simulated = [], list[_Day]()
    for day in days:
        chosen = in_window(day, window_ms)
        is_whole = ~np.isnan(day.time_ms[chosen, -1] - day.time_ms[chosen, 0])
        observed.append(_Day(day.filled_ms[chosen], is_whole))
        for _ in range(reps):
            times_ms = replay_departures(scenario, day.filled_ms[:, 0], seed, len(simulated) + 1)
            simulated.append(_Day(times_ms[chosen], is_whole))
    return {"observed": _measure(observed, 1), "simulated": _measure(simulated, reps)}


def _measure(days: Sequence[_Day], reps: int) -> Document:
    """`days` has `reps` entries running for each observed day. What is undefined is None."""
    whole_ms = np.vstack([day.times_ms[day.is_whole] for day in days])
    starts_ms, trips_min = whole_ms[:, 0], (whole_ms[:, -1] - whole_ms[:, 0]) / MINUTE_MS
    passing_ms = [np.sort(day.times_ms, axis=0) for day in days]  # real buses may overtake
    cvs = np.array([headway_cvs(each) for each in passing_ms])
    ratios = np.vstack(
        [np.diff(each, axis=0) / max(np.diff(each[:, 0]).mean(), 1) for each in passing_ms]
    )
    bunched, middle = (ratios < BUNCHED_SHARE).mean(axis=0), cvs.shape[1] // 2
    hours = np.unique(starts_ms // HOUR_MS).astype(int)
    by_hour = [trips_min[starts_ms // HOUR_MS == hour] for hour in hours]
    shares = np.bincount((ratios[:, -1] / BUNCHED_SHARE).astype(int).clip(0, 12), minlength=13)
    found = {
        "trip_min": trips_min.mean() if len(trips_min) else np.nan,
        "trip_sd_min": variance_within(HOUR_MS, starts_ms, trips_min) ** 0.5,
        "middle_headway_cv": cvs[:, middle].mean(),
        "last_headway_cv": cvs[:, -1].mean(),
        "last_bunched": bunched[-1],
        "hours": hours,
        "trip_min_by_hour": [each.mean() for each in by_hour],
        "trip_sd_min_by_hour": [
            each.std(ddof=1) if len(each) > reps else np.nan for each in by_hour
        ],
        "headway_cv_by_stop": cvs.mean(axis=0),
        "bunched_by_stop": bunched,
        "last_headway_shares": shares / shares.sum(),
        "middle_headway_cv_by_day": cvs[:, middle].reshape(-1, reps).mean(axis=1),
        "last_headway_cv_by_day": cvs[:, -1].reshape(-1, reps).mean(axis=1),
    }
    return {key: _plain(np.round(value, 6).tolist()) for key, value in found.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    return None if np.isnan(value) else value


def compare_measures(observed: Document, simulated: Document) -> Document:
    found = {}
    for key, _, _, tolerance, is_relative in CRITERIA:
        real, modelled, error = observed[key], simulated[key], None
        if real is not None and modelled is not None and (real or not is_relative):
            error = round(modelled / real - 1 if is_relative else modelled - real, 6)
        found[key] = {
            "observed": real,
            "simulated": modelled,
            "error": error,
            "tolerance": tolerance,
            "fits": None if error is None else abs(error) <= tolerance,
        }
    return found
