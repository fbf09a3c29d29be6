import json

import pytest

from scenarios import read_plan, write_plan
from sim.errors import InputError
from sim.model.plan import Plan, Trip


def test_a_plan_is_written_one_trip_a_line(load, tmp_path):
    plan = Plan([Trip(28_800_000, 2, {2}, {0: 30_000, 1: 1}), Trip(29_100_000, 1)])
    write_plan(plan, load(), tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text().splitlines() == [
        '{"format": 1, "trips": [',
        '  {"departure": "08:00:00", "modules": 2, "skip": ["C"], '
        '"hold_s": {"A": 30, "B": 0.001}},',
        '  {"departure": "08:05:00", "modules": 1}',
        "]}",
    ]


@pytest.mark.parametrize("trips", [0, 2000])
def test_the_round_trip_is_exact_to_the_millisecond(load, tmp_path, trips):
    window = {"service.first_departure": "0:00", "service.last_departure": "71:59"}
    scenario = load({**window, "service.slot_s": 1.001}, loop=True)
    plan = Plan(Trip(n * 129_129, 1 + n % 3, {1 + n % 3}, {0: n * 59}) for n in range(trips))
    write_plan(plan, scenario, tmp_path / "plan.json")
    assert read_plan(tmp_path / "plan.json", scenario) == plan


def one_trip(**changes):
    return json.dumps({"trips": [{"departure": "08:00", "modules": 1, **changes}]})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{", "not valid JSON"),
        ("[]", "wrong form"),
        ("{}", "has no 'trips'"),
        ('{"format": 2, "journeys": []}', "is in format 2"),
        ('{"trips": [], "trips": []}', "'trips' twice"),
        ('{"trips": [{"modules": 1}]}', "trip 1: has no 'departure'"),
        (one_trip(skips=["B"]), "Did you mean 'skip'?"),
        (one_trip(skip="B"), "skip: 'B' has the wrong form"),
        (one_trip(skip=["Z"]), "no stop 'Z'"),
        (one_trip(modules=True), "modules: true is not a number"),
        (one_trip(departure=480), "departure: 480 is not a time"),
        (one_trip(hold_s={"B": float("nan")}), "nan is out of range"),
        (one_trip(hold_s={"B": 1, "Market": 2}), "already has a hold"),
        (one_trip(modules=4), "vehicle.max_modules is 3"),
        (one_trip(skip=["B", "C"]), "two stops in a row"),
    ],
)
def test_a_bad_plan_is_refused_with_its_file(load, tmp_path, text, expected):
    (path := tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError) as caught:
        read_plan(path, load())
    assert str(caught.value).startswith(str(path))
    assert expected in str(caught.value)


def test_a_path_that_cannot_be_used_is_bad_input(load, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_plan(tmp_path / "absent.json", load())
    with pytest.raises(InputError, match="cannot be read"):
        read_plan(tmp_path, load())
    with pytest.raises(InputError, match="cannot be written"):
        write_plan(Plan([]), load(), tmp_path)
