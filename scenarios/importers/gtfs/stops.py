"""Read a feed's stops, tell which are platforms of one station, and notice misplaced ones."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve
from scipy.interpolate import make_interp_spline

from scenarios.arrays import Floats, Mask
from scenarios.checks.messages import first_few, show, show_few, warn
from scenarios.importers.geometry import in_space, steps_m
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed, by_id
from sim import InputError, Stop

_SAME_SPOT_M = 60
_FASTEST_M_PER_S = 150 / 3.6
_LEAST_ASTRAY_M, _LEAST_ASTRAY_END_M = 2_000, 20_000


class FeedStops:
    """These are the rows of stops.txt that a route's trips call at."""

    def __init__(self, feed: Feed, stop_ids: set[str]) -> None:
        columns, optional = ["stop_id", "stop_lat", "stop_lon"], ["stop_name", "parent_station"]
        self._path = feed.path
        self._rows = by_id(feed.rows("stops.txt", columns, optional, stop_ids), "stop_id")
        self._points = dict.fromkeys(stop_ids, np.full(3, np.nan))
        for stop_id in self._rows:
            with suppress(InputError):
                self._points[stop_id] = in_space([self._coordinates(stop_id)])[0]
        self._stations: dict[str, tuple[str, str]] = {}
        firsts: dict[str, list[str]] = {}
        for stop_id, row in self._rows.items():
            namesakes = firsts.setdefault(self.name(stop_id), [])
            near = (n for n in namesakes if self.lengths_m([n, stop_id])[0] <= _SAME_SPOT_M)
            parent, first = row.text("parent_station"), next(near, stop_id)
            namesakes += [stop_id] * (first == stop_id)
            self._stations[stop_id] = ("station", parent) if parent else self.station(first)

    def name(self, stop_id: str) -> str:
        return (self._rows[stop_id].text("stop_name") if stop_id in self._rows else "") or stop_id

    def station(self, stop_id: str) -> tuple[str, str]:
        """Platforms share a parent station, or else a name and a spot."""
        return self._stations.get(stop_id, ("stop", stop_id))

    def points(self, stop_ids: Iterable[str]) -> Floats:
        """Place the stops in space. Those without coordinates get NaN."""
        return np.array([self._points[stop_id] for stop_id in stop_ids])

    def lengths_m(self, stop_ids: Iterable[str]) -> Floats:
        return steps_m(self.points(stop_ids))

    def read(self, stop_ids: Sequence[str]) -> list[Stop]:
        if missing := [stop_id for stop_id in stop_ids if stop_id not in self._rows]:
            raise InputError(
                f"{self._path}: stop_times.txt calls at {show_few(missing)}, which stops.txt does "
                "not list. Add what is missing there."
            )
        return [Stop(each, self.name(each), None, *self._coordinates(each)) for each in stop_ids]

    def _coordinates(self, stop_id: str) -> tuple[float, float]:
        row = self._rows[stop_id]
        return row.read("stop_lat", cells.latitude), row.read("stop_lon", cells.longitude)


def without_misplaced(
    place: str, stops: list[Stop], points: Floats, times_ms: Sequence[tuple[int, int] | None]
) -> tuple[list[Stop], Floats]:
    """Take their coordinates from stops that no bus could reach, and space them along the route."""
    astray = _misplaced(points, times_ms)
    if not astray.any():
        return stops, points
    sound = np.flatnonzero(~astray)
    points = np.asarray(make_interp_spline(sound, points[sound], k=1)(np.arange(len(points))))
    named = {
        f"{show(stop.name)}, id {show(stop.id)}"
        for stop, off in zip(stops, astray, strict=True)
        if off
    }
    warn(
        f"{place}: no bus could reach {first_few(sorted(named))} in the published time. Such a "
        "stop is put in line with its neighbours, and gets no coordinates. Correct its stop_lat "
        "and stop_lon."
    )
    return [
        evolve(s, lat=None, lon=None) if off else s for s, off in zip(stops, astray, strict=True)
    ], points


def _misplaced(points: Floats, times_ms: Sequence[tuple[int, int] | None]) -> Mask:
    """Remove the stop that is out of reach of most others, until none is, or a third are gone."""
    earliest_s = np.fmax.accumulate([ms[0] / 1000 if ms else np.nan for ms in times_ms])
    latest_s = np.fmin.accumulate([ms[1] / 1000 if ms else np.nan for ms in times_ms[::-1]])[::-1]
    apart_m = np.linalg.norm(points[:, None] - points, axis=2)
    too_far = np.triu(apart_m > _FASTEST_M_PER_S * (latest_s - earliest_s[:, None] + 120))
    too_far, astray = too_far | too_far.T, np.zeros(len(points), bool)
    while too_far.any():
        worst = int((too_far * (1e9 + apart_m)).sum(axis=1).argmax())
        too_far[worst], too_far[:, worst], astray[worst] = False, False, True
    sound = np.flatnonzero(~astray)
    if astray.sum() > len(points) / 3 + (apart_m[0, -1] == 0) or len(sound) < 3:
        return np.zeros_like(astray)
    for stop in np.flatnonzero(astray):
        before, after = sound[sound < stop][-1:], sound[sound > stop][:1]
        least_m = _LEAST_ASTRAY_END_M
        if len(before) and len(after):
            least_m = max(_LEAST_ASTRAY_M, apart_m[before[0], after[0]])
        astray[stop] = apart_m[stop, [*before, *after]].min() > least_m
    return astray
