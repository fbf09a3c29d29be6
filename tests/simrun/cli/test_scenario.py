import json
from pathlib import Path

import pytest

from scenarios import bundled_names, load_scenario

QUICK = ("--effort", "quick", "--jobs", "1", "--json")


@pytest.fixture
def check(simrun):
    """Check the starter scenario, with some settings and with some of its files replaced."""
    assert simrun("init", "mine").status == 0

    def check(*settings, flags=(), **tables):
        for name, text in tables.items():
            Path(f"mine/{name}.csv").write_text(text)
        return simrun("check", "mine", *flags, *(f"--set={setting}" for setting in settings))

    return check


def errors(ran):
    assert (ran.status, ran.out) == (2, "")
    return [line for line in ran.err.splitlines() if line.startswith("error: ")]


def test_the_starter_is_described_and_runs(check, simrun, monkeypatch):
    ran = check()
    assert (ran.status, ran.err) == (0, "Found no errors.\n")
    for fact in ("a line of 5 stops", "3.9 km, 8 min", "Riders      62", "are made up"):
        assert fact in ran.out
    summary = simrun("--scenario", "mine", "--policy", "modular", *QUICK).json
    assert (summary["scenario"], summary["runs"][0]["unserved"]) == ("mine", 0)
    monkeypatch.chdir("mine")
    assert simrun("check") == ran


def test_the_starter_has_traffic_and_a_line_with_no_return_time_is_warned_of(check, simrun):
    starter = load_scenario("mine")
    assert (starter.route.run_time_cv, starter.vehicle.turnaround_s > 480) == (0.25, True)
    at_once = "vehicle.turnaround_s=0"
    assert "Set vehicle.turnaround_s to the return time, such as 600" in check(at_once).err
    ran = simrun("--scenario", "mine", "--policy", "conventional", "--set", at_once, *QUICK)
    assert "modules get back from the line's end in no time" in ran.err


def test_init_overwrites_nothing(simrun):
    Path("stops.csv").write_text("mine")
    assert "already holds stops.csv" in errors(simrun("init", "."))[0]
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("stops.csv", "mine")]
    assert "cannot be made" in errors(simrun("init", "stops.csv/below"))[0]
    assert "Did you mean 'riverside'" in errors(simrun("init", "new", "--from", "riversid"))[0]


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_can_be_copied_and_gives_no_warning(simrun, name):
    assert f"--scenario ./{name}" in simrun("init", name, "--from", name).err
    assert load_scenario(Path(name)) == load_scenario(name)
    assert simrun("check", name).err == "Found no errors.\n"


def test_riverside_is_fictional_and_has_two_peaks():
    scenario = load_scenario("riverside")
    per_hour = [
        sum(r.per_hour for r in scenario.demand.rates if r.start_ms <= hour * 3_600_000 < r.end_ms)
        for hour in (6, 8, 12, 17, 21)
    ]
    assert per_hour == [42, 138, 40, 132, 26]
    assert all(link.run_times for link in scenario.route.links)
    assert "fictional" in scenario.note


def test_every_problem_is_listed_once(check):
    ran = check(
        "vehicle.max_module=2",
        "costs.per_trip=-1",
        "route.run_times=times.csv",
        stops="stop_id,distance_m,run_s\nA,far,60\nB,1,0\nC,1,1\nC,,\n",
        times="stop_id,time,run_s\nZ,8:00,-5\n",
        riders="origin,destination,time,party\nA,X,soon,0\nB,A,8:00,1\nA,B,8:00,1,1\nA,B,8:00,1\n",
    )
    expected = [
        "setting costs.per_trip: -1",
        "setting vehicle.max_module: unknown key",
        "stops.csv, row 5: stop_id 'C' is on row 4 too",
        "stops.csv, row 2, distance_m",
        "stops.csv, row 3, run_s",
        "times.csv, row 2, stop_id",
        "times.csv, row 2, run_s",
        "riders.csv, row 4: has more cells",
        "riders.csv, row 2, time",
        "riders.csv, row 2, destination",
        "row 3 ('B' to 'A')",
        "riders.csv, row 2, party",
    ]
    assert [part in line for part, line in zip(expected, errors(ran), strict=True)] == [True] * 12
    assert "Found 12 problems." in ran.err


def test_a_bad_column_is_capped_and_hides_no_other(check):
    ran = check(riders="origin,destination,time\n" + "A,B,800\n" * 1200 + "A,Z,8:00\n")
    assert len(errors(ran)) == 7
    assert errors(ran)[5].endswith("riders.csv, time: and 1,195 more.")
    assert "Found 1,201 problems." in ran.err


def test_demand_is_checked_even_without_stops(check):
    rates = "origin,destination,start,end,per_hour\nA,B,9:00,8:00,many\n"
    found = errors(check("route.stops=absent.csv", "demand.rates=rates.csv", rates=rates))
    for part, line in zip(["no file", "'many'", "not after its start"], found, strict=True):
        assert part in line


def test_a_refused_unit_is_one_problem(check):
    riders = "origin,destination,time\nA,B,480\n"
    assert len(errors(check("demand.time_unit=minutes", riders=riders))) == 1


def test_a_plan_is_checked_too(check):
    def with_plan(*trips, settings=()):
        Path("plan.json").write_text(json.dumps({"trips": trips}))
        return check(*settings, flags=("--plan", "plan.json"))

    trip = {"departure": "7:00", "modules": 1}
    assert "1 trip, within the planning rules" in with_plan(trip).out
    assert "plan.json: trip 2" in errors(with_plan(trip, trip, settings=["costs.per_trip=x"]))[1]
    assert len(errors(with_plan({**trip, "skip": ["Z"]}, trip, {"modules": 1}))) == 2


@pytest.mark.parametrize("flag", ["--plan=", "--set=service.timetable="])
def test_every_broken_planning_rule_is_listed(check, flag):
    trip = {"departure": "7:00", "modules": 1}
    trips = [{**trip, "skip": ["A"], "hold_s": {"B": 9999}}, trip]
    Path("plan.json").write_text(json.dumps({"trips": trips}))
    found = errors(check(flags=[f"{flag}plan.json"]))
    for part, line in zip(["skips 'A'", "holds 9999 s", "trip 2"], found, strict=True):
        assert part in line
    Path("plan.json").write_text(json.dumps({"trips": [trip] * 9}))
    assert errors(check(flags=[f"{flag}plan.json"]))[-1].endswith("plan.json: and 3 more.")


RATES = "origin,destination,start,end,per_hour\n"


@pytest.mark.parametrize(
    ("settings", "tables", "expected"),
    [
        (["service.last_departure=7:45"], {}, "11 bookings would miss the last departure"),
        (["service.first_departure=7:45"], {}, "15 bookings would wait over 30 minutes"),
        (["service.last_departure=8:00"], {"rates": RATES + "A,B,7:00,9:00,30"}, "30 bookings"),
        # 31 departures of 36 places.
        ([], {"rates": RATES + "A,C,7:00,8:00,600\nB,D,7:00,8:00,600"}, "over the day, 1,200 ri"),
        (
            ["service.last_departure=12:00"],
            {"rates": RATES + "A,C,7:00,8:00,1100"},
            "1,100 riders need the link from 'Station', but buses can offer at most 1,080 places",
        ),
        ([], {"rates": RATES}, "there are no riders"),
        (
            ["service.last_departure=7:10"],
            {
                "stops": "stop_id,distance_m,run_s\nA,900,100\nB,900,100\nC,900,100\n",
                "riders": "origin,destination,time\nC,A,7:12\nC,B,7:12\nC,B,7:05\n",
            },
            "1 booking would miss",
        ),
        (
            [],
            {"stops": "stop_id,distance_m,run_s\nA,1,100\nB,,\n", "rates": RATES},
            "would run at 0.04 km/h",
        ),
        (
            [],
            {"stops": "stop_id,distance_m,run_s\nA,900,100\nB,1,100\nC,,\n", "rates": RATES},
            "would run at 0.04 km/h from 'B'.",
        ),
    ],
)
def test_what_is_legal_but_unlikely_gives_a_warning(check, settings, tables, expected):
    ran = check(*settings, *["demand.rates=rates.csv"] * ("rates" in tables), **tables)
    assert ran.status == 0
    assert expected in ran.err


def test_conventional_trips_that_do_not_fit_stop_only_the_conventional_timetable(check, simrun):
    window = ["service.first_departure=8:00", "service.last_departure=8:10"]
    assert "conventional" not in check(*window, "service.conventional_trips=6").err
    settings = [*window, "service.conventional_trips=7"]
    ran = check(*settings)
    assert (ran.status, "Lower service.conventional_trips to 6" in ran.err) == (0, True)
    run = ("--scenario", "mine", *QUICK, *(f"--set={setting}" for setting in settings))
    assert simrun(*run, "--policy", "modular").status == 0
    assert "7 trips do not fit" in errors(simrun(*run, "--policy", "conventional"))[0]


def test_users_text_stays_text(check):
    assert "[bold]<script>\\x1b" in check('name="[bold]<script>\\u001b"').out


def test_too_many_replications(simrun):
    assert "the limit is 100,000" in errors(simrun("--reps", 10**9))[0]


@pytest.mark.parametrize(("command", "shown"), [("check", "[SCENARIO]"), ("export-gtfs", "[RUN]")])
def test_an_optional_argument_has_one_pair_of_brackets(simrun, command, shown):
    assert f"[{shown}]" not in simrun(command, "--help").out
