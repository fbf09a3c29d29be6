"""The simulator makes taps from known rates, and the estimate has to find those again."""

from functools import cache

import numpy as np
import pytest
from attrs import evolve
from scipy.stats import chi2

from scenarios.arrays import NONE
from scenarios.importers.taps.bookings import Selection, booked_riders, booking_rates
from scenarios.importers.taps.intensity import estimate
from scenarios.importers.taps.reading import Taps
from sim import Demand, InputWarning, Rate, draw_day, simulate
from sim.model.clock import HOUR_MS, MINUTE_MS
from tests.builders import at, square, trips

HOURLY = (1, 4, 2, 0.5, 1, 3)
WEIGHTS = (30, 4, 20, 2, 12, 25, 3, 16, 8, 2, 10)
BUSES = 40
FORMS = pytest.mark.parametrize("vehicles", [True, False], ids=["vehicle ids", "clusters"])


@cache
def simulated(seed, loop=False):
    """Six hours with two peaks, quiet stops, traffic and uneven headways."""
    stops = len(WEIGHTS) + 1
    rates = tuple(
        Rate(origin, end, at(3600 * hour), at(3600 * hour + 3600), weight * level / 2)
        for origin, weight in enumerate(WEIGHTS)
        for end in (origin + 1, stops - 1)
        for hour, level in enumerate(HOURLY)
    )
    scenario = square(
        stops=stops,
        loop=loop,
        cv=0.15,
        vehicle={"module_capacity": 500},
        service={"first_departure_ms": at(-3600), "last_departure_ms": at(30_000)},
    )
    scenario = evolve(scenario, demand=Demand(rates=rates))
    departures_s = np.cumsum(np.resize([420, 780, 600, 540], BUSES)) - 1800
    return simulate(scenario, trips(*departures_s.tolist()), day=draw_day(scenario, seed, 0))


def estimated(outcome, vehicles, spoil=lambda times_ms: times_ms, ids=12):
    rows = [
        (
            j.origin,
            j.destination,
            j.legs[0].board_ms,
            j.legs[0].trip % ids if vehicles else NONE,
            NONE,
        )
        for j in outcome.journeys
    ]
    taps = Taps(*np.array(rows).T)
    return estimate(evolve(taps, time_ms=spoil(taps.time_ms)), outcome.scenario.route, HOUR_MS)


def true_wait_min(outcome):
    return np.mean([journey.wait_ms for journey in outcome.journeys]) / MINUTE_MS


@FORMS
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_rates_are_recovered_within_sampling_error(seed, vehicles):
    riders = np.zeros((len(WEIGHTS), 24))
    for rate in booking_rates(estimated(simulated(seed), vehicles), Selection()):
        hours = (rate.end_ms - rate.start_ms) / HOUR_MS
        riders[rate.origin, rate.start_ms // HOUR_MS] += rate.per_hour * hours
    true = np.outer(WEIGHTS, HOURLY)
    misfit = ((riders[:, 8:14] - true) ** 2 / true).sum()
    assert misfit < chi2.ppf(0.999, true.size)
    assert riders.sum() == pytest.approx(len(simulated(seed).journeys))


@FORMS
@pytest.mark.parametrize(("seed", "loop"), [(1, False), (2, False), (3, False), (4, True)])
def test_the_mean_wait_is_recovered(seed, loop, vehicles):
    outcome = simulated(seed, loop)
    found = estimated(outcome, vehicles)
    assert found.trips == len({journey.legs[0].trip for journey in outcome.journeys})
    assert found.mean_wait_min == pytest.approx(true_wait_min(outcome), rel=0.05)


@FORMS
def test_whole_minutes_and_late_taps_make_no_buses_of_their_own(vehicles):
    def spoil(times_ms):
        rng = np.random.default_rng(0)
        late_ms = rng.integers(0, 4 * MINUTE_MS, len(times_ms)) * (rng.random(len(times_ms)) < 0.05)
        return (times_ms + late_ms) // MINUTE_MS * MINUTE_MS

    outcome = simulated(1)
    found = estimated(outcome, vehicles, spoil)
    assert found.trips == pytest.approx(estimated(outcome, True).trips, abs=2)
    assert found.mean_wait_min == pytest.approx(true_wait_min(outcome), rel=0.1)


@FORMS
def test_buses_that_picked_nobody_up_are_placed_close_to_when_they_passed(vehicles):
    outcome, quiet = simulated(1), WEIGHTS.index(2)
    passages = estimated(outcome, vehicles).stops[quiet].passages
    true_ms = np.array([call.depart_ms for call in outcome.calls if call.position == quiet])
    empty_ms = passages.leave_ms[passages.boarded == 0]
    assert len(empty_ms) > 15
    assert np.median(np.abs(empty_ms[:, None] - true_ms).min(axis=1)) < 30_000


def test_drawn_riders_have_the_estimated_wait_and_come_before_their_taps():
    found = estimated(simulated(1), vehicles=True)
    riders = booked_riders(found, Selection(), seed=1)
    assert len(riders) == len(found.taps)
    assert (riders.arrival_ms <= riders.time_ms).all()
    until_tap_min = np.mean(riders.time_ms - riders.arrival_ms) / MINUTE_MS
    true = [j.legs[0].board_ms - j.time_ms for j in simulated(1).journeys]
    assert until_tap_min == pytest.approx(np.mean(true) / MINUTE_MS, rel=0.05)


@pytest.mark.parametrize("ids", [1, 2])
@pytest.mark.parametrize(("seed", "loop"), [(1, False), (4, True)])
def test_an_id_on_several_trips_at_once_is_not_believed(seed, loop, ids):
    outcome = simulated(seed, loop)
    with pytest.warns(InputWarning, match=f"{ids} vehicle ids? on several trips at once"):
        found = estimated(outcome, vehicles=True, ids=ids)
    assert not found.from_vehicles
    assert found.mean_wait_min == pytest.approx(true_wait_min(outcome), rel=0.05)


@pytest.mark.parametrize("ids", [4, 12])
def test_an_id_on_one_trip_after_another_is_believed(ids):
    assert estimated(simulated(4, loop=True), vehicles=True, ids=ids).from_vehicles
