"""Feeds become scenarios, which are read back from their files and replayed."""

from itertools import count
from pathlib import Path
from typing import NamedTuple

import pytest
from attrs import evolve

from scenarios import load_scenario
from scenarios.checks import limits
from sim import Scenario, simulate
from sim.model.clock import format_clock
from sim.model.day import calm_day
from tests.scenarios.importers.gtfs.feeds import CALENDAR, KM, STOPS, feed_files, write_zip

FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
RIDERS = "rider_id,trip_id,boarding_stop_id,alighting_stop_id,service_date,boarding_time\n"
TRIPS = "route_id,service_id,trip_id,direction_id\n"


class Got(NamedTuple):
    scenario: Scenario
    out: str
    err: str

    @property
    def departures(self):
        return [format_clock(trip.departure_ms) for trip in self.scenario.service.timetable.trips]

    @property
    def stops(self):
        return [stop.id for stop in self.scenario.route.stops]

    @property
    def distances_m(self):
        return [link.distance_m for link in self.scenario.route.links]

    def times(self, which="arrive_ms"):
        """Of a replay with no riders."""
        scenario = self.scenario
        outcome = simulate(scenario, scenario.service.timetable, day=calm_day(scenario, ()))
        return [format_clock(getattr(call, which)) for call in outcome.calls]


@pytest.fixture
def imported(simrun):
    numbers = count()

    def run(*trips, flags=(), feed=None, **files):
        feed = feed or write_zip(Path("feed.zip"), feed_files(*trips, **files))
        out = f"line{next(numbers)}"
        ran = simrun("import-gtfs", feed, "--route", "R", *flags, "--out", out)
        assert ran.status == 0, ran.err
        return Got(load_scenario(out), ran.out, ran.err)

    return run


def test_stopping_is_not_counted_twice(imported):
    got = imported("A 07:55/08:00, B 08:03/08:08, C 08:15/08:20")
    assert [link.run_s for link in got.scenario.route.links] == [160, 400]
    assert got.times() == ["08:00:00", "08:03:00", "08:15:00"]
    assert got.times("depart_ms")[1] == "08:08:00"
    assert got.scenario.service.max_hold_s == 300


def test_a_quick_link_lowers_the_time_to_brake(imported):
    got = imported("A 08:00, B 08:00:12, C 08:05")
    assert got.scenario.vehicle.accel_s == 4
    assert got.times() == ["08:00:00", "08:00:12", "08:05:00"]


def test_running_times_follow_the_time_of_day(imported):
    ends = {"06:00": "06:04", "07:00": "07:04", "08:00": "08:09", "09:00": "09:04"}
    got = imported(*(f"A {start}, C {end}" for start, end in ends.items()))
    assert got.times()[1::2] == [f"{end}:00" for end in ends.values()]
    assert got.scenario.route.links[0].run_s == 220


def test_a_stop_called_at_twice(imported):
    got = imported(
        "A 08:00, B 08:03, C 08:10, B 08:17, D 08:25", rider_trip=RIDERS + "x,t1,B,D,,08:01:00"
    )
    route = got.scenario.route
    assert (got.stops, len(route.links)) == (["A", "B", "C", "B-2", "D"], 4)
    assert route.stops[1].place == route.stops[3].place == "B"
    calm = evolve(got.scenario, route=evolve(route, run_time_cv=0))
    (journey,) = simulate(calm, calm.service.timetable).journeys
    assert journey.legs[0].board_position == 3


def test_a_loop(imported):
    got = imported("A 08:00, B 08:03, C 08:10, A 08:20")
    assert (got.stops, got.scenario.route.loop) == (["A", "B", "C"], True)
    assert got.distances_m == pytest.approx([1000, 3000, 4000], abs=0.2)


def test_two_rows_running_at_one_stop_are_a_layover(imported):
    got = imported("A 08:00, B 08:03, B 08:05, C 08:10")
    assert got.times("depart_ms") == ["08:00:00", "08:05:00", "08:10:00"]


@pytest.mark.parametrize("end", ["24:03", "00:03"])
def test_past_midnight(imported, end):
    got = imported(f"A 23:58, B {end}")
    assert got.times() == ["23:58:00", "24:03:00"]
    assert ("restarts at midnight within 1 trip ('t1')" in got.err) == (end == "00:03")


@pytest.mark.parametrize(
    ("trip", "cause"),
    [
        ("A 09:00, B 08:50, C 09:10", "row 6: its times run backwards, from 09:00:00 to 08:50:00"),
        ("A 09:00, B 09:05/09:04, C 09:10", "run backwards"),
        ("A 09:00, B -, C -", "row 7: a first or last stop has no time"),
        ("A 09:00, B 09:00, C 09:00", "ends at the moment when it starts"),
        ("A 09:00, B soon, C 09:10", "row 6, arrival_time"),
        ("A 09:00", "fewer than two stops"),
        ("A 09:00 skip, C 09:10 skip", "carries no riders"),
    ],
)
def test_a_faulty_trip_is_named_and_left_out(imported, trip, cause):
    got = imported("A 08:00, B 08:03, C 08:10", trip)
    assert got.departures == ["08:00:00"]
    assert "left out trip 't2'" in got.err
    assert cause in got.err


@pytest.mark.parametrize(
    ("trip", "times"),
    [
        ("A 08:00, B -, C 08:10", ["08:00:00", "08:02:30", "08:10:00"]),
        ("A 08:00, B 08:00, C 08:10", ["08:00:00", "08:02:30", "08:10:00"]),
        ("A 08:00, B 08:10, C 08:10", ["08:00:00", "08:02:30", "08:10:00"]),
        ("A 08:00, B 08:02, C 08:02, D 08:06", ["08:00:00", "08:02:00", "08:05:00", "08:06:00"]),
        ("A 08:00, B 08:00/08:02, C 08:10", ["08:00:00", "08:02:00", "08:10:00"]),
        ("A 08:00, B 08:02/08:10, C 08:10", ["08:00:00", "08:02:00", "08:10:00"]),
    ],
)
def test_blank_and_equal_times_are_interpolated_by_distance(imported, trip, times):
    assert imported(trip).times() == times


def test_a_template_with_a_frequency(imported):
    got = imported("A 00:00, B 00:05", frequencies=FREQUENCIES + "t1,06:00:00,07:00:00,1200")
    assert got.departures == ["06:00:00", "06:20:00", "06:40:00"]
    assert got.times()[-1] == "06:45:00"


def test_the_rules_admit_close_and_odd_departures(imported):
    got = imported("A 08:00:10, B 08:05", "A 08:00:55, B 08:06", "A 08:10:10, B 08:16")
    assert got.departures == ["08:00:10", "08:00:55", "08:10:10"]
    assert (got.scenario.service.slot_s, got.scenario.service.min_headway_s) == (15, 45)


def test_odd_seconds_all_day_keep_slots_few_and_buses_on_time(imported):
    got = imported("A 06:00, B 06:05", "A 21:00:07, B 21:05", "A 21:00:50, B 21:06")
    assert len(got.scenario.service.slots_ms) < 1000
    assert got.times("depart_ms")[::2] == ["06:00:00", "21:00:07", "21:00:50"]
    assert "held at the first stop" in got.err


def test_trips_that_leave_together_keep_their_own_times(imported):
    got = imported("A 08:00, C 08:30", "A 08:00, C 08:20", "A 09:00, C 09:20")
    assert got.departures == ["08:00:00", "08:00:00", "09:00:00"]
    assert got.times()[1::2] == ["08:20:00", "08:30:01", "09:20:00"]
    assert "held for a second ('t1')" in got.err


def test_overtaking_is_reported(imported):
    got = imported("A 08:00, C 08:30", "A 08:05, C 08:20")
    assert "1 of 2 trips take their published time" in got.out
    assert "missed by up to 600 s" in got.err


def test_the_feed_may_be_nested_or_unpacked(imported):
    files = feed_files()
    nested = {f"feed/{name}": data for name, data in files.items()}
    nested |= {f"__MACOSX/feed/{name}": b"\0\5\26\7" for name in files}
    Path("unpacked").mkdir()
    for name, data in files.items():
        Path("unpacked", name).write_bytes(data)
    plain = imported().scenario.route
    assert imported(feed=write_zip(Path("nested.zip"), nested)).scenario.route == plain
    assert imported(feed="unpacked").scenario.route == plain


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_stay_as_written(imported, encoding):
    stops = STOPS.replace("Stop A", "Grønn bro").replace("Stop B", '"=1+1, ""x"""')
    got = imported(stops=stops.replace("\n", "\r\n").encode(encoding))
    assert [stop.name for stop in got.scenario.route.stops[:2]] == ["Grønn bro", '=1+1, "x"']


def test_ids_stay_text(imported):
    stops = STOPS.replace("\nA,", "\nNA,").replace("\nB,", "\n007,").replace("\nC,", "\n7,")
    assert imported("NA 08:00, 007 08:03, 7 08:10", stops=stops).stops == ["NA", "007", "7"]


def with_distances(*along):
    header, *rows = feed_files()["stop_times.txt"].decode().splitlines()
    lines = (f"{row},{distance}" for row, distance in zip(rows, along, strict=True))
    return "\n".join([f"{header},shape_dist_traveled", *lines])


@pytest.mark.parametrize("unit_m", [1, 1000, 0.3048, 1609.344])
def test_distances_in_any_unit(imported, unit_m):
    got = imported(stop_times=with_distances(0, 1300 / unit_m, 4800 / unit_m))
    assert got.distances_m == [1300, 3500]


def test_distances_that_fit_no_unit_are_not_used(imported):
    got = imported(stop_times=with_distances(0, 50, 100))
    assert got.distances_m == pytest.approx([1000, 3000], abs=0.2)
    assert "shape_dist_traveled was not used" in got.err


def test_distances_follow_a_shape_that_doubles_back(imported):
    points = (f"s,{n},{45 + km * KM},10" for n, km in enumerate([0, 2, 4.5, 2, 0.5]))
    shapes = "\n".join(["shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon", *points])
    got = imported("A 08:00, B 08:03, C 08:10, B 08:20", shapes=shapes)
    assert (got.distances_m[0], sum(got.distances_m)) == pytest.approx((1000, 8000), abs=0.5)


def test_calendar_dates_alone_duplicate_rows_and_an_extended_type(imported):
    files = feed_files(
        calendar=None,
        calendar_dates="service_id,date,exception_type\nweek,20300505,1\n",
        routes="route_id,route_type\nR,700\n",
    )
    doubled = {name: data + data.split(b"\n", 1)[1] for name, data in files.items()}
    got = imported(feed=write_zip(Path("doubled.zip"), doubled))
    assert got.times() == ["08:00:00", "08:03:00", "08:10:00"]
    assert "Sunday 2030-05-05" in got.out
    assert "stop_times.txt: left out 3 duplicate rows" in got.err
    assert "its mode is" not in got.err


def test_the_commonest_pattern_is_used_and_another_can_be(imported):
    trips = ("A 07:00, B 07:03, C 07:10", "A 08:00, C 08:08", "A 09:00, C 09:08")
    got = imported(*trips)
    assert (got.stops, got.departures) == (["A", "C"], ["08:00:00", "09:00:00"])
    assert "Pattern    1 of 2" in got.out
    assert "left out 1 trip with other stops" in got.err
    assert imported(*trips, flags=["--pattern", 2]).stops == ["A", "B", "C"]


def test_date_and_direction(imported):
    trips = ("A 07:00, B 07:03", "A 08:00, B 08:03", "A 09:00, B 09:03", "B 10:00, A 10:03")
    files = {
        "trips": TRIPS + "R,week,t1,0\nR,week,t2,0\nR,end,t3,0\nR,week,t4,1\n",
        "calendar": CALENDAR + "end,0,0,0,0,0,1,1,20300101,99991231\n",
        "calendar_dates": "service_id,date,exception_type\nweek,20300101,2\nend,20300101,1\n",
    }
    got = imported(*trips, **files)
    assert got.departures == ["07:00:00", "08:00:00"]
    assert "Wednesday 2030-01-02" in got.out
    for day in ("2030-01-01", "2040-01-01"):
        assert imported(*trips, flags=["--date", day], **files).departures == ["09:00:00"]
    assert imported(*trips, flags=["--direction", 1], **files).stops == ["B", "A"]


def test_a_trip_with_no_calendar_is_named(imported):
    got = imported("A 07:00, B 07:03", "A 08:00, B 08:03", trips=TRIPS + "R,week,t1,0\nR,wek,t2,0")
    assert got.departures == ["07:00:00"]
    assert "1 trip whose service_id is not in the calendar ('t2')" in got.err


def test_stops_without_service(imported):
    got = imported(
        "A 08:00 skip, B 08:03, C 08:10 skip, D 08:12, E 08:20",
        "A 09:00 skip, B 09:03, C 09:10, D 09:12, E 09:20",
    )
    assert (got.stops, got.departures) == (["B", "C", "D", "E"], ["08:03:00", "09:03:00"])
    assert [trip.skips for trip in got.scenario.service.timetable.trips] == [{1}, set()]
    assert got.times()[:4] == ["08:03:00", "08:10:00", "08:12:00", "08:20:00"]
    assert "1 stop that no trip serves ('A')" in got.err


def test_skips_against_the_rules_are_served_with_a_warning(imported):
    got = imported(
        "A 08:00, B 08:03 skip, C 08:10 skip, D 08:12", "A 09:00, B 09:03, C 09:10, D 09:12"
    )
    assert got.scenario.service.timetable.trips[0].skips == {1}
    assert "no pickup or no drop-off at 1 stop ('C')" in got.err


def test_placeholder_demand_is_named_and_can_be_served(imported):
    scenario = imported("A 08:00, B 08:03, C 08:10", "A 15:00, B 15:03, C 15:10").scenario
    hours = [(r.per_hour, (r.end_ms - r.start_ms) / 3_600_000) for r in scenario.demand.rates]
    assert sum(rate * span for rate, span in hours) == pytest.approx(20, rel=0.01)
    assert "placeholder" in scenario.note
    assert simulate(scenario, scenario.service.timetable).metrics["unserved"] == 0


def test_riders_come_from_gtfs_ride_without_their_ids(imported):
    rows = [
        *("card81,t1,A,C,20300306,07:59:30", "card82,t1,B,C,20300306,"),
        *("card83,t1,C,A,20300306,08:10:00", "card84,t1,A,B,20300307,08:00:00"),
        "card85,elsewhere,A,B,20300306,08:00:00",
    ]
    got = imported(rider_trip=RIDERS + "\n".join(rows))
    riders = [
        (r.origin, r.destination, format_clock(r.time_ms)) for r in got.scenario.demand.riders
    ]
    assert riders == [(0, 2, "08:00:00"), (1, 2, "08:03:00")]
    assert "2030-03-06" in got.out
    assert "1 row with another date (5)" in got.err
    assert "1 row with no two stops in the order of this route (4)" in got.err
    assert "placeholder" not in got.scenario.note
    assert not any(b"card8" in path.read_bytes() for path in Path("line0").iterdir())


@pytest.mark.parametrize(
    ("files", "flags", "message"),
    [
        ({}, ["--route", "X"], "has no route 'X'"),
        ({}, ["--direction", 1], "all its trips are in direction 0"),
        ({}, ["--direction", 2], "Give 0 or 1"),
        ({}, ["--date", "2030-01-05"], "no trips on Saturday 2030-01-05. Give a date on which it"),
        ({}, ["--date", "5/1/30"], "--date: '5/1/30' is not a date"),
        ({}, ["--pattern", 2], "there is no pattern 2"),
        ({"stops": None}, [], "has no stops.txt"),
        ({"calendar": None}, [], "neither calendar.txt nor calendar_dates.txt"),
        ({"calendar": CALENDAR.replace("week", "other")}, [], "runs on no date"),
        ({"trips": TRIPS}, [], "no trip of route 'R'"),
        ({"stops": STOPS.replace("\nB,", "\nb,")}, [], "calls at 'B', which stops.txt does not"),
        ({"stops": STOPS + "B,Elsewhere,1,1\n"}, [], "row 7: stop_id 'B' is on row 3 too"),
        ({"stops": STOPS.replace("Stop B", "Stop, B")}, [], "row 3: has more cells"),
        ({"stops": STOPS.replace("45.0000000", "")}, [], "row 2: stop_lat is empty"),
        ({"stops": STOPS.replace("45.0000000", "0")}, [], "longest link would be 4,877 km"),
        ({"stops": STOPS.replace("stop_id", "id")}, [], "no column 'stop_id'"),
        ({"frequencies": FREQUENCIES + "t1,06:00:00,07:00:00,0"}, [], "headway_secs above 0"),
        ({"frequencies": FREQUENCIES + "t1,00:00:00,24:00:00,1"}, [], "the limit is 10,000"),
    ],
)
def test_refusals(simrun, files, flags, message):
    feed = write_zip(Path("feed.zip"), feed_files(**files))
    ran = simrun("import-gtfs", feed, "--route", "R", *flags, "--out", "line")
    assert (ran.status, Path("line").exists()) == (2, False)
    assert message in ran.err


def test_a_zip_past_the_limit_is_refused_before_it_is_unpacked(simrun, monkeypatch):
    monkeypatch.setattr(limits, "ZIP_MB", limits.Limit(1, "MB unpacked", "Use less."))
    feed = write_zip(Path("feed.zip"), feed_files(shapes=" " * 1_500_000))
    assert "comes to 2 MB unpacked" in simrun("import-gtfs", feed).err
