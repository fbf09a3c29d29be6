"""Taps without vehicle ids give the trips within 20%, or a warning that they cannot."""

import csv

import numpy as np
import pytest

from scenarios.arrays import NONE
from scenarios.importers.taps.intensity import estimate
from scenarios.importers.taps.reading import Taps
from sim import InputWarning, Link, Route, Stop
from sim.model.clock import HOUR_MS, MINUTE_MS
from tests.builders import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("error")
CANNOT = "cannot estimate .* within 20%.*{}.*--column vehicle=NAME.*--arrivals FILE"
STOPS = 16


def line(runs_s):
    stops = tuple(Stop(str(stop), str(stop)) for stop in range(len(runs_s) + 1))
    return Route(stops, tuple(Link(500, run_s) for run_s in runs_s))


def estimated(origin, times_ms, runs_s=(120,) * STOPS):
    origin, unknown = np.array(origin), np.full(len(origin), NONE)
    taps = Taps(origin, origin + 1, np.array(times_ms, dtype=np.int64), unknown, unknown)
    return estimate(taps, line(runs_s), HOUR_MS)


def made_up(headway_min=10, riders=40, buses=50, jam_min=0, layover_min=0, clock_s=60, seed=0):
    """Return taps, of which 5% are late, and the true mean wait. One link jams in mid-service."""
    rng = np.random.default_rng(seed)
    links = rng.gamma(16, 2 / 16, (buses, STOPS))
    links[:, 0] = 360 + headway_min * np.arange(buses) + rng.normal(0, 1, buses)
    links[:, STOPS // 2] += jam_min * np.exp(-((np.arange(buses) / buses - 0.5) ** 2) / 0.02)
    origins, times, waits = [], [], []
    for stop, passes in enumerate(np.sort(np.cumsum(links, axis=1), axis=0).T):
        came = rng.uniform(passes[0] - headway_min, passes[-1], riders * buses // STOPS)
        boards = passes[np.searchsorted(passes, came)]
        tapped = np.maximum(came, boards - layover_min * (stop == 0))
        late = rng.exponential(2, len(came)) * (rng.random(len(came)) < 0.05)
        origins += [stop] * len(came)
        times += list((tapped + late) * 60 // clock_s * clock_s * 1000)
        waits += list(boards - came)
    return origins, times, np.mean(waits)


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"clock_s": 1},
        {"headway_min": 7},
        {"headway_min": 30, "buses": 30},
        {"riders": 12},
        {"riders": 100},
        {"jam_min": 15},
        {"layover_min": 6},
    ],
    ids=str,
)
def test_trips_and_waits_are_found_without_a_warning(kind):
    *taps, wait_min = made_up(**kind)
    found = estimated(*taps)
    assert found.trips == pytest.approx(kind.get("buses", 50), rel=0.1)
    assert found.mean_wait_min == pytest.approx(wait_min, rel=0.15)


@pytest.mark.parametrize("run_s", [45, 300])
def test_wrong_link_times_invent_no_trips(run_s):
    *taps, _ = made_up()
    assert estimated(*taps, [run_s] * STOPS).trips == pytest.approx(50, abs=2)


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ({"riders": 3}, "too sparse"),
        ({"headway_min": 3, "riders": 10}, "too close"),
        ({"headway_min": 2, "riders": 100}, "run on"),
        ({"buses": 2}, "too few buses"),
    ],
    ids=str,
)
def test_taps_that_cannot_tell_the_buses_apart_say_so(kind, reason):
    with pytest.warns(InputWarning, match=CANNOT.format(reason)):
        estimated(*made_up(**kind)[:2])


@pytest.mark.parametrize("count", [1, 2, 5, 30, 300, 3000, 100_000])
@pytest.mark.parametrize("stops", [1, 3, STOPS])
def test_taps_at_random_times_are_not_believed(count, stops):
    rng = np.random.default_rng(count)
    taps = rng.integers(0, stops, count), rng.integers(0, 10 * HOUR_MS, count)
    with pytest.warns(InputWarning, match=CANNOT.format("")):
        found = estimated(*taps, [120] * stops)
    assert sum(each.passages.boarded.sum() for each in found.stops.values()) == count


def chongqing(speed_kmh, share=1):
    folder = SHARED / "data" / "chongqing"
    taps, stops = (
        list(csv.reader((folder / name).read_text().splitlines()))[1:]
        for name in ("taps.csv", "stops.csv")
    )
    minute, origin = np.array([row[1:3] for row in taps], dtype=int).T
    kept = np.random.default_rng(0).random(len(taps)) < share
    runs_s = [float(row[1]) * 3.6 / speed_kmh for row in stops[:-1]]
    return estimated(origin[kept], minute[kept] * MINUTE_MS, runs_s)


@needs_shared
@pytest.mark.parametrize(("speed_kmh", "share"), [(10, 1), (20, 1), (60, 1), (20, 0.5)])
def test_a_real_day_has_its_72_trips(speed_kmh, share):
    found = chongqing(speed_kmh, share)
    assert found.trips == pytest.approx(72, rel=0.1)
    assert found.mean_wait_min == pytest.approx(6.6, rel=0.1)


@needs_shared
def test_a_twentieth_of_a_real_day_is_too_sparse():
    with pytest.warns(InputWarning, match=CANNOT.format("too sparse")):
        chongqing(20, 0.05)
