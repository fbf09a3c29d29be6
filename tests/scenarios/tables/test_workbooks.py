import datetime as dt
import io
import warnings
import zipfile

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from sim.errors import InputError, InputWarning
from sim.model.clock import format_clock

STOPS = ["stop_id", "name", "distance_m", "run_s"]
RIDERS = ["origin", "destination", "time"]


def workbook(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def repacked(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as out:
        for name in old.namelist():
            out.writestr(name, change(name, old.read(name)))
    return new.getvalue()


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_times_of_every_kind_in_one_column(load, epoch):
    cells = {
        dt.time(8, 5): "08:05:00",
        dt.time(0, 0): "00:00:00",
        dt.timedelta(hours=25, minutes=10): "25:10:00",
        dt.datetime(2021, 12, 1, 8, 5, 7, 250_000): "08:05:07.250",
        dt.datetime(2021, 12, 1): "00:00:00",
        "8:05 PM": "20:05:00",
        485: "08:05:00",
        1.0625: "25:30:00",
    }

    def change(book):
        book.epoch = epoch
        book.active["C9"].number_format = "h:mm"

    riders = workbook(change, day=[RIDERS, *(["A", "B", cell] for cell in cells)])
    scenario = load({"demand.time_unit": "min"}, riders=riders)
    assert [format_clock(r.time_ms) for r in scenario.demand.riders] == list(cells.values())


def test_a_sheet_reads_like_the_clean_file(load):
    rows = [
        ["Line 4, draft"],
        [],
        [None, "Stop ID", "Name ", "Distance (m)", "run_s"],
        [None, 7, "=1+1", 1.357, "170,5"],
        [],
        [None, 7, "Two\nlines", "820", 95.0],
        [None, "NA", 12],
    ]

    def change(book):
        book.active["B6"].number_format = "000"
        book.active["C4"].data_type = "s"

    clean = ",".join(STOPS) + "\n7,=1+1,1.357,170.5\n007,Two lines,820,95\nNA,12,,\n"
    riders = workbook(day=[RIDERS, [7, "007", "8:00"]])
    assert load(stops=workbook(change, line=rows), riders=riders) == load(
        stops=clean, riders="origin,destination,time\n7,007,8:00\n"
    )


def test_the_sheet_with_the_columns_is_read_and_named(load, refusal):
    stops, riders = [STOPS, ["A", "a", 1, 1], ["B"]], [RIDERS, ["A", "B", "8:00"]]
    book = workbook(notes=[["Draft"]], monday=riders, line=stops)
    assert len(load(stops=book, riders=book).demand.riders) == 1
    two = {"monday": riders, "tuesday": [*riders, [], ["A", "B", "soon"]]}
    assert "several sheets may be this table ('monday', 'tuesday')" in refusal(
        riders=workbook(**two)
    )
    hidden = workbook(lambda b: setattr(b["monday"], "sheet_state", "hidden"), line=stops, **two)
    assert "sheet 'tuesday', row 4, time: 'soon'" in refusal(riders=hidden)


def test_a_formula_gives_its_saved_result_and_is_never_an_empty_cell(load, refusal):
    riders = workbook(day=[[*RIDERS, "party"], ["A", "B", "8:00", "=1+1"]])
    with pytest.warns(InputWarning, match="cell D2: the formula '=1.1' has no saved result"):
        assert "party: '=1+1' is not a number" in refusal(riders=riders)
    saved = repacked(
        riders, lambda _, xml: xml.replace(b"<v />", b"<v>2</v>").replace(b"<v></v>", b"<v>2</v>")
    )
    assert len(load(riders=saved).demand.riders) == 2


SOUND = workbook(day=[RIDERS, ["A", "B", dt.time(8)], ["B", "C", dt.timedelta(hours=25)]])
OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def test_a_wrongly_stated_size_loses_no_rows(load):
    riders = repacked(SOUND, lambda _, xml: xml.replace(b'ref="A1:C3"', b'ref="A1:A1"'))
    assert len(load(riders=riders).demand.riders) == 2


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (OLD_OFFICE, "such as .xls. Save it as .xlsx"),
        (OLD_OFFICE + "EncryptedPackage".encode("utf-16-le"), "protected by a password"),
        (SOUND[:900], "damaged"),
        (SOUND.replace(b"xl/workbook.xml", b"doc/content.xml"), "no .xlsx workbook"),
        (workbook(empty=[]), "no visible sheet that holds a table"),
        (workbook(day=[RIDERS, ["A", "B", dt.date(2021, 12, 1)]]), "'2021-12-01' is not a time"),
        (workbook(day=[RIDERS, ["A", "B", -dt.timedelta(hours=1)]]), "'-01:00:00' is not a time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_the_cause(refusal, data, expected):
    assert expected in refusal(riders=data)


@settings(suppress_health_check=list(HealthCheck))
@given(
    part=st.sampled_from(["", "sheet1.xml", "workbook.xml", "styles.xml", "Types].xml"]),
    where=st.randoms(use_true_random=False),
    damage=st.binary(max_size=2) | st.text('0123456789-e."<>&A', max_size=3).map(str.encode),
)
def test_a_damaged_workbook_loads_or_is_refused_by_name(load, tmp_path, part, where, damage):
    def hurt(data):
        start = where.randrange(len(data))
        return data[:start] + damage + data[start + 1 :]

    data = (
        repacked(SOUND, lambda name, xml: hurt(xml) if name.endswith(part) else xml)
        if part
        else hurt(SOUND)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            outcome = load(riders=data).name
        except InputError as error:
            outcome = str(error)
    assert tmp_path.name in outcome
