import numpy as np
import pytest

from scenarios.importers.taps.intensity import fit_intensity
from scenarios.importers.taps.passages import Passages
from sim.model.clock import HOUR_MS, MINUTE_MS


def fitted(minutes, boarded, dwell_min=0):
    leave_ms = np.array(minutes, dtype=float) * MINUTE_MS
    buses = np.repeat(np.arange(len(minutes)), boarded)
    return fit_intensity(Passages(leave_ms - dwell_min * MINUTE_MS, leave_ms, buses), HOUR_MS)


def periods(intensity):
    return [(a // MINUTE_MS, b // MINUTE_MS, round(rate)) for a, b, rate in intensity.by_period()]


def test_the_first_bus_gathers_riders_for_one_headway():
    intensity = fitted([490, 500, 510], [5, 5, 5])
    assert periods(intensity) == [(480, 510, 30)]
    assert intensity.total_wait_ms() == pytest.approx(15 * 5 * MINUTE_MS)


def test_a_bus_that_took_nobody_lowers_the_rate_and_shortens_the_next_wait():
    intensity = fitted([490, 500, 510], [5, 0, 5])
    assert periods(intensity) == [(480, 510, 20)]
    assert intensity.total_wait_ms() == pytest.approx(10 * 5 * MINUTE_MS)


def test_riders_are_shared_between_periods_by_rate_and_not_by_time():
    intensity = fitted([510, 530, 550, 570, 590], [40, 40, 22, 4, 4])
    assert periods(intensity) == [(490, 540, 120), (540, 590, 12)]


def test_nobody_waits_through_a_break_in_service():
    intensity = fitted([490, 500, 510, 1030, 1040, 1050], [5] * 6)
    assert periods(intensity) == [(480, 510, 30), (1020, 1050, 30)]


def test_those_who_come_while_the_bus_stands_do_not_wait():
    intensity = fitted([490, 500], [10, 10], dwell_min=2)
    assert intensity.total_wait_ms() == pytest.approx(20 * 0.8 * 4 * MINUTE_MS)
