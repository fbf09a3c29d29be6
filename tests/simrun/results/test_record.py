"""Finding a run's scenario from its ``run.json``."""

import shutil
from pathlib import Path

import pytest

from tests.builders import CASES

EXPORT = ("--sheet-only", "--force", "--out", "sheet")


@pytest.mark.parametrize("out", ["run", "runs/first"])
def test_a_run_brings_its_scenario_to_any_folder(simrun, tmp_path, monkeypatch, out):
    home = shutil.copytree(CASES / "hold", tmp_path / "home")
    other = shutil.copytree(CASES / "full-bus", tmp_path / "other")
    (home / "data").mkdir()
    (home / "riders.csv").rename(home / "data/mine.csv")
    monkeypatch.chdir(home)
    flags = ("--scenario", ".", "--plan", "plan.json", "--set", "demand.riders=./data/mine.csv")
    assert simrun(*flags, "--jobs", 1, "--out", out).status == 0
    sheets = set()
    for folder in (home, home / out, other, tmp_path):
        monkeypatch.chdir(folder)
        ran = simrun("export-gtfs", home / out, *EXPORT)
        assert ran.status == 0, ran.err
        sheets |= {path.read_bytes() for path in Path("sheet").iterdir()}
    assert len(sheets) == 1
    assert simrun("--plan", home / out, "--jobs", 1, "--out", "again").status == 0
    assert '"scenario": "home/scenario.toml"' in Path("again/run.json").read_text()
    with (home / "stops.csv").open("a") as file:
        file.write("\n")
    assert "home/stops.csv: has changed" in simrun("export-gtfs", f"home/{out}", *EXPORT).err
