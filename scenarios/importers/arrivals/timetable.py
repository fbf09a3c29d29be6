"""A typical day's departures, their headways, and how closely buses keep to them."""

from collections.abc import Sequence
from statistics import NormalDist, median_low

import numpy as np
from scipy.ndimage import uniform_filter1d

from scenarios.arrays import Floats
from sim import Plan, Trip, Vehicle
from sim.model.clock import HOUR_MS, MINUTE_MS
from sim.model.day import DELAY_SCALE

USUAL_HEADWAY_S = 600

# For the model's delays, in units of their standard deviation: the median, and the median size of
# the difference between two.
_MEDIAN_DELAY = DELAY_SCALE * NormalDist().inv_cdf(0.75)
_MEDIAN_DIFFERENCE = DELAY_SCALE * 2**0.5 * NormalDist().inv_cdf(1 - 0.5**0.5 / 2)
_FEWEST_DAYS, _FEWEST_HEADWAYS = 3, 20


def typical_departures(days_ms: Sequence[Floats]) -> Floats:
    """A day with the median number of trips, in which the nth trip has the days' median time."""
    ranks = np.linspace(0, 1, median_low(map(len, days_ms)))
    stretched = [np.interp(ranks, np.linspace(0, 1, len(day_ms)), day_ms) for day_ms in days_ms]
    return np.asarray(np.median(stretched, axis=0))


def departure_sd_s(days_ms: Sequence[Floats], typical_ms: Floats) -> float | None:
    """Compare headways with typical ones, so that a day which is late throughout adds nothing.

    It takes several days to tell chance from the timetable.
    """
    if len(days_ms) < _FEWEST_DAYS or len(typical_ms) < 2:
        return None
    middles_ms, errors_ms = (typical_ms[1:] + typical_ms[:-1]) / 2, []
    for day_ms in days_ms:
        ranks = np.interp((day_ms[1:] + day_ms[:-1]) / 2, middles_ms, np.arange(len(middles_ms)))
        errors_ms += abs(np.diff(day_ms) - np.diff(typical_ms)[ranks.round().astype(int)]).tolist()
    if len(errors_ms) < _FEWEST_HEADWAYS:
        return None
    return min(round(float(np.median(errors_ms)) / _MEDIAN_DIFFERENCE / 1000), 3600)


def to_timetable(departures_ms: Floats, sd_s: float) -> Plan:
    """Plan each trip on a minute, such that with its median delay it leaves as observed."""
    minutes = ((departures_ms - 1000 * sd_s * _MEDIAN_DELAY) / MINUTE_MS).round().clip(0)
    return Plan(Trip(int(minute) * MINUTE_MS, Vehicle().max_modules) for minute in minutes)


def headways_s(passing_ms: Floats, at_ms: Floats) -> Floats:
    """The mean of the five headways around each moment. A break in service counts as an hour."""
    if len(passing_ms) < 2:
        return np.full(len(at_ms), float(USUAL_HEADWAY_S))
    means_ms = uniform_filter1d(np.diff(passing_ms).clip(1000, HOUR_MS), 5, mode="nearest")
    return np.asarray(
        np.interp(at_ms, (passing_ms[1:] + passing_ms[:-1]) / 2, means_ms) / 1000
    ).round()
