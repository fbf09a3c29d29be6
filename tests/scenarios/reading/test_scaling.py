from itertools import pairwise

import pytest

from scenarios import load_scenario
from sim import InputError


def demand(source, scale):
    return load_scenario(source, {"demand.scale": scale}).demand


def test_a_list_is_thinned_or_copied_and_each_scale_holds_the_smaller_ones():
    lists = [demand("route300", scale).riders for scale in (0, 0.2, 0.6, 1, 1.4, 3)]
    assert [len({rider.id for rider in riders}) for riders in lists] == [
        0,
        373,
        1119,
        1865,
        2611,
        5595,
    ]
    assert all(set(less) < set(more) for less, more in pairwise(lists))


def test_a_copy_makes_the_same_journey_within_five_minutes():
    riders = demand("route300", 2).riders
    pairs = list(zip(riders[:1865], riders[1865:], strict=True))
    assert all((one.origin, one.destination) == (two.origin, two.destination) for one, two in pairs)
    shifts_s = [two.time_s - one.time_s for one, two in pairs]
    assert -300 <= min(shifts_s) < -290 < 290 < max(shifts_s) <= 300


def test_rates_are_multiplied():
    once, scaled = (demand("riverside", scale).rates for scale in (1, 2.5))
    assert [rate.per_hour for rate in scaled] == [2.5 * rate.per_hour for rate in once]


@pytest.mark.parametrize("source", ["route300", "riverside"])
def test_too_many_riders_are_refused(source):
    with pytest.raises(InputError, match=r"setting demand.scale: .* Lower demand.scale"):
        demand(source, 1e9)
