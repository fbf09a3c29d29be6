"""Link times that were observed from stop to stop give the same trip time with any demand."""

from statistics import fmean

import pytest

from scenarios import load_scenario
from sim import InputWarning, Plan, Trip, draw_day, simulate

STOPS = "stop_id,distance_m,run_s,headway_s\nA,900,{0},{1}\nB,900,{0},{1}\nC,900,{0},{1}\nD,,,\n"
RATES = "origin,destination,start,end,per_hour\nA,C,5:00,23:00,30\nB,D,5:00,23:00,60\n"
EVERY_TEN_MINUTES = Plan(Trip(minute * 60_000, 3) for minute in range(360, 1320, 10))


@pytest.fixture
def load(tmp_path):
    def load(stops, run_times=None, rates=RATES, **settings):
        (tmp_path / "stops.csv").write_text(stops)
        (tmp_path / "rates.csv").write_text(rates)
        (tmp_path / "times.csv").write_text(run_times or "")
        (tmp_path / "scenario.toml").write_text(
            '[route]\nstops = "stops.csv"\n[demand]\nrates = "rates.csv"\n'
        )
        settings = {key.replace("__", "."): value for key, value in settings.items()}
        return load_scenario(tmp_path, settings | {"route.run_times": run_times and "times.csv"})

    return load


def trip_s(scenario):
    outcomes = (
        simulate(scenario, EVERY_TEN_MINUTES, day=draw_day(scenario, 0, n)) for n in range(5)
    )
    calls = [call for outcome in outcomes for call in outcome.calls]
    pairs = zip(calls[::4], calls[3::4], strict=True)
    return fmean(last.arrive_ms - first.depart_ms for first, last in pairs) / 1000


def test_with_no_riders_only_braking_comes_off(load):
    scenario = load(STOPS.format(150, 600), rates=RATES.splitlines()[0])
    assert [link.run_s for link in scenario.route.links] == [130] * 3
    assert trip_s(scenario) == 450


def test_the_mean_dwell_of_a_worked_case_comes_off(load):
    # Each bus takes on 10 at B, at 3 s each, and sets down 5 at C, at 2 s each.
    links = load(STOPS.format(150, 600)).route.links
    assert [link.run_s for link in links] == pytest.approx([100, 120, 130], abs=0.1)


@pytest.mark.parametrize("settings", [{}, {"vehicle__board_s": 5, "vehicle__accel_s": 15}])
@pytest.mark.parametrize("by_time", [False, True])
def test_trips_take_their_observed_time(load, settings, by_time):
    rows = [f"{stop},{hour}:00,150,600\n" for stop in "ABC" for hour in range(6, 23)]
    run_times = "stop_id,time,run_s,headway_s\n" + "".join(rows) if by_time else None
    stops = STOPS.format(99, "") if by_time else STOPS.format(150, 600)
    both_doors = RATES + "A,B,5:00,23:00,80\n"
    assert trip_s(load(stops, run_times, both_doors, **settings)) == pytest.approx(450, abs=2)


def test_more_demand_than_was_observed_makes_trips_longer(load):
    assert trip_s(load(STOPS.format(150, 600), demand__scale=2)) == pytest.approx(490, abs=3)


def test_a_link_that_is_too_short_passes_the_rest_on(load):
    stops = STOPS.format(150, 600).replace("A,900,150", "A,100,40")
    assert trip_s(load(stops)) == pytest.approx(340, abs=2)
    with pytest.warns(InputWarning, match="longer than observed"):
        load(STOPS.format(20, 600))


def test_times_without_a_headway_are_for_running_alone(load):
    assert [link.run_s for link in load(STOPS.format(150, "")).route.links] == [150] * 3
