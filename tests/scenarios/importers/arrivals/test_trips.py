"""Files of stop times as they come: with gaps, repeats, strays and other clocks."""

import datetime
import warnings

import numpy as np
import pytest

from scenarios.importers.arrivals.days import choose_days
from scenarios.importers.arrivals.trips import read_trips
from scenarios.importers.arrivals.visits import Source
from scenarios.tables.column_times import read_time_format
from sim import InputError, InputWarning
from sim.model.clock import format_clock
from tests.builders import square

LINE = square(stops=5, loop=False).route
HEADER = "date,trip_id,stop_id,arrival,departure"


def visit(trip, stop, minute, date="2030-03-04"):
    times = (format_clock(round((8 * 60 + minute) * 60_000) + ms) for ms in (-20_000, 0))
    return f"{date},{trip},{stop},{','.join(times)}"


def trip(name, start, stops="ABCDE", **more):
    return [visit(name, stop, start + 3 * n, **more) for n, stop in enumerate(stops)]


SOUND = [row for n in range(12) for row in trip(n, 10 * n)]


@pytest.fixture
def read(tmp_path):
    def read(rows, route=LINE, header=HEADER, days=None, offset=None, **more):
        (tmp_path / "a.csv").write_text("\n".join([header, *rows]) + "\n")
        times = read_time_format(None, offset, None, "03:00")
        return read_trips(Source(tmp_path / "a.csv", times, choose_days(days), **more), route)

    return read


def minutes(times_ms):
    return np.where(np.isnan(times_ms), None, np.round(times_ms / 60_000 - 480, 2)).tolist()


def lost(observed):
    return {why: lines.tolist() for why, lines in observed.rows.faults.items()}


def test_a_trip_is_timed_by_its_departures_and_its_last_arrival_in_any_order_of_rows(read):
    observed = read(SOUND[::-1])
    assert minutes(observed.trips.time_ms)[1] == [10, 13, 16, 19, 21.67]
    assert (len(observed.trips), lost(observed)) == (12, {})


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ([SOUND[7]], "duplicate"),
        ([visit(1, "X", 14)], "not a stop of the route"),
        ([visit(1, "B", 17.5)], "out of order, or a second time at a stop"),
        (["2030-03-04,1,B,NA,"], "empty"),
        (["2030-03-04,50,B,soon,later"], "unreadable time"),
        (["2030-03-04,50,B,09:00,08:59"], "leaves before it arrives"),
        (trip("copy", 10), "repeats another trip"),
        (trip("back", 15, "EDCBA"), "trip against the order of the stops"),
        (trip("short", 15, "AB"), "trip seen on under half of the route"),
    ],
)
def test_a_faulty_row_is_listed_and_changes_nothing(read, extra, reason):
    with warnings.catch_warnings(action="ignore"):
        observed = read(SOUND + extra)
    assert lost(observed) == {reason: list(range(62, 62 + len(extra)))}
    assert minutes(observed.trips.time_ms) == minutes(read(SOUND).trips.time_ms)


@pytest.mark.parametrize(("stop", "minute", "position"), [("A", 60, 0), ("E", 200, 4)])
def test_an_implausible_time_becomes_a_gap(read, stop, minute, position):
    rows = trip("odd", 125)
    rows[position] = visit("odd", stop, minute)
    observed = read(SOUND + rows)
    assert lost(observed) == {"implausible time": [62 + position]}
    assert minutes(observed.trips.filled_ms)[-1] == [125, 128, 131, 134, 136.67]


def test_a_gap_is_interpolated_and_a_broken_record_is_joined(read):
    whole = [visit("a", "A", 125), visit("a", "B", 128), visit("b", "D", 136), visit("b", "E", 139)]
    observed = read(SOUND + whole)
    assert (observed.joined, observed.trips.incomplete, lost(observed)) == (1, 1, {})
    assert minutes(observed.trips.filled_ms)[-1] == [125, 128, 132, 136, 138.67]


def test_stops_that_the_file_lacks_get_their_share_by_distance(read):
    with pytest.warns(InputWarning, match=r"few or no times at 2 stops \('B', 'E'\)"):
        observed = read([row for row in SOUND if row.split(",")[2] in "ACD"])
    assert minutes(observed.trips.time_ms)[0] == [0, 3, 6, 9, 12]


@pytest.mark.parametrize("stops", ["ABCDE", "ABCDA", "ABCBD"])
def test_the_stops_are_worked_out_despite_gaps_and_the_other_direction(read, stops):
    rows = [row for n in range(12) for at, row in enumerate(trip(n, 10 * n, stops)) if at != n]
    rows += [row for n in range(5) for row in trip(f"back{n}", 10 * n, "ZYXW")]
    with pytest.warns(InputWarning) as said:
        observed = read(rows, route=None)
    route = observed.route
    assert "".join(route.stop_at(at).id[0] for at in range(route.last_position + 1)) == stops
    assert (route.loop, len(observed.trips)) == (stops == "ABCDA", 12)
    assert minutes(observed.trips.filled_ms)[7] == [70, 73, 76, 79, 81.67]
    assert route.links[0].distance_m == 1000  # three minutes at 20 km/h
    assert any("assumed" in str(each.message) for each in said)


TIDES = (
    "service_date,trip_id_performed,trip_stop_sequence,stop_id,schedule_arrival_time,"
    "actual_arrival_time,actual_departure_time,distance,pattern_id"
)


@pytest.mark.parametrize(
    ("zone", "hours", "offset"), [("", 0, None), ("Z", -10, "+10:00"), ("+02:00", -8, "10")]
)
def test_tides_stop_visits_that_pass_midnight(read, zone, hours, offset):
    start = datetime.datetime(2030, 3, 4, 23, 55) + datetime.timedelta(hours=hours)
    rows = [
        f"2030-03-04,t,{n + 1},{stop},2030-03-04T01:00:00,{time},{time},{metres},{pattern}"
        for pattern, stops in (("out", "ABC"), ("in", "CBA"))
        for n, (stop, metres) in enumerate(zip(stops, ("NA", 800, 1200), strict=True))
        for time in [(start + datetime.timedelta(minutes=4 * n)).isoformat() + zone]
    ]
    observed = read(rows, None, TIDES, offset=offset, only=["pattern_id=out"])
    assert observed.trips.dates == [datetime.date(2030, 3, 4)]
    assert minutes(observed.trips.time_ms) == [[955, 959, 963]]
    assert [link.distance_m for link in observed.route.links] == [800, 1200]


@pytest.mark.parametrize(
    ("header", "dates", "last"),
    [
        ("service_date", ["2030-03-04"] * 3, "00:03"),
        ("service_date", ["2030-03-04"] * 3, "24:03"),
        ("date", ["2030-03-04", "2030-03-04", "2030-03-05"], "00:03"),
        ("remark", [""] * 3, "00:03"),
    ],
)
def test_times_of_day_that_pass_midnight(read, header, dates, last):
    rows = map(",".join, zip(dates, "ttt", "ABC", ["23:55", "23:59", last], strict=True))
    warnings.filterwarnings("ignore", ".*has no dates")
    observed = read(rows, square(stops=3, loop=False).route, f"{header},trip,stop,time")
    assert minutes(observed.trips.time_ms) == [[955, 959, 963]]


@pytest.mark.parametrize(
    ("days", "chosen"),
    [
        (None, [4, 5, 6, 7, 8]),
        ("all", [4, 5, 6, 7, 8, 9, 10]),
        ("sat-sun", [9, 10]),
        ("2030-03-05,2030-03-08..2030-03-09", [5, 8, 9]),
        ("mon-fri,2030-03-07..2030-03-31", [7, 8]),
    ],
)
def test_the_choice_of_days(read, days, chosen):
    rows = [row for day in range(4, 11) for row in trip(1, 0, date=f"2030-03-{day:02}")]
    observed = read(rows, days=days)
    assert ([date.day for date in observed.trips.dates], lost(observed)) == (chosen, {})


@pytest.mark.parametrize(
    ("rows", "more", "words"),
    [
        ([], {}, "has no trip to use"),
        (SOUND, {"days": "sun"}, "has no day of --days sun. Choose from 2030-03-04"),
        (SOUND, {"days": "2030-13-01"}, "--days: '2030-13-01' is not a date"),
        (SOUND, {"header": "date,trip_id,stop_id,in,out"}, "--column arrival=NAME"),
        (trip(1, 0, "12345"), {}, "--stop-numbers 1"),
        (trip(1, 0, "EDCBA"), {}, "5 trip against the order of the stops"),
        ([row for n in range(5) for row in trip("bus", 20 * n)], {}, "its own id"),
        (SOUND, {"offset": "+08:00"}, "--utc-offset applies only"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(read, rows, more, words):
    with pytest.raises(InputError, match=words):
        read(rows, **more)


def test_a_long_file_is_streamed_to_the_same_trips(read, monkeypatch):
    whole = read(SOUND).trips.time_ms
    monkeypatch.setattr("scenarios.tables.text._BLOCK", 100)
    monkeypatch.setattr("scenarios.tables.files.read_bytes", None)
    assert (read(SOUND, header="\ufeffA title\r\n" + HEADER).trips.time_ms == whole).all()
