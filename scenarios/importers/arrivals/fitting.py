"""Fit link times and their variation to observed trips, by the method of simulated moments."""

from collections.abc import Sequence
from math import ceil
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from attrs import evolve
from scipy.ndimage import gaussian_filter1d

from scenarios.arrays import Floats, Ints
from scenarios.importers.arrivals import timetable
from scenarios.importers.arrivals.replay import replay_departures, variance_within
from scenarios.importers.arrivals.trips import ObservedTrips
from scenarios.importers.folder import USUAL_CV
from scenarios.reading.demand import Bookings
from scenarios.reading.stopping import ObservedLink, without_stopping
from sim import Demand, Link, Route, Scenario, Service, Vehicle
from sim.model.clock import MINUTE_MS

_KNOT_MIN = 10
_WIDTHS_MIN = (64, 45, 32, 22, 16, 11, 8, 4)
_FEWEST_PAIRS = 20  # of successive trips, to measure any variation
_FEWEST_DAYS = 3
_PRIOR_PAIRS = 30  # A link's CV factor is drawn towards 1, as if by so many more pairs.
_SIMULATED_TRIPS, _MOST_SIMULATED_RIDERS = 3000, 50_000  # in each round
_ROUNDS = 3


class Fit(NamedTuple):
    """The route's links include stopping. A figure that the data could not give is None."""

    route: Route
    vehicle: Vehicle
    run_time_cv: float | None
    day_cv: float | None
    departure_sd_s: float | None
    typical_ms: Floats


def fit(route: Route, trips: ObservedTrips, demand: Demand) -> Fit:
    """Riders make uneven headways worse, so the fitted CV is lower with them than without."""
    days = trips.by_day()
    starts_ms = [day.filled_ms[:, 0] for day in days]
    typical_ms = timetable.typical_departures(starts_ms)
    links = [
        _mean_times(trips, index, link.distance_m, typical_ms)
        for index, link in enumerate(route.links)
    ]
    quickest_s = min(link.run_s for link in links)
    vehicle = Vehicle(accel_s=min(Vehicle().accel_s, quickest_s * 10 // 3 / 10))
    route = evolve(route, links=tuple(links), run_time_cv=USUAL_CV, day_cv=0)
    sd_s = timetable.departure_sd_s(starts_ms, typical_ms)
    if len(trips) - len(days) < _FEWEST_PAIRS:
        return Fit(route, vehicle, None, None, sd_s, typical_ms)
    route = _with_cv_factors(route, vehicle, trips)
    route, day_cv = _match_moments(route, vehicle, demand, trips)
    return Fit(route, vehicle, route.run_time_cv, day_cv, sd_s, typical_ms)


def _mean_times(
    trips: ObservedTrips, link: int, distance_m: float, typical_ms: Floats
) -> ObservedLink:
    """Smooth a link's times over the clock with a Gaussian kernel."""
    times_ms = trips.time_ms[:, link : link + 2]
    times_ms = times_ms[~np.isnan(times_ms).any(axis=1)]
    times_ms = times_ms if len(times_ms) else trips.filled_ms[:, link : link + 2]
    minute, took_s = (times_ms[:, 0] // MINUTE_MS).astype(int), np.diff(times_ms)[:, 0] / 1000
    means_s = min((_smooth(minute, took_s, width) for width in _WIDTHS_MIN), key=itemgetter(0))[1]
    knots = np.unique((minute / _KNOT_MIN).round().astype(int)) * _KNOT_MIN
    knots = knots[knots < 72 * 60]
    knots_ms, run_s = knots * MINUTE_MS, means_s[knots].clip(max(took_s.mean() / 4, 1)).round(1)
    headways_s = timetable.headways_s(typical_ms + trips.usual_ms[link], knots_ms)
    return ObservedLink(
        distance_m,
        max(round(float(took_s.mean()), 1), 1),
        tuple(zip(knots_ms.tolist(), run_s.tolist(), strict=True)),
        headway_s=round(float(timetable.headways_s(typical_ms, typical_ms).mean())),
        headways_s=tuple(headways_s.tolist()),
    )


def _smooth(minute: Ints, took_s: Floats, width_min: float) -> tuple[float, Floats]:
    """Return the leave-one-out error, by which the width is chosen, and the mean at each minute."""
    sums = [np.bincount(minute, each, minute.max() + _KNOT_MIN + 1) for each in (took_s, None)]
    total, weight = gaussian_filter1d(np.array(sums, float), width_min, mode="constant")
    own = gaussian_filter1d(np.ones(1), width_min, mode="constant")[0]
    others = weight[minute] - own
    guess_s = np.where(
        others > 1e-9, (total[minute] - own * took_s) / others.clip(1e-9), took_s.mean()
    )
    return round(float(((took_s - guess_s) ** 2).sum()), 3), total / weight.clip(1e-12)


def _with_cv_factors(route: Route, vehicle: Vehicle, trips: ObservedTrips) -> Route:
    """Compare successive trips on each link, since what they share does not disturb headways."""
    expected_s = np.column_stack(
        [
            np.interp(trips.filled_ms[:, index], *np.transpose(link.run_times or [(0, link.run_s)]))
            for index, link in enumerate(route.links)
        ]
    )
    changes_s = np.diff(np.diff(trips.time_ms) / 1000 - expected_s, axis=0)[np.diff(trips.day) == 0]
    squares = ((expected_s - 2 * vehicle.accel_s).clip(1) ** 2).mean(axis=0)
    pairs, sums = np.isfinite(changes_s).sum(axis=0), np.nansum(changes_s**2, axis=0) / 2 / squares
    overall = max(float(sums @ squares / max(pairs @ squares, 1)), 1e-6)
    factors = np.sqrt((sums / overall + _PRIOR_PAIRS) / (pairs + _PRIOR_PAIRS))
    factors = (factors / np.sqrt(factors**2 @ squares / squares.sum())).round(2).clip(0.01, 10)
    links = (
        evolve(link, cv_factor=f) for link, f in zip(route.links, factors.tolist(), strict=True)
    )
    return evolve(route, links=tuple(links), run_time_cv=min(overall**0.5, 1))


def _match_moments(
    route: Route, vehicle: Vehicle, demand: Demand, trips: ObservedTrips
) -> tuple[Route, float | None]:
    """Adjust the route until replays of the observed departures show the observed moments.

    The CV is set by how far headways drift along the route. Each link's mean is corrected for the
    time that simulated buses lose behind others. The day's CV makes up the spread of trip times.
    """
    days, riders = trips.by_day(), max(Bookings(demand).riders.sum(), 1)
    count = ceil(min(_SIMULATED_TRIPS * len(days) / len(trips), _MOST_SIMULATED_RIDERS / riders))
    sample = [days[index * len(days) // count] for index in range(count)]

    def replay(route: Route) -> list[Floats]:
        scenario = replay_scenario(route, vehicle, demand)
        return [
            replay_departures(scenario, day.filled_ms[:, 0], 0, number)
            + 0 * day.time_ms  # its gaps
            for number, day in enumerate(sample)
        ]

    observed = [day.time_ms for day in days]
    calm = _drift(replay(evolve(route, run_time_cv=0)))
    for _ in range(_ROUNDS):
        simulated = replay(route)
        ratio = max(_drift(observed) - calm, 0) / max(_drift(simulated) - calm, 1)
        scales = _link_means(observed) / _link_means(simulated)
        links = map(_scaled, route.links, scales.clip(0.5, 1.1).tolist())
        cv = round(min(route.run_time_cv * ratio**0.5, 1), 3)
        route = evolve(route, links=tuple(links), run_time_cv=cv)
    if len(days) < _FEWEST_DAYS:
        return route, None
    real, modelled = _trip_variance(observed), _trip_variance(replay(route))
    if not real - modelled > 2 * modelled * (2 / len(trips) + 2 / sum(map(len, sample))) ** 0.5:
        return route, 0  # The excess is within two standard errors.
    running_ms = _link_means(observed).sum() - 2000 * vehicle.accel_s * len(route.links)
    day_cv = round(min(float((real - modelled) ** 0.5 / running_ms), 1), 3)
    return evolve(route, day_cv=day_cv), day_cv


def replay_scenario(route: Route, vehicle: Vehicle, demand: Demand) -> Scenario:
    """A scenario in which to replay observed departures on a route whose links include stopping."""
    service = Service(first_departure_ms=0, last_departure_ms=0)
    net = without_stopping(route, vehicle, demand)
    return Scenario(name="", route=net, demand=demand, service=service, vehicle=vehicle)


def _drift(days_ms: Sequence[Floats]) -> float:
    """The square of the mean size of a headway's change since the first stop."""
    changes_ms = np.vstack([np.diff(day_ms - day_ms[:, :1], axis=0) for day_ms in days_ms])
    return float(np.nansum(abs(changes_ms)) / max(np.isfinite(changes_ms).sum(), 1)) ** 2


def _link_means(days_ms: Sequence[Floats]) -> Floats:
    means_ms = np.ma.masked_invalid(np.diff(np.vstack(days_ms))).mean(axis=0)
    return np.asarray(means_ms.filled(1).clip(1))


def _trip_variance(days_ms: Sequence[Floats]) -> float:
    """Short periods keep what the smoothing has missed from passing for chance."""
    times_ms = np.vstack(days_ms)
    return variance_within(_KNOT_MIN * MINUTE_MS, times_ms[:, 0], times_ms[:, -1] - times_ms[:, 0])


def _scaled(link: Link, scale: float) -> Link:
    run_times = tuple((time_ms, round(run_s * scale, 1)) for time_ms, run_s in link.run_times)
    return evolve(link, run_times=run_times)
