import json

import pytest

from sim.model.clock import format_clock

RIDERS = "origin,destination,time\n"


def window(scenario):
    service = scenario.service
    return format_clock(service.first_departure_ms), format_clock(service.last_departure_ms)


def timetable(*departures):
    return json.dumps({"trips": [{"departure": time, "modules": 9} for time in departures]})


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,B,8:00:30", ("08:00:00", "08:01:00")),
        # 300 s on the road, 40 s of braking and starting, and 100 s at the doors.
        ("C,D,8:00", ("07:52:00", "08:00:00")),
        # A lap takes 500 + 80 + 100 s.
        ("C,B,8:00", ("07:52:00", "08:12:00")),
        ("C,D,0:01", ("00:00:00", "00:01:00")),
        ("C,B,71:59", ("71:51:00", "71:59:00")),
        ("", ("06:00:00", "22:00:00")),
    ],
)
def test_the_default_window_follows_the_riders(load, rows, expected):
    assert window(load(loop=True, riders=RIDERS + rows)) == expected


def test_the_default_window_follows_rates_above_zero(load):
    rates = "origin,destination,start,end,per_hour\nA,B,7:00,9:00,5\nA,B,9:00,23:00,0\n"
    assert window(load(rates=rates)) == ("07:00:00", "09:00:00")


@pytest.mark.parametrize(
    ("key", "time", "expected"),
    [
        ("first", "7:00:10", ("07:00:10", "08:05:10")),
        ("first", "9:00", ("09:00:00", "09:00:00")),
        ("last", "9:00:10", ("07:56:10", "09:00:10")),
        ("last", "7:00", ("07:00:00", "07:00:00")),
    ],
)
def test_one_given_end_sets_the_grid(load, key, time, expected):
    assert window(load({f"service.{key}_departure": time})) == expected


def test_the_default_window_admits_the_timetable_and_its_formations_are_cut(load):
    scenario = load(timetable=timetable("8:00:30", "10:00:30"))
    assert window(scenario) == ("07:55:30", "10:00:30")
    assert [trip.modules for trip in scenario.service.timetable.trips] == [3, 3]


def test_a_timetable_keeps_the_other_rules(refusal):
    assert "timetable.json: trip 2" in refusal(timetable=timetable("8:00", "8:01"))


def test_a_backwards_window_is_refused(refusal):
    settings = {"service.first_departure": "23:00", "service.last_departure": "1:00"}
    assert "01:00:00, is before the first, 23:00:00" in refusal(settings)
