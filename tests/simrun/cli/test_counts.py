"""Counts by stop, matrices, and taps on entry only."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

from scenarios import load_scenario
from scenarios.importers.counts.periods import read_range
from sim.model.clock import HOUR_MS, format_clock
from tests.benchmarks.destinations import chaining_errors
from tests.builders import read_rows

STOPS = "stop_id,name,distance_m,run_s\nA,Hall,900,120\nB,Mill,900,120\nC,Pond,900,120\nD,Farm,,\n"
# Those on board are equally likely to get off: at C, 12 of the 20 from A and 10 from B.
COUNTS = (("A", 25, 0), ("B", 10, 5), ("C", 6, 12), ("D", 0, 24))
FLOWS = {"AB": 5, "AC": 8, "AD": 12, "BC": 4, "BD": 6, "CD": 6}

pytestmark = pytest.mark.usefixtures("no_picture")


@pytest.fixture
def run(simrun):
    def run(command, text, *flags, stops=STOPS, status=0):
        Path("stops.csv").write_text(stops)
        file = text if isinstance(text, Path) else Path("file.csv")
        if file is not text:
            file.write_text(text)
        ran = simrun(command, file, "--stops", "stops.csv", "--out", "out", "--force", *flags)
        assert ran.status == status, ran.err
        return ran

    return run


def flows(hour=None):
    found = Counter()
    for rate in load_scenario("out").demand.rates:
        if hour is None or rate.start_ms == hour * HOUR_MS:
            pair = "ABCD"[rate.origin] + "ABCD"[rate.destination]
            found[pair] += rate.per_hour * (rate.end_ms - rate.start_ms) / HOUR_MS
    return {pair: round(riders, 1) for pair, riders in found.items() if riders >= 0.05}


def table(header, row, counts=COUNTS):
    return header + "\n" + "".join(row.format(*each) + "\n" for each in counts)


@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        ("stop_id,start,end,boardings,alightings", "{},07:00,07:59,{},{}", ()),
        ("Stop;Hour;Ons;Offs", "{};7;{};{}", ()),
        ("stop,period,on,off", "{},0700-0900,{},{}", ()),
        ("stop,period,on,off", "{},AM peak,{},{}", ("--period", "AM peak=7-9")),
        ("stop,boardings,alightings", "{},{},{}", ("--period", "07:00-10:00")),
        ("trip_id,start_time,stop_id,boardings,alightings", "t,07:12,{},{},{}", ()),
        ("stop,hour,on,off", "{0},7,{1}0,{2}0", ("--day-count", 10)),
        ("stop,hour,on,off", "{0},7,{1},{2}0", ()),
    ],
)
def test_counts_give_the_flows_of_proportional_alighting(run, header, row, flags):
    run("import-counts", table(header, row), *flags)
    assert flows(7) == FLOWS
    assert "estimated by iterative proportional fitting" in load_scenario("out").note


def test_tides_stop_visits_add_their_doors_and_average_their_weekdays(run):
    header = "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_departure_time"
    rows = [
        f"2030-03-{day:02},t1,{n + 1},{stop},2030-03-{day:02}T07:{10 + 3 * n}:07,"
        f"{on},{off},{on * more},{off * more}\n"
        for day, more in ((4, 0), (5, 2), (9, 9))
        for n, (stop, on, off) in enumerate(COUNTS)
    ]
    run(
        "import-counts", f"{header},boarding_1,alighting_1,boarding_2,alighting_2\n" + "".join(rows)
    )
    assert flows(7) == {pair: 2 * riders for pair, riders in FLOWS.items()}
    assert read_rows("out/left_out.csv") == []


def test_riders_may_be_counted_off_in_a_later_period(run):
    text = "stop,hour,on,off\nA,7,30,0\nB,7,0,10\nD,8,0,20\nC,8,5,0\nD,9,0,5\n"
    ran = run("import-counts", text, stops=STOPS.replace("120", "900"))
    assert (flows(7), flows(8)) == ({"AB": 10, "AD": 20}, {"CD": 5})
    assert "later period" in ran.out


def test_on_a_loop_riders_pass_the_first_stop_only_if_the_counts_demand_it(run):
    loop, text = STOPS.replace(",,", ",900,120"), "stop,hour,on,off\nA,7,4,6\nB,7,0,{}\nC,7,{},0\n"
    run("import-counts", text.format(4, 6), stops=loop)
    assert flows() == {"AB": 4, "CA": 6}
    run("import-counts", text.format(9, 11), stops=loop)
    assert flows() == {"AB": 4, "CA": 6, "CB": 5}


def test_counts_that_make_no_sense_are_refused_or_warned_of(run):
    both = table("direction,stop,hour,on,off", "0,{0},7,{1},{2}\n1,{0},7,{2},{1}")
    assert "--only direction=0" in run("import-counts", both, status=2).err
    assert "another direction" in run("import-counts", both, "--only", "direction=1").err
    early = "stop,hour,on,off\nA,7,5,0\nB,7,0,30\nC,7,30,0\nD,7,0,5\n"
    assert "fit no flow" in run("import-counts", early).err
    assert "--period" in run("import-counts", table("stop,on,off", "{},{},{}"), status=2).err


WIDE = ",A,B,C,D,Total\nA,,5,8,12,25\nB,,,4,6,10\nC,,,,6,6\nTotal,,5,12,24,41\n"


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (WIDE, ("--period", "7-8")),
        (f"Line 4\n07:00-08:00\n{WIDE}\n16:00-17:00\n{WIDE}", ()),
        ("hour,from,Mill,Pond,Farm\n7,Hall,5,8,12\n,Mill,-,4,6\n,Pond,-,-,6\n", ()),
        ("O,D,Period,Trips\n" + "".join(f"{a},{b},7-8,{n}\n" for (a, b), n in FLOWS.items()), ()),
    ],
)
def test_matrices_are_read_as_they_are(run, text, flags):
    assert "warning" not in run("import-od", text, *flags).err
    assert flows(7) == FLOWS
    assert "estimated" not in load_scenario("out").note


def test_a_workbook_may_have_a_sheet_for_each_period(run):
    book = Workbook()
    book.active.append(["Notes on the survey"])
    for name in ("0700-0800", "Evening"):
        sheet = book.create_sheet(name)
        for line in WIDE.replace("C,,,,6", "C,9,,,6").splitlines():
            sheet.append(
                [int(cell) if cell.isdigit() else cell or None for cell in line.split(",")]
            )
    book.save("od.xlsx")
    assert "Evening=HH:MM-HH:MM" in run("import-od", Path("od.xlsx"), status=2).err
    ran = run("import-od", Path("od.xlsx"), "--period", "Evening=5-7pm")
    assert flows(7) == flows(17) == FLOWS
    assert "left out 18 riders" in ran.err


@pytest.mark.parametrize(
    ("text", "hours"),
    [("7-9", (7, 9)), ("AM 0700-0859", (7, 9)), ("4-6 pm", (16, 18)), ("23:00 to 01:00", (23, 25))],
)
def test_ranges_of_hours(text, hours):
    assert read_range(text) == tuple(HOUR_MS * np.array(hours))
    assert read_range("2030-03-04") is None


def journeys():
    return sorted(
        (r["origin"] + r["destination"], r.get("destination_estimate", ""))
        for r in read_rows("out/riders.csv")
    )


def test_a_card_gets_off_where_it_next_boards_or_first_boarded(run):
    rows = "K771,08:00:10,A,0\nK771,17:00:10,C,1\nK772,07:00:10,D,1\nK772,16:00:10,B,0"
    text = f"card_no,time,stop_id,direction\n{rows}\nK773,09:00:10,C,0\n"
    assert "--only direction=0" in run("import-taps", text, status=2).err
    ran = run("import-taps", text, "--only", "direction=0")
    assert journeys() == [("AC", "chained"), ("BD", "chained"), ("CD", "drawn")]
    written = "".join(path.read_text() for path in Path("out").iterdir())
    assert "K77" not in written + ran.out + ran.err


def test_stops_across_the_street_are_matched_by_name(run):
    Path("back.csv").write_text("stop_id,name\nX,Pond\n")
    text = "card_no,time,stop_id,dir\nK,08:00:10,A,0\nK,17:00:10,X,1\n"
    run("import-taps", text, "--only", "dir=0", "--other-stops", "back.csv")
    assert journeys() == [("AC", "chained")]


def test_chains_tell_the_directions_apart_where_no_column_does(run):
    ran = run("import-taps", "card_no,time,stop_id\nK,08:00:10,A\nK,17:00:10,C\n")
    assert (journeys(), "both directions" in ran.err) == ([("AC", "chained")], True)


def test_tides_fare_transactions_pair_entries_with_exits(run):
    rows = [("Enter", "08:00", "A", 2), ("Exit", "08:05", "C", 2), ("Add", "09:00", "B", "")]
    text = "transaction_id,service_date,event_timestamp,fare_action,stop_id,num_riders,token_id\n"
    for number, (action, time, stop, riders) in enumerate(rows):
        text += f"{number},2030-03-04,2030-03-04T{time}:09,{action},{stop},{riders},K\n"
    run("import-taps", text)
    assert journeys() == [("AC", "")] * 2


def test_counts_give_taps_their_destinations(run):
    Path("counts.csv").write_text(table("stop,hour,on,off", "{0},7,{1}00,{2}00"))
    times = (format_clock(7 * HOUR_MS + 13_000 * number) for number in range(25))
    run(
        "import-taps",
        "time,stop\n" + "".join(f"{time},A\n" for time in times),
        "--counts",
        "counts.csv",
    )
    assert Counter(pair for pair, _ in journeys()) == {"AB": 5, "AC": 8, "AD": 12}


def test_chaining_recovers_simulated_round_trips(tmp_path):
    exact = chaining_errors(tmp_path, riders=1500, returning=1, moving=0, seed=0)
    assert (exact.chained, exact.right, exact.loads) == (1, 1, 0)
    usual = chaining_errors(tmp_path, riders=1500, returning=0.7, moving=0.2, seed=0)
    assert usual.right > 0.75
    assert usual.loads < 0.05


def test_a_count_that_is_marked_as_unknown_does_not_pass_for_0_in_silence(run):
    text = "stop,hour,on,off\nA,7,25,-\nB,7,n/a,5\nC,7,,20\n"
    assert (
        "1 cell in which the boardings are marked as unknown (first: row 3)"
        in run("import-counts", text).err
    )


def riders():
    return round(sum(flows().values()))


@pytest.mark.parametrize(
    ("command", "header", "row"),
    [
        ("import-counts", "stop,period,on,off", "A,{0},{1},0\nD,{0},0,{1}"),
        ("import-od", "from,to,period,riders", "A,D,{},{}"),
    ],
)
def test_a_subtotal_is_left_out_and_other_overlaps_are_warned_of(run, command, header, row):
    hours = [("7-8", 10), ("8-9", 10), ("9-10", 5)]
    assert "warning" not in run(command, table(header, row, hours)).err
    ran = run(command, table(header, row, [("0-24", 25), *hours, ("7-9", 20)]))
    assert (riders(), "left out 2 periods" in ran.err, "overlap" in ran.err) == (25, True, False)
    for other in ("7-9", "7:30-8:30"):
        ran = run(command, table(header, row, [*hours, (other, 7)]))
        assert (riders(), "periods that overlap" in ran.err) == (32, True)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ('A,7,"1,200",0 B,7,300,500 D,7,0,"1,000"', 1500),
        ("A;7;1.234;0 B;7;300;500 D;7;0;1.034", 1534),
        ("A,7,1.200,0 B,7,300,500 D,7,0,1.000", 1500),
        ("A;7;1.125;0 B;7;2;0.5 D;7;0;2.625", 3),
        ("A,7,1.125,0 B,7,2,0 D,7,0,3.125", 3),
    ],
)
def test_other_counts_tell_a_thousands_separator_from_a_decimal_mark(run, rows, expected):
    text = "stop,hour,on,off ".replace(",", rows[1]) + rows
    assert "warning" not in run("import-counts", text.replace(" ", "\n")).err
    assert riders() == expected


def test_a_count_with_two_readings_is_refused(run):
    said = run("import-counts", "stop;hour;on;off\nA;7;1.125;0\nB;7;2;0\n", status=2).err
    assert "row 2, on: '1.125' may have a decimal mark or a thousands separator" in said


def test_adults_and_children_make_a_party(run):
    text = "time,origin,destination,adults,children\n08:00:10,A,C,2,1\n08:02:10,B,D,3,\n"
    assert "sum of its 'adults', 'children'" in run("import-taps", text).err
    assert len(journeys()) == 6
    assert "adults" not in run("import-taps", text, "--column", "party=").err
    assert len(journeys()) == 2
    assert "--column party=NAME" in run("import-taps", text.replace("adults", "tickets")).err
    assert len(journeys()) == 2


@pytest.mark.parametrize("cell", ["about 2", "-2", "#REF!"])
def test_an_unreadable_count_of_adults_is_not_taken_for_none(run, cell):
    text = f"time,origin,destination,adults,children\n08:00:10,A,C,{cell},1\n08:02:10,B,D,3,\n"
    assert "(impossible: party size), first on row 2" in run("import-taps", text).err
    assert len(journeys()) == 3


@pytest.mark.parametrize("workday", ["Weekday", "Werktag"])
def test_of_several_kinds_of_day_the_weekday_is_suggested(run, workday):
    text = table("day_type,stop,hour,on,off", "{0},A,7,4,0", [["Saturday"], [workday], ["Sunday"]])
    assert f"--only day_type={workday}" in run("import-counts", text, status=2).err


@pytest.mark.parametrize("encodings", [("cp1250", "utf-8"), ("utf-8", "cp1250")])
def test_names_that_match_in_another_code_page_point_to_it(simrun, encodings):
    Path("taps.csv").write_text("time,origin,destination\n08:00:10,Szkoła,Farm\n", encodings[0])
    Path("stops.csv").write_text(STOPS.replace("Mill", "Szkoła"), encodings[1])
    command = "import-taps", "taps.csv", "--stops", "stops.csv", "--out", "out"
    said = simrun(*command).err
    assert ("give --encoding cp1250" in said, "(hidden)" in said) == (True, False)
    assert simrun(*command, "--encoding", "cp1250").status == 0
