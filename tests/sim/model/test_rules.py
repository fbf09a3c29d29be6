import pytest

from sim import InputError, Plan, Trip, check_plan
from tests.builders import at, square


@pytest.mark.parametrize(
    ("second_trip", "words"),
    [
        (Trip(at(3660), 1), "outside service.first_departure"),
        (Trip(at(430), 1), "slot such as 08:07:00"),
        (Trip(at(180), 1), "min_headway_s is 120"),
        (Trip(at(0), 1), "in order of departure"),
        (Trip(at(600), 0), "0 modules"),
        (Trip(at(600), 3), "vehicle.fleet_modules is 2"),
        (Trip(at(600), 1, {0}), "first and last stops"),
        (Trip(at(600), 1, {9}), "not on the route"),
        (Trip(at(600), 1, {2, 3}), "two stops in a row, 'C' and 'D'"),
        (Trip(at(600), 1, {1}), "two trips in a row"),
        (Trip(at(600), 1, {2}, {2: 1}), "which it skips"),
        (Trip(at(600), 1, (), {4: 1}), "where it ends"),
        (Trip(at(600), 1, (), {1: 120_001}), "max_hold_s is 120"),
        (Trip(at(600), 1, (), {1: -1}), "Hold 0 to 120 s"),
    ],
)
def test_a_broken_rule_is_named_with_its_trip(second_trip, words):
    scenario = square(vehicle={"fleet_modules": 2})
    with pytest.raises(InputError, match=f"^trip 2 .*{words}"):
        check_plan(scenario, Plan([Trip(at(120), 1, {1}), second_trip]))
