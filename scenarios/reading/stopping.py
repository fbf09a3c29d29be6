"""Keep stopping from being counted twice where link times were observed from stop to stop.

Such times include braking and the dwell of the buses that ran. The model adds both, so as much
is taken off each link as the scenario's riders would cause on buses at the observed headway.
"""

import numpy as np
from attrs import evolve, frozen

from scenarios.arrays import Floats
from scenarios.checks.messages import warn
from scenarios.reading.demand import Bookings
from sim import Demand, Link, Route, Vehicle
from sim.model.clock import MINUTE_MS

_WINDOW_MIN = 60  # over which riders are averaged into a rate
_LEAST_SHARE = 0.1  # of a link's time, which is left for running; the next link gives up the rest
_MOST_EXACT_RIDERS = 60  # with more at a call, the busier door alone sets the dwell


@frozen
class ObservedLink(Link):
    """A link whose times may include stopping. A headway of 0 marks a time that does not.

    `headway_s` belongs to `run_s`, and `headways_s` has one for each of the `run_times`.
    """

    headway_s: float = 0
    headways_s: tuple[float, ...] = ()


def as_observed(link: Link) -> ObservedLink:
    if isinstance(link, ObservedLink):
        return link
    return ObservedLink(link.distance_m, link.run_s, link.run_times, link.cv_factor)


def without_stopping(route: Route, vehicle: Vehicle, demand: Demand) -> Route:
    """Turn every link into a plain one, whose times are for running alone."""
    links = list(map(as_observed, route.links))
    if not any(link.headway_s or any(link.headways_s) for link in links):
        return evolve(
            route, links=tuple(_plain(link, link.run_s, link.run_times) for link in links)
        )
    boarding, alighting = _riders_by_minute(route, demand)
    span_min = np.ptp(np.flatnonzero(boarding.any(axis=0))) + 1 if boarding.any() else 1
    plain, owed_s = [], 0.0
    for stop, link in enumerate(links, start=1):
        times_ms = [time_ms for time_ms, _ in link.run_times]
        observed_s = np.array([link.run_s, *(run_s for _, run_s in link.run_times)])
        headways_s = np.array([link.headway_s, *(link.headways_s or [0] * len(times_ms))])
        there_min = (np.array(times_ms) + 1000 * observed_s[1:]) / MINUTE_MS
        on, off = (
            np.append(each[stop].sum() / span_min, _rate(each[stop], there_min)) * headways_s / 60
            for each in (boarding, alighting)
        )
        dwell_s = _mean_dwell_s(on, off, vehicle) * (stop < route.last_position)
        net_s = observed_s - (2 * vehicle.accel_s + dwell_s + owed_s) * (headways_s > 0)
        run_s = np.maximum(net_s, _LEAST_SHARE * observed_s).round(3).clip(0.001)
        used = slice(1 if times_ms else 0, None)
        owed_s = owed_s * (not headways_s[used].any()) + float((run_s - net_s)[used].mean())
        plain.append(
            _plain(link, run_s.item(0), tuple(zip(times_ms, run_s[1:].tolist(), strict=True)))
        )
    if owed_s >= 30:
        warn(
            f"stopping takes more time than the observed link times leave, so trips are "
            f"{owed_s:.0f} s longer than observed. Check vehicle.accel_s, board_s and alight_s."
        )
    return evolve(route, links=tuple(plain))


def _plain(link: Link, run_s: float, run_times: tuple[tuple[int, float], ...]) -> Link:
    return Link(link.distance_m, run_s, run_times, link.cv_factor)


def _riders_by_minute(route: Route, demand: Demand) -> tuple[Floats, Floats]:
    """Count the riders who get on, and those who get off, by position and minute."""
    rows = Bookings(demand)
    usual_s = [np.mean([s for _, s in link.run_times] or link.run_s) for link in route.links]
    reached_ms = 1000 * np.cumsum([0, *usual_s])
    ride_ms = reached_ms[rows.destination] - reached_ms[rows.origin]
    ride_ms += reached_ms[-1] * (rows.destination < rows.origin)
    minutes = int((rows.end_ms + ride_ms).max(initial=0)) // MINUTE_MS + 3
    counts = np.zeros((2, route.last_position + 1, minutes))
    for count, stop, later_ms in zip(
        counts, (rows.origin, rows.destination), (0, ride_ms), strict=True
    ):
        first = ((rows.start_ms + later_ms).clip(0) // MINUTE_MS).astype(int)
        last = np.maximum(((rows.end_ms + later_ms) // MINUTE_MS).astype(int), first + 1)
        np.add.at(count, (stop, first), rows.riders / (last - first))
        np.add.at(count, (stop, last), -rows.riders / (last - first))
    boarding, alighting = counts.cumsum(axis=2).round(9).clip(0)
    return boarding, alighting


def _rate(by_minute: Floats, at_min: Floats) -> Floats:
    """Riders a minute, in a window around each moment."""
    so_far = np.append(0, by_minute.cumsum())
    ends = at_min + np.array([[-0.5], [0.5]]) * _WINDOW_MIN
    before, after = np.interp(ends, np.arange(len(so_far)), so_far)
    return np.asarray((after - before) / _WINDOW_MIN)


def _mean_dwell_s(on: Floats, off: Floats, vehicle: Vehicle) -> Floats:
    """The mean time of the slower door, if the riders at each are Poisson with these means."""
    riders = np.arange(2 * _MOST_EXACT_RIDERS)
    log_factorials = np.log(riders.clip(1)).cumsum()
    chance_on, chance_off = (
        np.exp(riders * np.log(mean[:, None] + 1e-300) - mean[:, None] - log_factorials)
        for mean in (on, off)
    )
    slower_s = np.maximum.outer(riders * vehicle.board_s, riders * vehicle.alight_s)
    exact_s = ((chance_on @ slower_s) * chance_off).sum(axis=1)
    busier_s = np.maximum(on * vehicle.board_s, off * vehicle.alight_s)
    return np.where(np.maximum(on, off) > _MOST_EXACT_RIDERS, busier_s, exact_s)
