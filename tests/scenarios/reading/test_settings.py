import pytest

from scenarios.reading.settings import parse_setting
from sim.errors import InputError

TOML = '[route]\nstops = "stops.csv"\n[demand]\nriders = "riders.csv"\n'


@pytest.mark.parametrize(
    ("written", "value"),
    [("4", 4), (" 0.5", 0.5), ("true", True), ('"4"', "4"), ("a=b", "a=b"), ("", "")],
)
def test_a_setting_is_toml_or_else_text(written, value):
    key, parsed = parse_setting(f"table.key={written}")
    assert (key, parsed, type(parsed)) == ("table.key", value, type(value))


@pytest.mark.parametrize("written", ["06:00", "06:00:00", "2021-12-01"])
def test_times_and_dates_in_a_setting_stay_text(written):
    assert parse_setting(f"key={written}") == ("key", written)


def test_a_setting_needs_an_equals_sign():
    with pytest.raises(InputError, match=r"table\.key=value"):
        parse_setting("vehicle.max_modules")


def test_an_override_replaces_the_file_and_none_restores_the_default(load):
    toml = TOML + "[vehicle]\nmax_modules = 0\nfleet_modules = 9\n"
    vehicle = load({"vehicle.max_modules": 4, "vehicle.fleet_modules": None}, toml=toml).vehicle
    assert (vehicle.max_modules, vehicle.fleet_modules) == (4, None)


def test_a_path_in_an_override_is_looked_for_here_first(load, tmp_path, monkeypatch):
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    assert len(load({"demand.riders": "riders.csv"}).demand.riders) == 2
    (here / "riders.csv").write_text("origin,destination,time\nA,B,8:00\n")
    assert len(load({"demand.riders": "riders.csv"}).demand.riders) == 1
    assert len(load().demand.riders) == 2


@pytest.mark.parametrize(
    ("key", "written"),
    [
        *[("vehicle.board_s", bad) for bad in ("-1", "nan", "inf", "true", '"3"', "[3]", "1e300")],
        *[("vehicle.max_modules", bad) for bad in ("0", "2.5", "true", "nan")],
        ("service.slot_s", "0.0004"),
        ("service.skipped_riders", '"walk"'),
        ("service.first_departure", "6"),
        ("service.last_departure", '"72:00"'),
        ("service.timetable", '"absent.json"'),
        ("costs.per_trip", "-0.01"),
        ("costs.currency", "true"),
    ],
)
def test_a_bad_value_names_the_file_or_the_setting(refusal, key, written):
    assert f"scenario.toml, {key}: " in refusal(toml=f"{key} = {written}\n{TOML}")
    assert refusal(dict([parse_setting(f"{key}={written}")])).startswith(f"setting {key}: ")


def test_zero_is_allowed_where_it_has_a_meaning(load):
    keys = ["service.min_headway_s", "service.max_hold_s", "vehicle.board_s", "costs.per_trip"]
    scenario = load(dict.fromkeys(keys, 0))
    assert scenario.service.min_headway_s == scenario.service.max_hold_s == 0
    assert scenario.vehicle.board_s == scenario.costs.per_trip == 0


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        (TOML + "[vehicle]\nmax_module = 2", "Did you mean 'vehicle.max_modules'?"),
        (TOML + "[service]\nfleet_modules = 2", "Did you mean 'vehicle.fleet_modules'?"),
        (TOML + "time_units = 's'", "Did you mean 'demand.time_unit'?"),
        ("slot_s = 30\n" + TOML, "Did you mean 'service.slot_s'?"),
        (TOML + "[vehicles]", "unknown table 'vehicles'. Did you mean 'vehicle'?"),
        (TOML + "[costs]\nxyz = 1", "Use one of: costs.currency"),
        ("costs = 1\n" + TOML, "is a table"),
        ("novelty = 1\nformat = 2\n" + TOML, "is in format 2"),
        (TOML + 'rates = "riders.csv"', "both given"),
        ('[route]\nstops = "stops.csv"', "demand.riders: is missing"),
        ("", "route.stops: is missing"),
        (TOML + "date = yesterday\n", "line 5"),
    ],
)
def test_a_bad_file_is_refused_with_the_mend(refusal, toml, expected):
    assert expected in refusal(toml=toml)


@pytest.mark.parametrize("time", ["06:30:00", "06:30", "6:30 AM # early", '"6:30"'])
def test_a_byte_order_mark_and_unquoted_times(load, time):
    toml = f"{TOML}[service]\nfirst_departure = {time}\n".encode("utf-8-sig")
    assert load(toml=toml).service.first_departure_ms == 23_400_000
