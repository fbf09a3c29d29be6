import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.tables.columns import read_columns
from scenarios.tables.rows import Columns, read_table
from scenarios.tables.text import read_text
from scenarios.tables.writing import write_table, write_toml
from sim.errors import InputWarning

HEADER = "stop_id,name,distance_m,run_s\n"
NO_RIDERS = "origin,destination,time\n"
CLEAN = HEADER + "A,Café,1357,170.5\nB,Mühle,820.5,95\nC,End,,\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("Café", "\u00a0Café\u200b"),
        CLEAN.replace("170.5", "\uff11\uff17\uff10\uff0e\uff15"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1357", "1.357"),
        CLEAN.replace("1357", '"1,357"'),
        'Stops, "2024, draft,,,\n\n' + CLEAN,
        CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("End,,", "End"),
        CLEAN.replace("B,", HEADER + "B,"),
        CLEAN.replace(HEADER, '"Stop ID",Name ,Distance (m),RUN_S\n'),
    ],
)
def test_a_table_as_people_save_it_reads_like_the_clean_one(load, saved):
    assert load(stops=saved, riders=NO_RIDERS) == load(stops=CLEAN, riders=NO_RIDERS)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["和平东桥", "西坝河"]),
        ("gbk", ["东", "西"]),
        ("gbk", ["深水埗站", "西坝河"]),
        ("cp1252", ["Café", "Mühle"]),
        ("cp1252", ["Größe", "Estação"]),
        ("cp1251", ["Вокзал", "Центральный рынок"]),
        ("cp932", ["東京駅まえ", "しんじゅく"]),
    ],
)
def test_a_code_page_is_guessed_aloud(load, encoding, names):
    stops = f"{HEADER}A,{names[0]},1,1\nB,{names[1]},,\n".encode(encoding)
    with pytest.warns(InputWarning, match=f"not UTF-8.*{names[0]}.*save the file as UTF-8"):
        route = load(stops=stops, riders=NO_RIDERS).route
    assert [stop.name for stop in route.stops] == names


def test_ids_and_names_stay_text(load):
    stops = HEADER + "NA,=1+1,1,1\n007,<script>,1,1\n7,nan,,\n"
    scenario = load(stops=stops, riders=NO_RIDERS + "NA,007,8:00\n007,7,8:00\n")
    assert [stop.name for stop in scenario.route.stops] == ["=1+1", "<script>", "nan"]
    assert [(r.origin, r.destination) for r in scenario.demand.riders] == [(0, 1), (1, 2)]


def test_rows_are_numbered_by_the_lines_of_the_file(refusal):
    stops = f'Title\n\n{HEADER}A,"Two\nlines",1,1\n\nB,b,x,1\nC,c,,\n'
    assert "stops.csv, row 7, distance_m: 'x' is not a number" in refusal(stops=stops)


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ("", "no column 'stop_id' or 'distance_m' or 'run_s'; it has nothing"),
        ("stop_id,name,distance,run_s\n", "no column 'distance_m'; it has 'stop_id', 'name', 'dis"),
        ("stop_id,run_s,distance_m,run_s\n", "2 columns 'run_s'"),
        (HEADER + "A,Market, North,1,1\n", "row 2: has more cells"),
        (HEADER + 'A,"Market,1,1\nB,b,,\n', "row 2: cannot be split"),
        (HEADER + 'A,a,"1,357",1\nB,b,,\n', "Write 1357, or 1.357"),
        (HEADER.replace(",", ";") + "A;a;1.357;1\nB;b;;\n", "Write 1357, or 1,357"),
        (CLEAN.encode().replace(b"End", b"End\xe9"), "line 4: has a byte that is not UTF-8"),
        (CLEAN.replace("End", "\x1b[2JEnd"), "line 4: is not text: it has the control character"),
        (b"PK\x03\x04....", "is a workbook"),
        (b"\x89PNG\0\0\0\0\0\0", "is not text"),
    ],
)
def test_a_damaged_or_ambiguous_table_is_refused_with_the_cause(refusal, stops, expected):
    assert expected in refusal(stops=stops)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("damage", ["\0End", "E\0nd", "E\0n\0d", "End" + "\0" * 511])
def test_a_nul_byte_does_not_make_a_file_utf16(refusal, encoding, damage):
    said = refusal(stops=CLEAN.replace("End", damage).encode(encoding))
    assert "line 4: is not text: it has the control character '\\x00'" in said


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_unmarked_utf16_may_be_mostly_chinese(tmp_path, encoding):
    text = "第一中学上车站点,和平东桥北\n" * 20
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "t.csv") == text


def test_a_table_of_unknown_columns_is_streamed(tmp_path):
    (tmp_path / "t.csv").write_text("Taps\nCard No;Time;\n7;8:00\n\nCard No;Time\n8;9:00\n")
    table = read_columns(tmp_path / "t.csv", ["time"])
    assert (tuple(table.columns), table.usual_decimal_mark) == (("card_no", "time"), ",")
    cards = table.columns["card_no"]
    cells = [cards.values[code] for code in cards.codes]
    assert list(zip(table.lines.tolist(), cells, strict=True)) == [(3, "7"), (6, "8")]


def test_a_misspelt_optional_column_is_pointed_out(load):
    with pytest.warns(InputWarning, match="'partie' is unknown.*Did you mean 'party'"):
        load(riders="origin,destination,time,partie\nA,B,8:00,4\n")


def test_a_written_table_holds_no_formula_and_reads_back(tmp_path):
    names = ["=1+1", "+x", "-2+3", "@a", "'=b", "''=c", "'t Zand", "-3.5", "<script>", 'a,"东"']
    write_table(tmp_path / "t.csv", ["name", "x"], [(name, None) for name in names])
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [line for line in lines if line[0] in "=+-@"] == ["-3.5,"]
    rows = read_table(tmp_path / "t.csv", Columns(("name", "x"))).rows
    assert [row.text("name") for row in rows] == names


@given(st.text('a"\\\n\r\t\x00\x7f\xa0\ufeff#=[]东🚌'))
def test_any_text_survives_a_written_scenario_file(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "written.toml"
    values = {"route.loop": True, "note": text, "route.stops": None, "costs.per_trip": 1.5}
    write_toml(path, values, dict.fromkeys(["", "note", "route"], text))
    expected = {"note": text, "route": {"loop": True}, "costs": {"per_trip": 1.5}}
    assert tomllib.loads(read_text(path)) == expected


@pytest.mark.parametrize("written", ["1 200,125", "1'200.125", "1,200.125", "1.200,125"])
def test_thousands_and_three_decimals(load, written):
    stops = f'{HEADER}A,a,"{written}",1\nB,b,,\n'
    assert load(stops=stops, riders=NO_RIDERS).route.links[0].distance_m == 1200.125


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        (("Вокзал", "Рынок"), "cp1251"),
        (("Вокзал", "Рынок"), "koi8-r"),
        (("서울역", "시청"), "cp949"),
        (("火车站", "市场"), "gbk"),
    ],
)
def test_code_pages_are_told_apart_or_named(load, names, code_page):
    stops = "stop_id,name,distance_m,run_s\nA,{},9,9\nB,{},9,9\nC,C,9,9\nD,D,,\n".format(*names)
    with pytest.warns(InputWarning, match="is not UTF-8"):
        guessed = load(stops=stops.encode(code_page))
    assert guessed == load({"encoding": code_page}, stops=stops.encode(code_page))
    assert (guessed.route.stops[0].name, guessed.route.stops[1].name) == names
