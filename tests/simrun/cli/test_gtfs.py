"""The two GTFS commands, as a planner uses them."""

import csv
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from gtfs_validator.cli import main as validator

from optimizers.driver import EFFORTS
from scenarios import load_scenario, read_plan
from tests.scenarios.importers.gtfs.feeds import CALENDAR, feed_files, write_zip
from tests.scenarios.importers.gtfs.feeds import STOPS as FEED_STOPS

FLAGS = (
    *("--agency", "Harbour Buses", "--agency-url", "https://example.org"),
    *("--timezone", "Europe/Rome", "--start-date", "2030-03-04"),
)
MINE = ("--scenario", "scenario.toml", "--plan", "plan.json")
STOPS = """stop_id,name,distance_m,run_s,place,lat,lon
A,=1+1,1100,100,,45,10
B,"Market, north",3200,300,B,45.009,10
C,六里桥,3100,300,,45.036,10
B-2,"Market, north",1050,100,B,45.009,10
"""
TRIPS = [
    {"departure": "23:40:00", "modules": 2, "skip": ["C"], "hold_s": {"B": 30}},
    {"departure": "23:58:00", "modules": 1},
    {"departure": "24:20:00", "modules": 3, "skip": ["B", "B-2"], "hold_s": {"A": 4.5}},
]


@pytest.fixture
def mine(simrun):
    """A loop that calls at B twice, with one rider and a plan."""
    Path("stops.csv").write_text(STOPS, encoding="utf-8")
    Path("riders.csv").write_text("origin,destination,time\nB,C,23:55\n")
    Path("plan.json").write_text(json.dumps({"trips": TRIPS}))
    Path("scenario.toml").write_text(
        'name = "Night loop"\n[route]\nstops = "stops.csv"\n[demand]\nriders = "riders.csv"\n'
        '[service]\nfirst_departure = "23:00"\nlast_departure = "25:00"\n'
    )
    return simrun


def table(name, folder="out"):
    with zipfile.ZipFile(Path(folder, "gtfs.zip")) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode())))


def sheet():
    return list(csv.reader(Path("out/dispatch.csv").read_text("utf-8-sig").splitlines()))


def validation_errors(feed):
    validator(["--input", str(feed), "--output_base", "report", "--date", "2030-03-04"])
    assert not json.loads(Path("report/system_errors.json").read_bytes())["notices"]
    notices = json.loads(Path("report/report.json").read_bytes())["notices"]
    return [notice["code"] for notice in notices if notice["severity"] == "ERROR"]


def test_loading_scenarios_does_not_load_gtfs():
    code = "import sys, scenarios, simrun.cli; sys.exit('scenarios.importers' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_without_a_route_the_routes_are_listed(simrun):
    routes = "route_id,route_long_name,route_type\nR,[red]Harbour,704\nM,Metro,1\n"
    ran = simrun("import-gtfs", write_zip(Path("feed.zip"), feed_files(routes=routes)))
    assert ran.status == 0
    assert [line.split() for line in ran.out.strip().splitlines()[2:]] == [
        ["R", "[red]Harbour", "bus", "1", "0"],
        ["M", "Metro", "metro", "0", "0"],
    ]


@pytest.mark.parametrize("policy", ["conventional", "combined"])
def test_an_import_runs_at_once_and_names_its_placeholder(simrun, policy, monkeypatch):
    monkeypatch.setitem(EFFORTS, "quick", 0.01)
    files = feed_files("A 08:00, B 08:03, C 08:10", "A 08:20, B 08:24, C 08:33")
    simrun("import-gtfs", write_zip(Path("feed.zip"), files), "--route", "7", "--out", "line")
    flags = ("--policy", policy, "--effort", "quick", "--jobs", 1, "--out", "run", "--json")
    result = simrun("--scenario", "line", *flags).json
    assert "placeholder" in result["note"]
    assert result["runs"][0]["served"] > 0
    if policy == "conventional":
        assert Path("run/plan.json").read_text() == Path("line/timetable.json").read_text()


def test_nothing_is_replaced_without_force(mine):
    feed = write_zip(Path("feed.zip"), feed_files())
    for command in (("import-gtfs", feed, "--route", "R"), ("export-gtfs", *MINE, *FLAGS)):
        assert mine(*command, "--out", "out").status == 0
        assert "--force" in mine(*command, "--out", "out").err
        assert mine(*command, "--out", "out", "--force").status == 0


def test_times_skips_and_the_sheet(mine):
    assert mine("export-gtfs", *MINE, *FLAGS, "--out", "out").status == 0
    keys = ("stop_id", "arrival_time", "departure_time", "pickup_type", "drop_off_type")
    assert [" ".join(row[key] for key in keys) for row in table("stop_times.txt")[:7]] == [
        *("A 23:40:00 23:40:00 0 0", "B 23:42:00 23:42:30 0 0", "C 23:47:40 23:47:40 1 1"),
        *("B 23:52:50 23:52:50 0 0", "A 23:54:50 23:54:50 0 0"),
        *("A 23:58:00 23:58:00 0 0", "B 24:00:00 24:00:03 0 0"),
    ]
    assert sheet()[:2] == [
        ["trip", "departure", "modules", "places", "leaves", "ends", "skips", "holds"],
        [
            "1",
            "23:40:00",
            "2",
            "40",
            "23:40:00",
            "23:54:50",
            "六里桥 (C)",
            "Market, north (B) 30 s",
        ],
    ]
    mine("export-gtfs", *MINE, *FLAGS, "--no-riders", "--out", "empty")
    assert table("stop_times.txt", "empty")[6]["departure_time"] == "24:00:00"


def test_an_independent_validator_finds_no_error(mine):
    mine("export-gtfs", *MINE, *FLAGS, "--end-date", "2030-06-30", "--out", "out")
    assert validation_errors("out/gtfs.zip") == []
    with zipfile.ZipFile("out/gtfs.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    files["stop_times.txt"] = files["stop_times.txt"].replace(b"24:00:0", b"00:00:0")
    assert validation_errors(write_zip(Path("broken.zip"), files)) != []


def test_export_then_import_gives_the_same_stops_and_departures(mine):
    mine("export-gtfs", *MINE, *FLAGS, "--out", "out")
    assert mine("import-gtfs", "out/gtfs.zip", "--route", "1", "--out", "back").status == 0
    before, after = load_scenario("scenario.toml"), load_scenario("back")
    assert after.route.stops == before.route.stops
    assert [link.distance_m for link in after.route.links] == [1100, 3200, 3100, 1050]
    plans = (read_plan("plan.json", before), after.service.timetable)
    first, second = (
        [(trip.departure_s + trip.hold_ms(0) // 1000, trip.skips) for trip in plan.trips]
        for plan in plans
    )
    assert first == second


def test_a_published_timetable_is_exported_unchanged(simrun):
    feed = write_zip(Path("feed.zip"), feed_files("A 23:58, B 24:03, C 24:10/24:11, D 24:15"))
    simrun("import-gtfs", feed, "--route", "R", "--out", "line")
    simrun(
        "export-gtfs", "--scenario", "line", "--plan", "line/timetable.json", *FLAGS, "--out", "out"
    )
    assert [(row["arrival_time"], row["departure_time"]) for row in table("stop_times.txt")] == [
        *(("23:58:00", "23:58:00"), ("24:03:00", "24:03:00")),
        *(("24:10:00", "24:11:00"), ("24:15:00", "24:15:00")),
    ]


def test_a_run_is_exported_with_its_settings_unless_its_scenario_changed(mine):
    slow = ("--set", "vehicle.accel_s=25")
    mine(*MINE, *slow, "--jobs", 1, "--out", "run")
    mine("export-gtfs", "run", *FLAGS, "--out", "out")
    mine("export-gtfs", *MINE, *slow, *FLAGS, "--out", "direct")
    assert Path("out/gtfs.zip").read_bytes() == Path("direct/gtfs.zip").read_bytes()
    assert table("stop_times.txt")[1]["arrival_time"] == "23:42:30"
    Path("stops.csv").write_text(STOPS.replace("300", "200"), encoding="utf-8")
    assert "stops.csv: has changed since the run" in mine("export-gtfs", "run", *FLAGS).err
    Path("scenario.toml").unlink()
    assert "cannot be read from here" in mine("export-gtfs", "run", *FLAGS).err


def test_a_start_that_the_fleet_delays_is_exported_as_it_can_be_kept(mine):
    short = ("--set", "vehicle.fleet_modules=3", "--set", "vehicle.turnaround_s=600")
    ran = mine("export-gtfs", *MINE, *short, *FLAGS, "--no-riders", "--out", "out")
    assert "1 trip cannot start as planned (3)" in ran.err
    assert table("stop_times.txt")[10]["arrival_time"] == "24:22:44"


def test_without_coordinates_there_is_only_the_sheet(simrun):
    departure = load_scenario("route300").service.first_departure_ms // 60_000
    trip = {"departure": f"{departure // 60}:{departure % 60:02}", "modules": 2}
    Path("plan.json").write_text(json.dumps({"trips": [trip]}))
    command = ("export-gtfs", "--scenario", "route300", "--plan", "plan.json", "--out", "out")
    refused = simrun(*command, *FLAGS)
    assert (refused.status, Path("out").exists()) == (2, False)
    assert "lat and lon, or add --sheet-only" in refused.err
    assert simrun(*command, "--sheet-only").status == 0
    assert [path.name for path in Path("out").iterdir()] == ["dispatch.csv"]
    assert sheet()[1][2:4] == ["2", "40"]


@pytest.mark.parametrize(
    ("flags", "week"),
    [([], "1000000"), (["--end-date", "2030-04-01", "--days", "wed,Sat-mon"], "1010011")],
)
def test_days_of_service(mine, flags, week):
    mine("export-gtfs", *MINE, *FLAGS, *flags, "--out", "out")
    assert "".join(list(table("calendar.txt")[0].values())[1:8]) == week


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*MINE, "--agency", "X"], "Add --agency-url, --timezone, --start-date;"),
        ([*MINE, *FLAGS, "--timezone", "europe/rom"], "Did you mean 'Europe/Rome'?"),
        ([*MINE, *FLAGS, "--agency-url", "example.org"], "is not a web address"),
        ([*MINE, *FLAGS, "--end-date", "2030-01-01"], "is before --start-date"),
        ([*MINE, *FLAGS, "--days", "sun"], "no such day lies in"),
        ([*MINE, *FLAGS, "--days", "often"], "'often' is not a day"),
        (["nowhere", *FLAGS], "nowhere: has no run.json"),
        (["nowhere", *MINE], "either a run's folder, or"),
        ([], "either a run's folder, or"),
    ],
)
def test_export_refusals(mine, arguments, message):
    ran = mine("export-gtfs", *arguments)
    assert (ran.status, Path("runs").exists()) == (2, False)
    assert message in ran.err


def two_routes(days):
    """R runs both ways on weekdays, and ends across the street. S runs on `days`."""
    files = feed_files(
        *("A 08:00, B 08:03, C 08:10", "Z 08:20, B 08:27, A 08:30", "C 09:00, D 09:05"),
        routes="route_id,route_short_name,route_type\nR,7,3\nS,8,3\n",
        stops=FEED_STOPS + "Z,Across,45.036,10.001\n",
        calendar=f"{CALENDAR}some,{days},20300101,20301231\n",
        trips="route_id,service_id,trip_id,direction_id\nR,week,t1,0\nR,week,t2,1\nS,some,t3,0\n",
    )
    feed = write_zip(Path("feed.zip"), files)
    return "import-gtfs", feed, "--route", "R", "--route", "S", "--out", "both"


def test_several_routes_take_a_date_on_which_all_run(simrun):
    said = simrun(*two_routes("0,0,0,0,0,1,1")).err
    assert ("no date on which all" in said, "--date" in said) == (True, False)
    assert "Friday 2030-01-04 (the first with" in simrun(*two_routes("0,0,0,0,1,1,1")).out


def test_an_imported_network_is_exported_with_the_operators_ids(simrun):
    assert simrun(*two_routes("1,1,1,1,1,1,1")).status == 0
    run = simrun("--scenario", "both", "--policy", "conventional", "--calm", "--out", "run")
    assert run.status == 0
    assert simrun("export-gtfs", "run", *FLAGS, "--out", "out").status == 0
    lines = [(trip["route_id"], trip["direction_id"]) for trip in table("trips.txt")]
    assert lines == [("R", "0"), ("R", "1"), ("S", "0")]
    assert "".join(call["stop_id"] for call in table("stop_times.txt")) == "ABCZBACD"
    parents = {stop["stop_id"]: stop["parent_station"] for stop in table("stops.txt")}
    assert parents["C"] == parents["Z"] == "C-station"
