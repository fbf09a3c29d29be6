import io
import os
import zipfile
from pathlib import Path

import openpyxl
import pytest

from scenarios import load_scenario
from scenarios.checks import limits
from sim.errors import InputError

NO_RIDERS = "origin,destination,time\n"


def stops(number, run_s=1):
    return "stop_id,distance_m,run_s\n" + "".join(f"{n},1,{run_s}\n" for n in range(number))


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[3] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    stated = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert stated
    assert [each for each in stated if f"| {each.most:,} {each.what} |" not in manual] == []


def test_the_limit_itself_is_allowed(load, refusal):
    assert len(load(stops=stops(1000), riders=NO_RIDERS).route.stops) == 1000
    assert "has too many stops, and the limit is 1,000" in refusal(stops=stops(1001))
    window = {"service.first_departure": "0:00", "service.last_departure": "71:59:59"}
    assert len(load({**window, "service.slot_s": 1}).service.slots_ms) == 72 * 3600


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("service.slot_s", 0.001, "departure slots, and the limit is 300,000"),
        ("vehicle.max_modules", 1e12, "from 1 to 100."),
        ("vehicle.module_capacity", 1e12, "from 1 to 100,000."),
        ("vehicle.fleet_modules", 1e12, "from 1 to 100,000."),
        ("service.conventional_trips", 1e12, "from 1 to 10,000."),
        ("vehicle.board_s", 601, "from 0 to 600."),
        ("vehicle.turnaround_s", 1e300, "from 0 to 259,200."),
        ("costs.per_unserved", 10**400, "out of range"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_key_past_its_limit(refusal, key, value, expected):
    message = refusal({key: value})
    assert message.startswith(f"setting {key}: ")
    assert expected in message


@pytest.mark.parametrize(
    ("table", "content", "expected"),
    [
        ("stops", stops(4, 100_000), "112 hours from end to end"),
        ("riders", "origin,destination,time,party\n" + "A,B,8:00,1e5\n" * 21, "2,100,000 riders"),
        ("rates", "origin,destination,start,end,per_hour\nA,B,8:00,9:00,1e12", "riders a day"),
        ("riders", NO_RIDERS + "x\n" * 2_000_001, "2,000,001 rows"),
        ("riders", "origin,destination,time" + ",x" * 1000, "1,003 columns"),
        ("timetable", '{"trips": [' + '{"departure": 0},' * 10_001, "10,001 trips"),
        ("timetable", '{"trips": [0' + ",0" * 10_000 + "]}", "10,001 trips"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_past_a_limit(refusal, table, content, expected):
    assert expected in refusal(**{table: content})


def test_a_huge_file_is_not_read(load, tmp_path):
    load()
    os.truncate(tmp_path / "riders.csv", 300_000_000)
    with pytest.raises(InputError, match="comes to 300 MB, and the limit is 250"):
        load_scenario(tmp_path)


def test_a_workbook_is_refused_by_its_unpacked_size(refusal):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = 2_000_000_000
    assert "comes to 2,000 MB unpacked" in refusal(riders=data.getvalue())


def test_a_sheet_is_refused_by_its_cells(refusal, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", limits.Limit(20_000, "cells", ""))
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["XFD2"] = "x"
    book.save(data := io.BytesIO())
    assert "has too many cells" in refusal(riders=data.getvalue())
