import pytest

from sim.errors import InputWarning
from sim.model.route import Link, Stop

HEADER = "stop_id,distance_m,run_s\n"
RUN_TIMES = "stop_id,time,run_s\n"


def test_the_last_row_tells_a_loop_from_a_line(load):
    line, loop = load().route, load(loop=True).route
    assert line.links == (Link(1000, 100), Link(1500.5, 200), Link(1000, 100))
    assert (line.loop, loop.loop, loop.last_position) == (False, True, 4)


def test_the_loop_key_overrules_the_table_aloud(load, refusal):
    assert "row 5: a loop's last stop needs" in refusal({"route.loop": True})
    with pytest.warns(InputWarning, match="were not used"):
        assert not load({"route.loop": False}, loop=True).route.loop


def test_optional_columns(load):
    stops = "stop_id,distance_m,run_s,lat,lon\nA,1,1,-16.9,145.7\nB,1,1\nC,1,1\nD,,\n"
    assert load(stops=stops).route.stops[:2] == (Stop("A", "A", None, -16.9, 145.7), Stop("B", "B"))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,1,1\n", "has 1 stop. List at least two"),
        ("A,1,1\nA,1,1\nB,,\n", "row 3: stop_id 'A' is on row 2 too"),
        ("A,1,1\nB,1,1\nA,,\n", "On a loop, leave this row out"),
        (",1,1\nB,,\n", "row 2: stop_id is empty"),
        ("A,1,0\nB,,\n", "row 2, run_s: 0 is out of range"),
        ("A,-1,1\nB,,\n", "row 2, distance_m: -1 is out of range"),
        ("A,nan,1\nB,,\n", "'nan' is not a number"),
        ("A,1,1e999\nB,,\n", "inf is out of range"),
        ("A,1,\nB,,\n", "row 2: run_s is empty"),
        ("A,1,1\nB,0,0\n", "For a line, leave both empty"),
        ("A,0,1\nB,,\n", "every distance_m is 0"),
    ],
)
def test_bad_stops_are_refused(refusal, rows, expected):
    assert expected in refusal(stops=HEADER + rows)


def test_run_times_are_sorted_and_zero_is_no_observation(load):
    rows = "A,9:00,300\nStation,8:00,150\nA,8:30,0\nA,8:00,150\nB,8:00,0\nC,8:00,\n"
    links = load(run_times=RUN_TIMES + rows).route.links
    assert [link.run_times for link in links] == [((28_800_000, 150), (32_400_000, 300)), (), ()]


def test_conflicting_run_times_are_refused(refusal):
    message = refusal(run_times=RUN_TIMES + "A,8:00,150\nA,08:00:00,160\n")
    assert "row 3: gives 160 s from 'A' at 08:00:00, but row 2 gives 150 s" in message


def test_run_times_have_their_own_time_unit(load, refusal):
    table = RUN_TIMES + "A,480,150\n"
    assert "route.time_unit" in refusal({"demand.time_unit": "min"}, run_times=table)
    route = load({"route.time_unit": "min"}, run_times=table).route
    assert route.links[0].run_times == ((28_800_000, 150),)


def test_run_times_from_the_end_of_a_line_are_left_out_aloud(load):
    with pytest.warns(InputWarning, match="1 row for 'D', where the line ends"):
        load(run_times=RUN_TIMES + "D,8:00,150\n")


def test_run_times_without_an_observation_are_pointed_out(load):
    with pytest.warns(InputWarning, match="no run_s above 0"):
        load(run_times=RUN_TIMES + "A,8:00,\n")


def test_a_row_of_totals_is_pointed_out(load):
    with pytest.warns(InputWarning, match="row 6: run_s is the sum of the rows above"):
        load(stops=HEADER + "A,1,10\nB,1,20\nC,1,30\nD,1,40\nTotal,4,100\n")
