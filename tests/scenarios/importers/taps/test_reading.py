import datetime
import io
import warnings
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.importers.link_times import read_link_times
from scenarios.importers.taps.bookings import Selection, booked_riders, booking_rates
from scenarios.importers.taps.intensity import estimate
from scenarios.importers.taps.reading import read_taps
from scenarios.tables.column_times import TimeFormat, utc_offset_ms
from sim import InputError, InputWarning
from sim.model.clock import HOUR_MS, format_clock
from tests.builders import at, square

LINE, LOOP = square(loop=False).route, square().route
CARD = "6217009988"
HEADER = "card,time,origin,destination\n"
TAPS = f"bus,{HEADER}" + "".join(
    f"{bus},{CARD},08:{bus}{stop * 2}:00,{'ABC'[stop]},D\n" for bus in range(3) for stop in range(3)
)
WIDE = "start,end,A,B,C\n08:00,08:30,2,0,3\n08:30,09:00,2.5,4,\n"
LONG = "stop,time,run_min\nA,08:15,2\nC,08:15,3\nA,08:45,2\nA,08:45,3\nB,08:45,4\nB,08:15,0\n"
RUN_TIMES = {(0, at(900)): 120, (2, at(900)): 180, (0, at(2700)): 150, (1, at(2700)): 240}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("taps") / "file.csv"

    def read(content, reader=read_taps, route=LINE, time_format=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path, route, time_format or TimeFormat(), **options)

    return read


def times(reading):
    return [format_clock(time_ms) for time_ms in reading.taps.time_ms.tolist()]


def test_each_faulty_row_is_counted_once_under_its_reason(read):
    rows = (
        "1,8:00:05,A,C 1,08:00:05,A,C 2,8:00,A,C 3,,A,C 4,soon,A,C 5,8:00,Z,C 6,8:00,B,B 7,8:00,C,A"
    )
    with pytest.warns(InputWarning):
        reading = read(HEADER + rows.replace(" ", "\n") + "\n,8:00,A,C\n,8:00,A,C")
    assert len(reading.taps) == 4
    assert {why: lines.tolist() for why, lines in reading.rows.left_out.items()} == {
        "duplicate": [3],
        "empty": [5],
        "impossible: unreadable time": [6],
        "impossible: unknown stop": [7],
        "impossible: ends where it starts": [8],
        "impossible: goes backwards": [9],
    }


def test_without_an_id_equal_rows_are_different_people(read):
    assert len(read("time,origin,destination\n8:00,A,C\n8:00,A,C\n").taps) == 2
    assert len(read(HEADER + "1,8:00,A,C\n1,8:00,A,C\n", columns=["id="]).taps) == 2
    assert len(read(HEADER + "NULL,8:00,A,C\nNULL,8:00,A,C\n").taps) == 2


def test_a_date_with_two_readings_is_refused_only_where_it_matters(read):
    text = HEADER + "1,05/03/2024 8:00,A,C\n"
    assert times(read(text)) == ["08:00:00"]
    with pytest.raises(InputError, match="day or the month first"):
        read(text + "2,06/03/2024 8:00,A,C\n")


def test_a_file_that_is_decoded_wrongly_is_not_listed_as_its_columns(read):
    with pytest.raises(InputError) as refused:
        read(TAPS + "\0" * (2 - len(TAPS) % 2))
    assert str(refused.value).isascii()


def test_a_workbook_reads_like_text(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["Taps"], HEADER.split(","), [1, datetime.datetime(2024, 3, 5, 8, 5), "A", "C"]):
        book.active.append(row)
    book.save(saved)
    assert times(read(saved.getvalue())) == ["08:05:00"]


def test_a_journey_may_pass_the_first_stop_of_a_loop(read):
    taps = read(HEADER + "1,8:00,D,B\n", route=LOOP).taps
    assert Selection(least_m=2600).far_enough(taps, LOOP).all()
    assert not Selection(least_m=2601).far_enough(taps, LOOP).any()


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "1,2024-03-05 23:50,A,B\n2,2024-03-06 00:20,A,B\n3,2024-03-06 08:00,A,B\n",
        HEADER + "1,20240305235000,A,B\n2,20240306002000,A,B\n3,20240306080000,A,B\n",
        f"date,{HEADER}20240305,1,23:50,A,B\n20240306,2,0:20,A,B\n20240306,3,8:00,A,B\n",
    ],
)
def test_a_day_is_chosen_and_runs_past_midnight(read, text):
    with pytest.raises(InputError, match=r"2 days \(2024-03-05, 2024-03-06\).*--date"):
        read(text)
    reading = read(text, time_format=TimeFormat(date=datetime.date(2024, 3, 5)))
    assert times(reading) == ["23:50:00", "24:20:00"]
    assert reading.rows.left_out["on another day"].tolist() == [4]


def test_numbers_need_a_unit_and_stop_numbers_a_start(read):
    text = HEADER + "1,480.5,1,4\n"
    with pytest.raises(InputError, match="--time-unit"):
        read(text)
    with pytest.raises(InputError, match="--stop-numbers 1"):
        read(text, time_format=TimeFormat("min"))
    reading = read(text, time_format=TimeFormat("min"), first_number=1)
    assert (times(reading), *reading.taps.origin, *reading.taps.destination) == (["08:00:30"], 0, 3)


@pytest.mark.parametrize(("unit", "ending"), [("unix-s", ""), ("unix-s", ".0"), ("unix-ms", "000")])
def test_unix_times_are_read_in_local_time(read, unit, ending):
    # 00:05 and 16:20 UTC on 2024-03-05
    text = HEADER + f"1,1709597100{ending},A,B\n2,1709655600{ending},A,B\n"
    with pytest.raises(InputError, match="counts from 1970, and needs --utc-offset"):
        read(text)
    east = read(text, time_format=TimeFormat(unit, utc_offset_ms=utc_offset_ms("+08:00")))
    assert (str(east.date), times(east)) == ("2024-03-05", ["08:05:00", "24:20:00"])
    west = TimeFormat(unit, datetime.date(2024, 3, 4), utc_offset_ms=utc_offset_ms("-03:30"))
    assert times(read(text, time_format=west)) == ["20:35:00"]


def test_an_offset_converts_times_that_have_a_zone(read):
    text = HEADER + "1,2024-03-05T00:05:00Z,A,B\n2,2024-03-05T09:10:00+09:00,A,B\n"
    east = read(text, time_format=TimeFormat(utc_offset_ms=utc_offset_ms("+08:00")))
    assert (str(east.date), times(east)) == ("2024-03-05", ["08:05:00", "08:10:00"])


@pytest.mark.parametrize(
    ("unit", "cell"),
    [("unix-s", "1709597100000"), ("unix-ms", "1709597100"), ("unix-s", "1.7096E+09")],
)
def test_a_unix_time_in_the_wrong_unit_or_rounded_is_refused(read, unit, cell):
    with pytest.raises(InputError, match=r"unreadable time.*--time-unit"):
        read(HEADER + f"1,{cell},A,B\n", time_format=TimeFormat(unit))


def test_a_doubtful_column_is_asked_for(read):
    text = "Tap time,Board time,From,To,Line\n8:00,8:01,A,B,7\n8:00,8:02,A,B,8\n"
    with pytest.raises(InputError, match=r"--column time=NAME.*'Tap time', 'Board time', 'From'"):
        read(text)
    assert times(read(text, columns=["time=Board time"], only=["Line=8"])) == ["08:02:00"]


@pytest.mark.parametrize("text", [WIDE, LONG, WIDE.replace(",", ";").replace(".", ",")])
def test_link_times_in_either_form_and_zero_as_no_observation(read, text):
    assert read(text, read_link_times, unit="min") == RUN_TIMES


def test_numbered_link_columns_are_never_read_in_part(read):
    text = WIDE.replace("A,B,C", "s0,s1,s2")
    assert read(text, read_link_times, unit="min", first_number=0) == RUN_TIMES
    with pytest.raises(InputError, match="--stop-numbers 0"):
        read(text, read_link_times, unit="min")
    with pytest.raises(InputError, match="'s0' names no stop"):
        read(text, read_link_times, unit="min", first_number=1)


def test_a_link_time_needs_a_unit_from_a_flag_or_the_header(read):
    assert read(LONG, read_link_times) == RUN_TIMES
    with pytest.raises(InputError, match=r"row 2, a: .*--link-unit"):
        read(WIDE, read_link_times)


PIECES = [*',;"\n\t0-.:é\0', "", CARD, "00:00", "71:59:59", "1e999", "A", "0001-01-01 ", "9" * 30]


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        text = (
            text[:start] + draw(st.sampled_from(PIECES)) + text[start + draw(st.integers(0, 9)) :]
        )
    return text.encode(draw(st.sampled_from(["utf-8", "cp1252", "utf-16"])))


@settings(max_examples=100)
@given(damaged(TAPS), st.sampled_from([LINE, LOOP]), st.sampled_from([None, "min"]), st.booleans())
def test_damaged_taps_give_no_traceback_and_no_card_number(read, data, route, unit, vehicles):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", InputWarning)
        try:
            reading = read(
                data, route=route, time_format=TimeFormat(unit), columns=["vehicle="][vehicles:]
            )
        except InputError as error:
            said = str(error)
        else:
            said, found = "", estimate(reading.taps, route, HOUR_MS)
            assert len(found.taps) + sum(map(len, reading.rows.left_out.values())) == len(
                reading.rows.kept
            )
            assert len(booked_riders(found, Selection(), 1)) == len(found.taps)
            rates = booking_rates(found, Selection())
            riders = sum(rate.per_hour * (rate.end_ms - rate.start_ms) for rate in rates) / HOUR_MS
            assert riders == pytest.approx(len(found.taps))
    assert CARD[2:8] not in said + "".join(str(warning.message) for warning in caught)


@settings(max_examples=100)
@given(damaged(WIDE) | damaged(LONG), st.sampled_from([None, "min"]))
def test_damaged_link_times_give_no_traceback(read, data, unit):
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        assert (
            min(read(data, read_link_times, time_format=TimeFormat(unit), unit="min").values()) > 0
        )
