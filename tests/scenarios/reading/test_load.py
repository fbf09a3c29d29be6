import re
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scenarios import bundled_names, load_scenario, scenario_files
from scenarios.checks.messages import Problems
from scenarios.reading.keys import KEYS, TRANSFER_KEYS
from scenarios.reading.load import read_scenario
from scenarios.reading.settings import parse_setting
from sim import Network
from sim.errors import InputError, InputWarning

ROOT = Path(__file__).parents[3]
XIAMEN = ROOT.parent / "shared" / "data" / "xiamen" / "back"
MANUAL = (ROOT / "docs" / "scenarios.md").read_text(encoding="utf-8")


def test_the_default_is_route300_and_says_that_it_is_synthetic():
    scenario = load_scenario()
    assert scenario.name in bundled_names()
    assert (len(scenario.route.links), len(scenario.demand.riders)) == (35, 1865)
    assert "synthetic" in scenario.note


@pytest.mark.skipif(not XIAMEN.is_dir(), reason="the Xiamen data is not part of the repository")
def test_a_real_line():
    with pytest.warns(InputWarning, match="not on demand.date"):
        scenario = load_scenario(XIAMEN)
    assert (len(scenario.route.links), len(scenario.demand.riders)) == (35, 4346)
    assert all(link.run_times for link in scenario.route.links)


def test_the_name_defaults_to_the_folder_or_the_file(load, tmp_path):
    assert load().name == tmp_path.name
    assert load_scenario((tmp_path / "scenario.toml").rename(tmp_path / "peak.toml")).name == "peak"


def test_a_source_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'route300'"):
        load_scenario("route30")
    with pytest.raises(InputError, match=r"folder has no scenario\.toml"):
        load_scenario(tmp_path)


def test_the_files_of_a_scenario_follow_its_settings(load, tmp_path):
    load(rates="origin,destination,start,end,per_hour\n")
    files = scenario_files(tmp_path, {"demand.rates": "rates.csv"})
    assert files == [tmp_path / name for name in ("scenario.toml", "stops.csv", "rates.csv")]


def test_the_manual_has_every_key_and_its_true_default(load):
    rows = dict(re.findall(r"^\| `([\w.]+)` \| (.*?) \|", MANUAL, re.MULTILINE))
    assert rows.keys() >= KEYS.keys()
    stated = [f"{key}={rows[key].strip('`')}" for key in KEYS if rows[key].startswith("`")]
    assert len(stated) > 20
    defaults, promises = dict(map(parse_setting, stated)), {"service.promise_window_s": 60}
    network = Network(name="", routes={})
    assert [defaults.pop(key) for key in TRANSFER_KEYS] == [
        network.transfer_penalty_s,
        network.transfer_s,
    ]
    assert load(defaults | promises) == load(promises)


def test_the_example_in_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"<!-- save as (\S+) -->\n```\w+\n([^`]*)```", MANUAL):
        Path(name).write_text(text)
    exec(re.search(r"```python\n([^`]*)```", MANUAL)[1], {})
    assert Path("copy.json").read_text() == Path("plan.json").read_text()


SOUND = {
    "toml": b'[route]\nstops="stops.csv"\n[demand]\nriders="riders.csv"\n[service]\nslot_s=30\n',
    "stops": b"stop_id,distance_m,run_s,place\nA,1,9.5,\nB,1,9,\nC,1,9,B\nD,,,\n",
    "riders": b"origin,destination,time,party\nA,B,2021-12-01 8:00,2\nB,D,2021-12-01 9:00,1\n",
    "rates": b"origin,destination,start,end,per_hour\nA,B,8:00,9:00,2.5\n",
    "run_times": b"stop_id,time,run_s\nA,8:00,50\nA,9:00,70\n",
    "timetable": b'{"trips":[{"departure":"8:00","modules":1,"skip":["B"],"hold_s":{"C":5}}]}',
}
DAMAGE = st.binary(max_size=3) | st.text('0123456789,;.:-e"\n[]{}²é', max_size=4).map(str.encode)


@pytest.mark.parametrize("name", SOUND)
@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(start=st.integers(0, 90), length=st.integers(0, 4), damage=DAMAGE)
def test_a_damaged_file_loads_or_is_refused_by_name(load, tmp_path, name, start, length, damage):
    content = SOUND[name][:start] + damage + SOUND[name][start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            outcome = load(**{name: content}).name
        except InputError as error:
            outcome = str(error)
        problems = Problems(gather=True)
        key = {"rates": "demand", "run_times": "route", "timetable": "service"}.get(name)
        file = next(tmp_path.glob(f"{name}.*"), None)
        read_scenario(tmp_path, {f"{key}.{name}": file} if key else {}, None, problems)
    assert tmp_path.name in outcome
    assert (problems.messages() or [tmp_path.name])[0] == outcome  # Checking agrees with loading.
