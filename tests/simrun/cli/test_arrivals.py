"""``import-arrivals``, ``validate`` and ``import-taps --arrivals``, on simulated and real buses."""

import csv
import datetime
import re
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

from scenarios import load_scenario
from sim import Link, Plan, Trip, draw_day, simulate
from sim.model.clock import HOUR_MS, MINUTE_MS, format_clock
from tests.builders import SHARED, needs_shared, square

CHONGQING = SHARED / "data" / "chongqing"
PEAK = ((6 * HOUR_MS, 100), (8 * HOUR_MS, 150), (10 * HOUR_MS, 100))
PLAN = Plan(Trip(minute * MINUTE_MS, 3) for minute in [*range(360, 480, 12), *range(480, 600, 8)])


def true_line(cv=0.0, day_cv=0.0, sd_s=0, loop=False):
    window = {"first_departure_ms": 6 * HOUR_MS, "last_departure_ms": 10 * HOUR_MS}
    line = square(stops=7, loop=loop, cv=cv, service=window | {"departure_sd_s": sd_s})
    links = [Link(900, 100, PEAK, 1.5 if n == 0 else 0.87) for n in range(len(line.route.links))]
    return evolve(line, route=evolve(line.route, links=tuple(links), day_cv=day_cv))


def write_arrivals(name, scenario, days, seed=0):
    rows = [("date", "trip_id", "stop_id", "arrival", "departure")]
    for number in range(days):
        date = datetime.date(2030, 1, 7) + datetime.timedelta(number // 5 * 7 + number % 5)
        for call in simulate(scenario, PLAN, day=draw_day(scenario, seed, number)).calls:
            times = (format_clock(round(ms, -3)) for ms in (call.arrive_ms, call.depart_ms))
            rows.append((date, call.trip, scenario.route.stop_at(call.position).id, *times))
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    last = "900" if scenario.route.loop else ""
    stops = "".join(f"{stop},900\n" for stop in "ABCDEF")
    Path("stops.csv").write_text(f"stop_id,distance_m\n{stops}G,{last}\n")


@pytest.fixture(autouse=True)
def quick_fit(monkeypatch):
    monkeypatch.setattr("scenarios.importers.arrivals.fitting._SIMULATED_TRIPS", 1500)


def imported(simrun, *flags, file="a.csv", stops="stops.csv"):
    ran = simrun("import-arrivals", file, "--stops", stops, "--out", "line", "--force", *flags)
    assert ran.status == 0, ran.err
    return load_scenario("line")


def mean_trip_min(folder):
    with Path(folder, "timetable.csv").open(encoding="utf-8-sig") as file:
        calls = list(csv.DictReader(file))
    last = max(int(call["position"]) for call in calls)
    starts = [float(call["depart_s"]) for call in calls if call["position"] == "0"]
    ends = [float(call["arrive_s"]) for call in calls if int(call["position"]) == last]
    return (np.mean(ends) - np.mean(starts)) / 60


@pytest.mark.parametrize(
    ("cv", "day_cv", "sd_s", "loop"), [(0.25, 0.08, 60, False), (0.12, 0, 20, True)]
)
def test_the_simulators_own_arrivals_give_its_parameters_back(simrun, cv, day_cv, sd_s, loop):
    truth = true_line(cv, day_cv, sd_s, loop)
    write_arrivals("a.csv", truth, days=60)
    found = imported(simrun)
    assert found.route.loop == loop
    for mine, true in zip(found.route.links, truth.route.links, strict=True):
        assert found.route.run_time_cv * mine.cv_factor == pytest.approx(
            cv * true.cv_factor, rel=0.1
        )
        for hour in (7, 8, 9):
            assert mine.run_ms(hour * HOUR_MS) == pytest.approx(
                true.run_ms(hour * HOUR_MS), rel=0.1
            )
    assert found.route.day_cv == pytest.approx(day_cv, abs=0.02)
    assert found.service.departure_sd_s == pytest.approx(sd_s, rel=0.1)
    assert found.service.timetable == PLAN
    assert (found.vehicle.turnaround_s > 0) == (not loop)


def test_calm_arrivals_give_nearly_calm_traffic(simrun):
    write_arrivals("a.csv", true_line(), days=3)
    found = imported(simrun)
    assert found.route.run_time_cv < 0.03  # what smoothing misses of the sharp peak
    assert (found.route.day_cv, found.service.departure_sd_s) == (0, 0)


def test_one_trip_runs_at_once_in_its_own_time_and_says_what_was_not_measured(simrun):
    times = zip("ABCD", ("08:00:00", "08:02:10", "08:04:30", "08:06:30"), strict=True)
    Path("a.csv").write_text("trip_id,stop_id,time\n" + "".join(f"x,{s},{t}\n" for s, t in times))
    ran = simrun("import-arrivals", "a.csv", "--out", "line")
    assert ran.out.count("too few to tell") == 3
    assert re.search(
        r"not measured.*\n.*\nrun_time_cv = 0.25", Path("line/scenario.toml").read_text()
    )
    flags = ("--scenario", "line", "--jobs", 1, "--effort", "quick")
    assert simrun(*flags, "--policy", "conventional", "--calm", "--out", "run").status == 0
    assert mean_trip_min("run") == 6.5
    assert "there are no riders, so no trip ran" in simrun(*flags).err


def test_validate_passes_the_true_model_and_names_what_is_wrong_with_another(simrun):
    write_arrivals("a.csv", true_line(0.25, sd_s=30), days=40)
    imported(simrun, "--hold-out")
    flags = ("validate", "--scenario", "line", "--reps", 3)
    found = simrun(*flags, "--json", "--out", "out").json
    assert (len(found["days"]), found["days"][0], found["cautions"]) == (20, "2030-01-08", [])
    assert found["verdict"] == "The simulation fits the observed buses on all 5 measures."
    assert simrun(*flags, "a.csv", "--json").json["measures"] == found["measures"]
    assert found["simulated"]["headway_cv_by_stop"][0] == found["observed"]["headway_cv_by_stop"][0]
    assert "Bunching along the route" in Path("out/report.html").read_text(encoding="utf-8")
    wrong = simrun(*flags, "--set", "route.run_time_cv=0", "--set", "route.day_cv=0")
    assert "trip times vary too little" in " ".join(wrong.out.split())
    assert max(map(len, wrong.out.splitlines())) <= 80
    assert "this is no test" in simrun(*flags, "a.csv", "--days", "2030-01-07").err


def test_what_validate_measures_on_a_day_worked_by_hand(simrun):
    ends = {"08:00": "08:20", "08:10": "08:21", "08:20": "08:45", "08:30": "08:50"}
    rows = "".join(f"{a},A,{a}\n{a},B,{b}\n" for a, b in ends.items())
    Path("a.csv").write_text(f"trip,stop,time\n{rows}")
    Path("stops.csv").write_text("stop_id,name,distance_m\nA,<b>A</b>,6000\nB,,\n")
    imported(simrun)
    ran = simrun("validate", "a.csv", "--scenario", "line", "--json", "--out", "out")
    observed = {key: each["observed"] for key, each in ran.json["measures"].items()}
    assert observed["trip_min"] == 19
    assert observed["trip_sd_min"] == pytest.approx(np.std([20, 11, 25, 20], ddof=1))
    assert observed["last_headway_cv"] == pytest.approx(np.std([1, 24, 5]) / 10)
    assert observed["last_bunched"] == pytest.approx(1 / 3)
    assert "nothing records whether" in ran.err
    assert "<b>A</b>" not in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("validate", "--scenario", "riverside"), "has no days that were held out"),
        (("validate", "a.csv", "--scenario", "riverside"), "unknown stop"),
        (("import-arrivals", "a.csv", "--out", "x", "--hold-out"), "needs two days or more"),
        (("import-arrivals", "a.csv", "--out", "x", "--stop-numbers", 1), "Give --stops too"),
        (("import-arrivals", "nothing.csv", "--out", "x"), "there is no such file"),
        (("--calm", "--set", "route.day_cv=0.1"), "Keep one"),
    ],
)
def test_bad_input(simrun, arguments, words):
    write_arrivals("a.csv", true_line(), days=1)
    ran = simrun(*arguments)
    assert (ran.status, words in ran.err, Path("x").exists()) == (2, True, False)


def write_taps():
    """Eight riders get on each bus at B, and off at F."""
    with Path("a.csv").open() as file:
        calls = [row for row in csv.DictReader(file) if row["stop_id"] == "B"]
    rows = [f"{c['date']} {c['departure']},B,F\n" for c in calls if c["date"] == "2030-01-08"]
    Path("taps.csv").write_text("time,origin,destination\n" + "".join(rows * 8))


@pytest.mark.parametrize(
    "flags",
    [
        ("--stops", "stops.csv", "--arrivals", "a.csv"),
        ("--stops", "line/stops.csv"),
        ("--stops", "stops.csv", "--link-times", "line/run_times.csv"),
    ],
    ids=lambda flags: flags[-2],
)
def test_taps_do_not_make_observed_trips_longer(simrun, monkeypatch, flags):
    monkeypatch.setattr("simrun.report.static.save_figure", lambda *_: None)
    write_arrivals("a.csv", true_line(), days=2)
    write_taps()
    imported(simrun)
    replay = ("--plan", "line/timetable.json", "--calm", "--jobs", 1)
    simrun("--scenario", "line", *replay, "--out", "empty")
    ran = simrun("import-taps", "taps.csv", *flags, "--out", "tapped")
    assert re.search(r"Trips, from [a-z ]+ 25\n", ran.out), ran.err
    assert simrun("--scenario", "tapped", *replay, "--out", "full").status == 0
    # The riders take 40 s of each trip, and braking takes 120 s.
    assert mean_trip_min("full") == pytest.approx(mean_trip_min("empty"), abs=8 / 60)


@needs_shared
def test_a_real_line_fits_on_days_that_were_held_out(simrun):
    imported(simrun, "--hold-out", file=CHONGQING / "arrivals.csv", stops=CHONGQING / "stops.csv")
    flags = ("--scenario", "line", "--from", "07:00", "--to", "19:00", "--reps", 6, "--json")
    measures = simrun("validate", *flags).json["measures"]
    assert measures["trip_min"]["observed"] == pytest.approx(72.5, abs=0.1)
    assert [key for key, each in measures.items() if not each["fits"]] == []


@needs_shared
def test_real_taps_with_their_days_buses(simrun, monkeypatch):
    monkeypatch.setattr("simrun.report.static.save_figure", lambda *_: None)
    files = ("--stops", CHONGQING / "stops.csv", "--arrivals", CHONGQING / "arrivals.csv")
    ran = simrun("import-taps", CHONGQING / "taps.csv", *files, "--time-unit", "min", "--out", "x")
    trips, wait_min = map(float, re.findall(r"(?:stop times|\(min\)) +([\d.]+)", ran.out))
    assert (trips, wait_min) == (pytest.approx(72, abs=1), pytest.approx(6.6, abs=0.3))
    simrun("--scenario", "x", "--policy", "conventional", "--calm", "--jobs", 1, "--out", "run")
    assert mean_trip_min("run") == pytest.approx(72, rel=0.02)
