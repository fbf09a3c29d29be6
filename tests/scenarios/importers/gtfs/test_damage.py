"""Whatever a feed holds, it gives a scenario that loads, or a message."""

import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.importers.gtfs.feed import open_feed
from scenarios.importers.gtfs.importing import import_route
from sim import InputError
from sim.model.clock import format_clock
from tests.scenarios.importers.gtfs.feeds import feed_files, write_zip

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning", "error::RuntimeWarning")

SOME = settings(max_examples=60)
FILES = feed_files(
    "A 08:00, B -, C 08:10/08:11, B 08:15 skip, A 08:20",
    "A 23:50, B 23:55, C 24:00, B 24:05, A 24:10",
    frequencies="trip_id,start_time,end_time,headway_secs\nt1,06:00:00,07:00:00,1200\n",
    calendar_dates="service_id,date,exception_type\nweek,20300101,2\n",
    shapes="shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\n"
    "s,1,45,10\ns,2,45.04,10\ns,3,45,10\n",
    rider_trip="rider_id,trip_id,boarding_stop_id,alighting_stop_id,service_date,boarding_time\n"
    "x,t2,B,A,20300102,23:55:00\n",
)
ODD_CELLS = [
    *(b"", b"0", b"1", b"-1", b"nan", b"inf", b"1e999", b"9" * 30, b"0.5", b"A", b"B", b"t1", b'"'),
    *(b"00:00:00", b"71:59:59", b"99:99:99", b"08:00:00.001", b"00010101", b"99991231", b"a,b"),
    *(b"\0", b"\xff\xfe", b"\n", b"\r", b"=1+1", b"'=1", "\u202e\u00a0\ufeff".encode()),
]


def errors_s(files=None, change_zip=bytes):
    """None if the feed is refused. Once it is accepted, nothing may fail."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_zip(Path(folder, "feed.zip"), files or FILES)
        path.write_bytes(change_zip(path.read_bytes()))
        imported = None
        with suppress(InputError), open_feed(path) as feed:
            imported = import_route(feed, "R")
        if imported is None:
            return None
        imported.save(Path(folder))
        return imported.replay_errors_s(Path(folder))


def test_the_undamaged_feed_is_exact():
    assert errors_s() == [0, 0, 0, 0]


@SOME
@given(st.randoms(use_true_random=False), st.integers(1, 3))
def test_damaged_cells(random, cells):
    files = dict(FILES)
    for _ in range(cells):
        name = random.choice([*files, "stop_times.txt", "stop_times.txt"])
        rows = [line.split(b",") for line in files[name].split(b"\n")]
        row = random.choice(rows[1:] or rows)
        row[random.randrange(len(row))] = random.choice(ODD_CELLS)
        files[name] = b"\n".join(map(b",".join, rows))
    assert errors_s(files) != []


@SOME
@given(st.sampled_from(sorted(FILES)), st.integers(0, 400), st.integers(0, 400), st.binary())
def test_damaged_bytes(name, start, length, junk):
    data = FILES[name]
    assert errors_s(FILES | {name: data[:start] + junk + data[start + length :]}) != []


@SOME
@given(st.integers(0, 2000), st.binary(min_size=1, max_size=3))
def test_a_damaged_zip(offset, junk):
    def overwrite(data):
        start = offset % len(data)
        return data[:start] + junk + data[start + len(junk) :]

    assert errors_s(change_zip=overwrite) != []


CALLS = st.tuples(
    st.sampled_from("ABCDE"),
    st.sampled_from([0, 0, 1, 60, 400]),
    st.sampled_from([0, 0, 60]),
    st.sampled_from(["{}/{}", "{}/{}", "{}/{} skip", "-"]),
)


@SOME
@given(st.lists(CALLS, max_size=7), st.sampled_from("ABE"))
def test_any_sound_trip_keeps_its_time(middle, last):
    clock_s, calls = 8 * 3600, ["A 08:00", "C -"]
    for stop, run_s, stay_s, form in middle:
        arrive_s, clock_s = clock_s + run_s, clock_s + run_s + stay_s
        calls.append(
            f"{stop} " + form.format(*(format_clock(s * 1000) for s in (arrive_s, clock_s)))
        )
    calls += ["D -", f"{last} {format_clock((clock_s + 1) * 1000)}"]
    assert errors_s(feed_files(",".join(calls))) == pytest.approx([0], abs=0.01)
