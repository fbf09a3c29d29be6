"""Inputs that a reader could parse and still get wrong. `faults/` has a folder for each kind."""

import io
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest

from scenarios import load_scenario
from sim.model.clock import format_clock
from tests.builders import read_rows
from tests.scenarios.importers.gtfs.feeds import CALENDAR, STOPS, feed_files, write_zip

FAULTS = Path(__file__).with_name("faults")
PUBLISHER = ("--agency", "A", "--agency-url", "https://example.xn--p1ai", "--timezone")

pytestmark = pytest.mark.usefixtures("no_picture")


@pytest.fixture
def gtfs(simrun):
    def run(case, *flags):
        feed = FAULTS / case / "feed" if isinstance(case, str) else write_zip("feed.zip", case)
        ran = simrun("import-gtfs", feed, "--route", "R", "--out", "out", *flags)
        assert ran.status == 0, ran.err
        return ran, load_scenario("out")

    return run


@pytest.fixture
def taps(simrun):
    def run(case, *flags, text=None, status=0):
        shutil.copytree(FAULTS / case, ".", dirs_exist_ok=True)
        if text:
            Path("taps.csv").write_text(text)
        ran = simrun("import-taps", "taps.csv", "--stops", "stops.csv", "--out", "out", *flags)
        assert ran.status == status, ran.err
        return ran, None if status else read_rows("out/riders.csv")

    return run


def departures(scenario):
    return [format_clock(trip.departure_ms)[:5] for trip in scenario.service.timetable.trips]


def test_riders_who_boarded_late_ride_the_trip_that_their_row_names(gtfs, simrun):
    gtfs("ride-late-boarding")
    flags = ("--policy", "conventional", "--calm", "--json", "--out", "run")
    metrics = simrun("--scenario", "./out", *flags).json["runs"][0]
    assert [row["trip"] for row in read_rows("run/riders.csv")] == ["1", "1", "2"]
    assert (metrics["unserved"], metrics["mean_wait_min"]) == (0, pytest.approx(0, abs=0.1))


def test_identical_trips_count_once(gtfs):
    ran, scenario = gtfs("twin-trips")
    assert (len(departures(scenario)), "2030-01-07" in ran.out) == (3, True)
    ran, scenario = gtfs("twin-trips", "--date", "2030-02-01", "--force")
    assert departures(scenario) == ["08:00", "08:30", "09:00"]
    assert "3 trips identical to another ('u1', 'u2', 'u3')" in ran.err


def test_the_busiest_date_counts_every_service_that_runs(gtfs):
    ran, scenario = gtfs("busiest-date")
    assert ("2030-03-04" in ran.out, len(departures(scenario))) == (True, 3)


def test_a_day_on_which_unlike_calendars_overlap_is_warned_of(gtfs):
    files = feed_files(
        *("A 08:00, B 08:03", "A 08:01, B 08:04"),
        calendar=CALENDAR.replace("20301231", "20300603") + "later,1,1,1,1,1,0,0,20300603,20301231",
        trips="route_id,service_id,trip_id\nR,week,t1\nR,later,t2\n",
    )
    assert "has 2 trips on 2030-06-03, and at most 1" in gtfs(files)[0].err


def test_a_trip_with_hours_between_neighbours_is_named_and_left_out(gtfs):
    ran, scenario = gtfs("twelve-hour-link")
    assert departures(scenario) == ["20:00", "21:00"]
    assert "left out trip 't0'" in ran.err
    files = feed_files("A 01:55, B 02:00/14:00, C 14:10", "A 15:00, B 15:03, C 15:10")
    assert "stands for 12.0 hours at 'B'" in gtfs(files, "--force")[0].err


def test_a_misplaced_stop_is_named_and_does_not_lengthen_the_line(gtfs):
    ran, scenario = gtfs("far-stop")
    assert sum(link.distance_m for link in scenario.route.links) == 3000
    assert "'Stop C'" in ran.err
    assert [stop.lat is None for stop in scenario.route.stops] == [False, False, True, False]


@pytest.mark.parametrize(("stop", "km"), [("A", 9), ("C", 7), ("E", 6)])
def test_a_stop_at_zero_degrees_is_misplaced(gtfs, stop, km):
    rows = [f"{stop},Lost,0,0" if row[0] == stop else row for row in STOPS.splitlines()]
    files = feed_files("A 08:00, B 08:03, C 08:10, D 08:13, E 08:18", stops="\n".join(rows))
    ran, scenario = gtfs(files)
    assert "'Lost'" in ran.err
    assert sum(link.distance_m for link in scenario.route.links) == pytest.approx(1000 * km, abs=5)


def test_a_blank_end_follows_the_trips_own_pace(gtfs):
    ran, scenario = gtfs("loop-blank-end")
    assert (len(departures(scenario)), scenario.route.links[-1].run_s) == (3, 360 - 20)
    assert "no first or last time" in ran.err
    assert departures(gtfs(feed_files("A -, B 08:03, C 08:12"), "--force")[1]) == ["08:00"]


def test_platforms_of_one_station_are_one_stop(gtfs):
    ran, scenario = gtfs("platforms")
    assert (len(departures(scenario)), "1 of 1" in ran.out) == (4, True)
    files = feed_files("A 08:00, B 08:03", "Z 09:00, B 09:03", stops=STOPS + "Z,Stop A,45.0001,10")
    assert len(departures(gtfs(files, "--force")[1])) == 2


@pytest.mark.parametrize("row", ['Z,"Hall "North"",51,8', 'Z,"Hall,51,8', "Z,Hall, North,51,8"])
def test_a_broken_row_of_another_route_blocks_nothing(gtfs, row):
    ran, scenario = gtfs(feed_files(stops=STOPS.replace("\n", f"\n{row}\n", 1) + 'Y,Pier",1,1\n'))
    assert [stop.id for stop in scenario.route.stops] == ["A", "B", "C"]
    assert ("stray quotation mark (2)" in ran.err) == ('"' in row)
    assert "stray quotation" in gtfs("stray-quote", "--force")[0].err


def test_rows_of_service_on_demand_are_passed_over(gtfs):
    _, scenario = gtfs("flex-zone")
    assert ([stop.id for stop in scenario.route.stops], len(departures(scenario))) == ([*"ABC"], 2)


def test_counts_by_trip_become_riders_that_match_them(gtfs):
    _, scenario = gtfs("board-alight")
    riders = scenario.demand.riders
    assert [sum(rider.origin == stop for rider in riders) for stop in range(4)] == [60, 24, 6, 0]
    assert [sum(r.destination == stop for r in riders) for stop in range(4)] == [0, 10, 30, 50]
    assert "Destinations are estimated" in scenario.note


def test_an_export_keeps_odd_seconds_and_mentions_a_change_of_the_clocks(gtfs, simrun):
    gtfs("first-hold")
    source = ("export-gtfs", "--scenario", "./out", "--plan", "out/timetable.json", *PUBLISHER)
    dates = ("--start-date", "2030-03-04", "--end-date", "2030-04-30")
    assert "change on 2030-03-31" in simrun(*source, "Europe/Rome", *dates, "--out", "a").err
    assert "clocks" not in simrun(*source, "Asia/Shanghai", *dates, "--out", "b").err
    with zipfile.ZipFile("a/gtfs.zip") as feed:
        assert "2,12:30:58,12:30:58,A" in io.TextIOWrapper(feed.open("stop_times.txt")).read()


def test_a_tap_counts_for_its_party(taps):
    assert len(taps("party-size")[1]) == 10


def test_a_service_date_names_the_service_day(taps):
    ran, riders = taps("service-date", "--date", "2030-03-05")
    assert [row["destination"] for row in riders] == ["104", "104", "103"]
    assert read_rows("out/passages.csv")[2]["leave"] == "24:10:05"
    assert (read_rows("out/left_out.csv"), "on another day" in ran.out) == ([], True)


def test_undated_taps_pass_midnight(taps):
    text = "time,origin,destination\n23:50:05,101,104\n00:10:05,101,103\n"
    assert taps("service-date", text=text)[1][1]["time"] > "23:50"


def test_riders_with_only_an_hour_stay_within_it(taps):
    ran, riders = taps("hour-only", "--time-unit", "h")
    assert [row["time"][:2] for row in riders] == ["07"] * 6 + ["08"] * 6 + ["09"] * 6
    assert ("Trips" in ran.out, Path("out/passages.csv").exists()) == (False, False)


def test_companions_may_share_a_card_unless_seconds_show_a_duplicate(taps):
    assert len(taps("shared-card")[1]) == 4
    assert len(taps("shared-card", "--force", "--column", "record=card_no")[1]) == 2
    text = "card_no,time,origin,destination\n" + "K,08:00:07,101,104\n" * 2
    assert len(taps("shared-card", "--force", text=text)[1]) == 1


def test_times_in_utc_become_local(taps):
    _, riders = taps("utc-stamps", "--utc-offset", "+10:00", "--date", "2030-03-05")
    assert len(riders) == 5
    assert read_rows("out/passages.csv")[0]["leave"] == "08:00:05"


def test_missing_destinations_are_estimated_and_every_result_says_so(taps, simrun):
    _, riders = taps("no-destination")
    assert sorted(row["destination_estimate"] for row in riders) == [""] * 2 + ["drawn"] * 5
    assert "71% drawn" in load_scenario("out").note
    assert "Destinations are estimated" in load_scenario("out", {"note": "Mine."}).note


def test_only_times_to_the_next_stop_are_link_times(taps):
    ran, _ = taps("link-to-stop", "--link-times", "links.csv", "--link-unit", "s")
    assert [row["run_s"] for row in read_rows("out/run_times.csv")] == ["120", "130", "110"]
    assert "not the next on the route (3, 6)" in ran.err


def test_link_times_come_from_arrivals(taps):
    taps("stop-arrivals", "--link-times", "arrivals.csv")
    assert [row["run_s"] for row in read_rows("out/run_times.csv")] == ["130", "140", "120"]


def test_all_that_is_missing_is_listed_with_a_command_that_works(taps, simrun):
    ran, _ = taps("blank-first-header", status=2)
    assert "'Line', 'Got_On', 'Got_Off', 'Began'" in ran.err
    assert simrun(*shlex.split(ran.err.partition("try: simrun")[2])).status == 0
    text = "stop_on,stop_off,minute,day\n" + "".join(
        f"{n % 3},3,{421 + 7 * n},{1 + n % 2}\n" for n in range(20)
    )
    ran, _ = taps("party-size", "--force", text=text, status=2)
    guesses = ran.err.partition("--force")[2]
    assert all(flag in guesses for flag in ("time=minute", "origin=stop_on", "--time-unit min"))
    assert all(flag in guesses for flag in ("--stop-numbers 0", "--only day=1"))


@pytest.mark.parametrize("by_card", [False, True])
def test_a_month_of_undated_taps_does_not_pass_for_a_day(taps, by_card):
    rows = [
        f"K{n if by_card else 100 * day + n},{7 + n // 5}:{10 + n % 5 + day}:11,{101 + n % 3},104\n"
        for day in range(20)
        for n in range(40)
    ]
    text = "card_no,time,origin,destination\n" + "".join(sorted(rows) if by_card else rows)
    assert "--day-count 20" in taps("party-size", text=text, status=2)[0].err
    assert len(taps("party-size", "--day-count", 20, text=text)[1]) == 40


def test_many_lost_rows_are_a_caution_of_every_run(taps, simrun):
    text = "time,origin,destination\n08:00:05,101,104\n08:10:05,101,104\n08:20:05,999,104\n"
    assert "left out 33%" in taps("party-size", text=text)[0].err
    assert "left out 33%" in simrun("--scenario", "./out", "--policy", "conventional").err


def test_workbooks_keep_merged_cells_and_local_time_formats():
    assert len(load_scenario(FAULTS / "merged-cells").demand.riders) == 6
    rider = load_scenario(FAULTS / "chinese-time-format").demand.riders[0]
    assert format_clock(rider.time_ms) == "08:00:00"


def test_runs_and_studies_give_the_warnings_of_check(simrun):
    flags = ("--scenario", FAULTS / "wrong-units", "--reps", 1, "--effort", "quick", "--jobs", 1)
    flags += ("--set", "route.run_time_cv=5")
    for command in ((), ("compare", "conventional", "modular"), ("sweep", "--policy", "modular")):
        said = simrun(*command, *flags).err
        assert "km/h from 'A'" in said
        assert "for 5%, write 0.05" in said


@pytest.mark.parametrize(("case", "command"), [("stop-counts", "counts"), ("od-matrix", "od")])
def test_counts_given_as_rates_name_the_command_that_reads_them(simrun, case, command):
    ran = simrun("--scenario", FAULTS / case)
    words = shlex.split(ran.err.partition("scenario: simrun")[2])
    assert (ran.status, words[0]) == (2, f"import-{command}")
    assert simrun(*words, "--stops", FAULTS / case / "stops.csv").status == 0
    assert sum(r.per_hour for r in load_scenario("DIR").demand.rates) == pytest.approx(42, abs=0.01)


def test_a_folder_given_as_the_plan_brings_its_scenario(gtfs, simrun):
    gtfs("board-alight")
    first = simrun("--plan", "out", "--set", "costs.per_trip=7", "--out", "run", "--json").json
    assert simrun("--plan", "run", "--json").json == first
    assert (
        simrun("--plan", "run", "--scenario", "route300", "--json").json["scenario"] == "route300"
    )


def test_riders_on_another_clock_than_the_timetable_are_warned_of(gtfs, simrun):
    gtfs("platforms")
    for time, words in (("08:01", "just after a bus"), ("05:00", "within an hour")):
        Path("riders.csv").write_text(f"origin,destination,time\nA,D,{time}\n")
        assert words in simrun("check", "./out", "--set", "demand.riders=riders.csv").err


@pytest.mark.parametrize(("name", "code_page"), [("Вокзал", "cp1251"), ("Školní", "cp1250")])
def test_the_user_can_name_the_encoding(gtfs, name, code_page):
    files = feed_files(stops=STOPS.replace("Stop A", name).encode(code_page))
    ran, scenario = gtfs(files, "--encoding", code_page)
    assert (scenario.route.stops[0].name, ran.err.count("warning")) == (name, 0)


@pytest.mark.parametrize("card", ["6222020200112233", "04A1B2C3"])
@pytest.mark.parametrize(
    "command",
    [
        "check scenario.toml",
        "import-taps stops.csv --stops taps.csv --out out",
        "import-counts taps.csv --stops stops.csv --out out",
        "import-od taps.csv --stops stops.csv --out out",
    ],
)
def test_a_first_row_of_taps_is_not_quoted_as_a_header(simrun, card, command):
    Path("stops.csv").write_text("stop_id,distance_m,run_s\nA,900,120\nB,900,120\nC,,\n")
    Path("taps.csv").write_text(f"{card},08:00:10,A,C\n{card},08:30:10,B,C\n")
    Path("scenario.toml").write_text('route.stops = "stops.csv"\ndemand.riders = "taps.csv"\n')
    ran = simrun(*command.split())
    assert ran.status == 2
    assert card.lower() not in (ran.out + ran.err).lower()
    assert "looks like an origin-destination matrix" not in ran.err
