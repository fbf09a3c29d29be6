import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from scenarios import load_scenario
from sim import InputWarning
from sim.model.clock import HOUR_MS
from tests.builders import SHARED, needs_shared

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples" / "taps"
SAMPLE = (
    *("import-taps", EXAMPLES / "taps.csv", "--stops", EXAMPLES / "stops.csv"),
    *("--column", "origin=Got On", "--column", "destination=Got Off"),
)
NUMBERED = ("--stop-numbers", 0, "--time-unit", "min", "--link-unit", "min")
CARD = "6217009988"

pytestmark = pytest.mark.filterwarnings("always::sim.InputWarning")


def test_the_sample_becomes_a_scenario_without_its_card_numbers(simrun):
    ran = simrun(*SAMPLE, "--out", "line")
    assert ran.status == 0, ran.err
    assert "Trips, from vehicle ids 7" in " ".join(ran.out.split())
    assert "estimated from smart-card taps of 2024-03-05" in load_scenario("line").note
    assert Path("line/intensity.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("line/left_out.csv").read_text().splitlines()) == 1 + 2
    assert not any(b"DEMO" in path.read_bytes() for path in Path("line").iterdir())
    assert "DEMO" not in ran.out + ran.err
    assert "--force" in simrun(*SAMPLE, "--out", "line").err


@pytest.mark.usefixtures("no_picture")
def test_the_seed_decides_the_riders(simrun):
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        simrun(*SAMPLE, "--out", out, "--seed", seed)
    a, b, c = (Path(out, "riders.csv").read_bytes() for out in "abc")
    assert a == b != c


@pytest.mark.usefixtures("no_picture")
def test_bookers_are_chosen_by_window_and_distance(simrun):
    choice = ("--from", "07:10", "--to", "07:40", "--min-km", 3)
    simrun(*SAMPLE, "--out", "all")
    simrun(*SAMPLE, "--out", "some", *choice)
    simrun(*SAMPLE, "--out", "rates", "--rates", *choice)
    far, window = {(0, 3), (0, 4), (1, 4)}, range(430 * 60_000, 460 * 60_000)
    every, some = (
        [(r.origin, r.destination, r.time_ms) for r in load_scenario(out).demand.riders]
        for out in ("all", "some")
    )
    assert some == [rider for rider in every if rider[:2] in far and rider[2] in window]
    rates = load_scenario("rates").demand.rates
    assert {(rate.origin, rate.destination) for rate in rates} <= far
    assert all(window.start <= rate.start_ms < rate.end_ms <= window.stop for rate in rates)
    expected = sum(rate.per_hour * (rate.end_ms - rate.start_ms) / HOUR_MS for rate in rates)
    assert expected == pytest.approx(len(some), abs=3)


@pytest.mark.usefixtures("no_picture")
@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("{0},08:00,S00,S01\n", ()),
        ("X{0},morning,S00,S01\n", ()),
        ("card,time,from,to\n{0},08:00,S00,S01\n", ("--column", "origin=card")),
        ("card,time,from,to\n{0},08:00,S00,S01\n", ("--column", "time=card", "--time-unit", "s")),
        ("card,time,from,to\n{0},08:00,S00,S01\n", ("--column", "vehicle=card")),
        ("card,time,from,to\n{0},08:00,S00,S01\n", ("--column", "arrival=card")),
        ("card,time,from,to\n1,08:00,S00,S01\n2,08:00,{0},S01\n3,{0},S00,S01\n", ()),
        ("card,time,from,to\né{0},08:00,S00,S01\n", ()),
        ('card,time,from,to\n"{0}"x,08:00,S00,S01\n', ()),
        ("card,time,from,to\n{0},08:00,S00,S01,{0}\n", ()),
        ("{0},{0},S00,S01\n", ()),
    ],
)
def test_no_message_or_file_has_a_card_number(simrun, text, flags):
    Path("taps.csv").write_bytes(text.format(CARD).encode("cp1252"))
    ran = simrun("import-taps", "taps.csv", "--stops", EXAMPLES / "stops.csv", "--out", "x", *flags)
    assert ran.status in (0, 2)
    assert CARD not in ran.out + ran.err + "".join(p.read_text() for p in Path().glob("x/*"))


@pytest.mark.parametrize(
    "flags",
    [
        ("--time-unit", "weeks"),
        ("--time-unit", "unix-s"),
        ("--utc-offset", "+08:00"),
        ("--utc-offset", "+25", "--time-unit", "unix-s"),
        ("--date", "5 March"),
        ("--to", "07:00", "--from", "08:00"),
        ("--min-km", "nan"),
        ("--min-km", 50),
        ("--period-min", 0),
        ("--seed", -1),
        ("--column", "tme=x"),
        ("--only", "Line=1"),
        ("--link-unit", "s"),
    ],
)
def test_a_bad_flag_is_named_and_nothing_is_written(simrun, flags):
    ran = simrun(*SAMPLE, "--out", "x", *flags)
    assert (ran.status, flags[0] in ran.err, Path("x").exists()) == (2, True, False)


@pytest.mark.usefixtures("no_picture")
def test_link_times_join_an_existing_scenario(simrun):
    simrun(*SAMPLE, "--out", "line")
    links = ("import-link-times", EXAMPLES / "link_times.csv", "--scenario", "line", *NUMBERED)
    ran = simrun(*links, "--link-headway-s", 0, "--out", "line")
    assert ran.out == "16 running times on 4 links\n"
    route = load_scenario("line", {"route.run_times": "run_times.csv"}).route
    assert route.links[1].run_times[:2] == ((25_650_000, 180), (26_550_000, 240))
    assert "--force" in simrun(*links, "--out", "line").err
    assert "run every 600 s" in simrun(*links, "--out", "line", "--force").err
    net = load_scenario("line", {"route.run_times": "run_times.csv"}).route
    assert 180 - 20 - 10 < net.links[1].run_times[0][1] < 180 - 20  # braking, and a rider or two


@needs_shared
@pytest.mark.usefixtures("no_picture")
def test_a_real_day_becomes_the_reference_scenario_and_runs(simrun):
    folder = SHARED / "data" / "xiamen" / "back"
    ran = simrun(
        *("import-taps", folder / "riders.csv", "--stops", folder / "stops.csv"),
        *("--link-times", folder / "run_times.csv", "--link-headway-s", 0),
        *("--column", "time=time", "--column", "arrival=time"),
        *("--date", "2018-06-15", "--out", "line"),
    )
    assert ran.status == 0, ran.err
    with pytest.warns(InputWarning, match="not on demand.date"):
        mine, reference = load_scenario("line"), load_scenario(folder)
    assert mine.route.links == reference.route.links
    riders, reference_riders = (
        Counter((rider.origin, rider.destination, rider.time_ms) for rider in each.demand.riders)
        for each in (mine, reference)
    )
    assert riders == reference_riders
    plan = ("--plan", _every_ten_minutes(), "--set", "service.last_departure=23:30")
    run = simrun("--scenario", "line", *plan, "--jobs", 1, "--json").json
    assert run["metrics"]["unserved_cost"]["mean"] == 0


def _every_ten_minutes():
    trips = (
        f'{{"departure": "{m // 60}:{m % 60:02}", "modules": 3}}' for m in range(360, 1411, 10)
    )
    Path("plan.json").write_text(f'{{"trips": [{", ".join(trips)}]}}')
    return "plan.json"


def test_reading_a_scenario_does_not_load_the_importer():
    code = "import sys, scenarios, simrun.cli; sys.exit('scenarios.importers' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.usefixtures("no_picture")
def test_unix_times_take_an_offset_west_of_greenwich(simrun):
    Path("taps.csv").write_text("time,from,to\n1709643900,S00,S01\n")  # 13:05 UTC
    flags = ("--time-unit", "unix-s", "--utc-offset", "-05:00", "--out", "x")
    assert simrun("import-taps", "taps.csv", "--stops", EXAMPLES / "stops.csv", *flags).status == 0
    assert "S00,08:05:00,08:05:00,1" in Path("x/passages.csv").read_text()
