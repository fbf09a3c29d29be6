import csv
import io
import json
import zipfile
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import pytest

import simrun as api
from scenarios import load_scenario, read_plan
from simrun.results.traces.reader import open_trace
from tests.builders import read_rows
from tests.scenarios.importers.gtfs.feeds import STOPS, feed_files, write_zip

pytestmark = pytest.mark.xdist_group("crosstown")  # so that it is planned once

PUBLISHER = (
    "--agency",
    "A",
    "--agency-url",
    "https://example.org",
    "--timezone",
    "UTC",
    "--start-date",
    "2030-03-04",
)


@pytest.fixture(scope="module")
def result():
    return api.run("crosstown", "modular", reps=2, effort="quick", jobs=1)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("network") / "run")


def test_the_result_has_the_whole_and_each_route(result, folder):
    whole, routes = result.metrics.loc[1], result.routes.xs(1, level="replication")
    empty = 10 * whole.empty_modules + 1.5 * whole.empty_min
    assert routes.total_cost.sum() + empty + whole.fleet_cost == pytest.approx(whole.total_cost)
    assert (whole.served, routes.served.sum()) == (700, 700 + result.riders.transfers.sum() / 2)
    assert result.riders.wait_s.sum() / 60 == pytest.approx(result.metrics.wait_min.sum())
    duties = [row for row in read_rows(folder / "duties.csv") if row["replication"] == "1"]
    assert list(duties[0]) == [
        "replication",
        "module",
        "route",
        "trip",
        "from",
        "to",
        "start_s",
        "end_s",
    ]
    assert len({row["module"] for row in duties}) == whole.modules_needed
    assert {row["route"] for row in read_rows(folder / "timetable.csv")} == set(routes.index)
    assert read_plan(folder / "plan.json", result.scenario) == result.plan


def test_the_trace_gives_back_each_route(result, folder):
    trace = open_trace(folder)
    for name in result.scenario.routes:
        measured = trace.on_route(name).outcome(2).metrics
        for key in ("wait_min", "ride_min", "served", "trips", "occupancy"):
            assert measured[key] == result.routes.loc[name, 2][key]


def test_the_trace_follows_a_rider_a_module_and_a_trip(simrun, result, folder):
    rider = result.riders.query("transfers == 1").iloc[0]
    story = simrun("trace", folder, "--rider", rider.rider_id).out
    assert story.index(f"on route {rider.route}") < story.index(f"on route {rider.second_route}")
    duty = simrun("trace", folder, "--module", 1).out
    assert (
        duty.count("then stands")
        == len(result.duties.query("replication == 1 and module == 1")) - 1
    )
    assert "Add --route" in simrun("trace", folder, "--trip", 1).err
    assert "Trip 1 in" in simrun("trace", folder, "--trip", 1, "--route", "east").out
    assert "numbered from 1" in simrun("trace", folder, "--module", 999).err
    assert "Route" in simrun("trace", folder, "--stop", "Market").out
    assert (
        simrun("trace", folder, "--csv", "-").out.count("\n")
        == 1 + (result.events.replication == 1).sum()
    )
    assert simrun("plot", folder, "--route", "east", "--out", "east.svg").status == 0


def test_any_number_of_jobs_gives_the_same_plan_and_figures(simrun, folder):
    flags = ("--scenario", "crosstown", "--policy", "modular", "--effort", "quick", "--reps", 2)
    assert simrun(*flags, "--jobs", 2, "--out", "again").status == 0
    for name in ("plan.json", "summary.json", "trace.jsonl"):
        assert Path("again", name).read_bytes() == (folder / name).read_bytes()


def test_studies_take_a_network_and_a_plan_with_no_modules(simrun, folder, token_search):
    Path("plan.json").write_text(
        json.dumps({"routes": json.loads((folder / "plan.json").read_text())["routes"]})
    )
    flags = ("--scenario", "crosstown", "--reps", 2, "--jobs", 1, "--json")
    compared = simrun("compare", "modular", "even-headway", "--plan", "plan.json", *flags).json
    assert [each["metrics"]["fleet_cost"]["mean"] > 0 for each in compared["policies"]] == [
        True
    ] * 2
    cells = simrun("sweep", "--policy", "conventional", "--vary", "demand.scale=0.5,1", *flags).json
    assert [cell["metrics"]["riders"]["mean"] for cell in cells["cells"]] == [350, 700]


def test_an_export_has_blocks_that_a_module_can_run_and_comes_back(simrun, result, folder):
    assert simrun("export-gtfs", folder, *PUBLISHER, "--out", "feed").status == 0
    with zipfile.ZipFile("feed/gtfs.zip") as feed:
        trips, times = (
            list(csv.DictReader(io.TextIOWrapper(feed.open(f"{n}.txt"))))
            for n in ("trips", "stop_times")
        )
    calls, blocks = defaultdict(list), defaultdict(list)
    for row in times:
        calls[row["trip_id"]].append(row["departure_time"])
    for trip in trips:
        blocks[trip["block_id"]].append(calls[trip["trip_id"]])
    assert len(blocks) < len(trips) / 2
    assert all(a[-1] < b[0] for block in blocks.values() for a, b in pairwise(sorted(block)))
    assert {f"{r['route']}-{r['trip']}" for r in read_rows("feed/duties.csv") if r["trip"]} == set(
        calls
    )
    assert (
        simrun(
            "import-gtfs", "feed/gtfs.zip", "--route", "east", "--route", "north", "--out", "back"
        ).status
        == 0
    )
    assert list(load_scenario("back").terminals.values()) == list(
        result.scenario.terminals.values()
    )


def test_both_directions_of_a_feed_share_their_terminals(simrun):
    files = feed_files(
        *("A 08:00, B 08:03, C 08:10", "Z 08:20, B 08:27, A 08:30"),
        stops=STOPS + "Z,Across,45.036,10.001\n",
        trips="route_id,service_id,trip_id,direction_id\nR,week,t1,0\nR,week,t2,1\n",
    )
    ran = simrun(
        "import-gtfs",
        write_zip("feed.zip", files),
        "--route",
        "R",
        "--direction",
        "both",
        "--out",
        "line",
    )
    assert (ran.status, "warning" in ran.err) == (0, False)
    day = simrun("--scenario", "line", "--policy", "conventional", "--calm", "--json").json["runs"][
        0
    ]
    assert (day["trips"], day["modules_needed"], day["empty_runs"]) == (2, 3, 0)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (
            "network.toml",
            'west = "west.toml"\n',
            "",
            "whose destination is the origin, or cannot be reached",
        ),
        ("network.toml", '"west.toml"', '"nowhere.toml"', "route 'west': there is no file"),
        ("network.toml", '"west.toml"', '"network.toml"', "is itself a network"),
        ("network.toml", "run_time_cv", 'stops = "east.csv"\nrun_time_cv', "belongs to one route"),
        (
            "journeys.csv",
            "time\n",
            "time\nMarkt,Docks,08:00\n",
            "row 2, origin: the network has no place",
        ),
    ],
)
def test_faults_name_their_place(simrun, file, old, new, words):
    assert simrun("init", "town", "--from", "crosstown").status == 0
    Path("town", file).write_text(Path("town", file).read_text().replace(old, new))
    ran = simrun("check", "town")
    assert (ran.status, words in ran.err) == (2, True), ran.err


def test_a_setting_reaches_every_route_or_one():
    settings = {"route.run_time_cv": 0.1, "routes.west.route.run_time_cv": 0.3}
    routes = load_scenario("crosstown", settings).routes.values()
    assert [each.route.run_time_cv for each in routes] == [0.1, 0.3, 0.1, 0.1]
