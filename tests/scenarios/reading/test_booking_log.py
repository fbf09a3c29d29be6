"""Logs of what riders did, and tables of the riders who are not known in advance."""

import pytest

from sim import InputWarning
from tests.builders import at

HEADER = "origin,destination,time,status,booked_at,cancelled_at,came_at\n"
LOG = HEADER + (
    "A,C,08:00,,,,\n"
    "A,C,08:01,Booked,07:30,,08:02\n"
    "B,D,08:02,walk up,,,\n"
    "B,D,08:03,canceled,,07:50,\n"
    "B,D,08:04,NO_SHOW,,,\n"
)
ONLY_STOPS = '[route]\nstops = "stops.csv"\n'


def expected(rates):
    return sum(rate.per_hour * (rate.end_ms - rate.start_ms) for rate in rates) / 3_600_000


def test_a_log_is_split_into_what_is_known_in_advance_and_what_is_not(load):
    scenario = load(riders=LOG)
    assert [rider.id for rider in scenario.demand.riders] == ["1", "4", "5"]
    assert [(e.status, e.booked_ms, e.cancelled_ms, e.came_ms) for e in scenario.demand.log] == [
        ("booked", at(-1800), None, at(120)),
        ("walk-up", None, None, None),
        ("cancelled", None, at(-600), None),
        ("no-show", None, None, None),
    ]
    assert scenario.forecast.demand.log == ()


def test_a_booking_on_an_earlier_date_is_an_advance_booking(load):
    rows = "A,C,2030-03-05 08:00,,2030-03-04 19:00,,\nA,C,2030-03-05 08:00,,2030-03-05 07:00,,\n"
    assert [rider.id for rider in load(riders=HEADER + rows).demand.riders] == ["1"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("cancelled,07:30,07:20,", "cancelled_at '07:20' is before booked_at '07:30'"),
        ("booked,07:30,,07:20", "came_at '07:20' is before booked_at"),
        ("booked,08:30,,", "time '08:00' is before booked_at"),
        ("walk-up,07:30,,", "both status 'walk-up' and booked_at"),
        ("no-show,,,08:00", "both status 'no-show' and came_at"),
        ("booked,,07:00,", "both status 'booked' and cancelled_at"),
        (",,07:00,08:00", "both cancelled_at '07:00' and came_at"),
        ("booked,,,23:59", "write time as 32:00"),
        ("cancelled,,21:00,", "If it was the day before, write 00:00"),
        ("bookd,,,", "not a status"),
        ("booked,soon,,", "booked_at"),
    ],
)
def test_a_row_that_contradicts_itself_is_refused(refusal, cells, words):
    message = refusal(riders=f"{HEADER}A,C,07:00,,,,\nA,C,08:00,{cells}\n")
    assert "riders.csv" in message
    assert "row 3" in message
    assert words in message


def test_an_undated_time_after_midnight_must_pass_24_hours(load, refusal):
    for cells in (",,,00:01", ",23:00,,00:01", ",,00:01,"):
        assert "write 24:01" in refusal(riders=f"{HEADER}A,C,23:58,{cells}\n")
    load(riders=f"{HEADER}A,C,23:58,,,,24:01\nA,C,22:00,,,06:00,\n")
    load(riders=f"{HEADER}A,C,2030-03-05 23:58,,,2030-03-05 00:01,\n")


@pytest.mark.parametrize("scale", [0.7, 1.5])
def test_scaling_a_log_does_not_give_later_riders_away(load, scale):
    def known(rows):
        log = load({"demand.scale": scale}, riders=HEADER + rows).demand.log
        return [(e.rider.time_ms, e.booked_ms) for e in log if e.booked_ms < at(0)]

    early = "".join(f"A,C,08:{n // 2:02},,07:30,,\n" for n in range(60))
    assert known("B,D,09:00,,08:00,,\n" * 9 + early) == known(early)
    assert len(known(early)) == pytest.approx(60 * scale, abs=10)


def test_the_default_window_does_not_give_later_riders_away(load):
    later = "A,B,05:00,walk-up,,,\nA,B,21:00,booked,20:00,,\n"
    assert load(riders=LOG + later).service == load(riders=LOG).service


def test_past_riders_are_averaged_over_their_dates_and_need_no_advance_demand(load, tmp_path):
    rows = "A,C,2030-03-04 08:00,3\nA,C,2030-03-05 08:30,1\nB,D,2030-03-05 09:00,1\n"
    past = "origin,destination,time,party\n" + rows
    demand = load({"demand.walk_ups": tmp_path / "past.csv"}, toml=ONLY_STOPS, past=past).demand
    assert (demand.riders, expected(demand.walk_ups)) == ((), pytest.approx(2.5))
    assert [rate.party for rate in demand.walk_ups] == [3, 1, 1]


def test_a_log_gives_each_key_the_pattern_of_its_own_kind_of_rider(load, tmp_path):
    keys = dict.fromkeys(("demand.walk_ups", "demand.same_day"), tmp_path / "past.csv")
    demand = load(keys, past=LOG).demand
    assert [rate.origin for rate in (*demand.same_day, *demand.walk_ups)] == [0, 1]


def test_later_riders_may_be_rates(load, tmp_path):
    rates = "origin,destination,start,end,per_hour\nA,C,08:00,08:30,12\n"
    demand = load({"demand.same_day": tmp_path / "later.csv"}, later=rates).demand
    assert expected(demand.same_day) == 6


def test_a_scaled_log_keeps_what_each_rider_did(load):
    demand = load({"demand.scale": 2}, riders=LOG).demand
    assert (len(demand.riders), len(demand.log)) == (6, 8)
    copy = next(entry for entry in demand.log if entry.rider.id == "2x2")
    assert (copy.rider.time_ms - copy.booked_ms, copy.came_ms - copy.booked_ms) == (1860e3, 1920e3)


def test_keys_that_cannot_work_are_reported(load, refusal):
    shares = {"demand.cancel_share": 0.7, "demand.no_show_share": 0.4}
    assert "add up to 1.1" in refusal(shares)
    assert "demand.cancel_share" in refusal({"demand.cancel_share": 10})
    with pytest.warns(InputWarning, match="adds nobody"):
        load({"demand.walk_ups": 0.2}, riders="origin,destination,time\n")
    with pytest.warns(InputWarning, match="no effect until"):
        load({"service.promise_reliability": 0.9})
