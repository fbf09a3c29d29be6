import pytest

from sim.errors import InputWarning
from sim.model.clock import format_clock


def riders_at(*times):
    return "origin,destination,time\n" + "".join(f"A,B,{time}\n" for time in times)


def booked(scenario):
    return [format_clock(rider.time_ms) for rider in scenario.demand.riders]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("8:05", "08:05:00"),
        ("08:05:07.25", "08:05:07.250"),
        ("8:05 AM", "08:05:00"),
        ("8:05 p.m.", "20:05:00"),
        ("12:05 AM", "00:05:00"),
        ("12:05PM", "12:05:00"),
        ("25:10", "25:10:00"),
        ("71:59:59.999", "71:59:59.999"),
        ("2021-12-01 08:05", "08:05:00"),
        ("2021-12-01T08:05:00", "08:05:00"),
        ("1/12/2021 8:05 AM", "08:05:00"),
    ],
)
def test_times_as_people_write_them(load, written, expected):
    assert booked(load(riders=riders_at(written))) == [expected]


@pytest.mark.parametrize("written", ["8:60", "13:00 PM", "-1:00", "72:00", "soon", "2021-12-01"])
def test_what_is_no_time_is_refused(refusal, written):
    assert f"row 2, time: '{written}' is not" in refusal(riders=riders_at(written))


@pytest.mark.parametrize(("unit", "written"), [("s", "30600"), ("min", "510"), ("h", "8.5")])
def test_a_bare_number_needs_its_unit(load, refusal, unit, written):
    assert "set demand.time_unit" in refusal(riders=riders_at(written))
    assert booked(load({"demand.time_unit": unit}, riders=riders_at(written))) == ["08:30:00"]


@pytest.mark.parametrize("days", [("2021-12-13", "2021-12-01"), ("13/12/2021", "01/12/2021")])
def test_several_dates_need_a_choice(load, refusal, days):
    riders = riders_at(f"{days[0]} 08:00", f"{days[1]} 09:00")
    assert 'demand.date = "2021-12-01"' in refusal(riders=riders)
    assert "no row on demand.date" in refusal({"demand.date": "2020-01-01"}, riders=riders)
    with pytest.warns(InputWarning, match="left out 1 row"):
        assert booked(load({"demand.date": "2021-12-01"}, riders=riders)) == ["09:00:00"]


def test_day_and_month_are_never_guessed(refusal):
    riders = riders_at("01/02/2021 08:00", "02/01/2021 08:00")
    assert "day or the month first" in refusal({"demand.date": "2021-01-02"}, riders=riders)


def test_a_dated_rate_may_end_on_the_next_day(load):
    rates = "origin,destination,start,end,per_hour\nA,B,2021-12-01 23:00,2021-12-02 00:30,5\n"
    assert format_clock(load(rates=rates).demand.rates[0].end_ms) == "24:30:00"


def test_time_zones_are_not_applied_in_silence(load, refusal):
    with pytest.warns(InputWarning, match="zone Z was not applied"):
        assert booked(load(riders=riders_at("2021-12-01T08:05:00Z"))) == ["08:05:00"]
    mixed = riders_at("2021-12-01T08:05:00Z", "2021-12-01T08:05:00+08:00")
    assert "several zones" in refusal(riders=mixed)


@pytest.mark.parametrize(
    ("cell", "unit"),
    [
        *(("25 Mar 2024 07:30", None), ("Mar 25, 2024 7:30 AM", None), ("45376.3125", "days")),
        *(("7.30", "h.mm"), ("0730", "hhmm"), ("2024年3月25日 07:30", None)),
    ],
)
def test_more_ways_to_write_half_past_seven(load, cell, unit):
    riders = f'origin,destination,time\nA,C,"{cell}"\n'
    assert load({"demand.time_unit": unit}, riders=riders).demand.riders[0].time_ms == 27_000_000


def test_the_advice_for_hours_and_minutes_keeps_the_minutes(refusal):
    assert '"h.mm", which reads 7.30 as 07:30' in refusal(
        riders="origin,destination,time\nA,C,7.30"
    )
