"""List every key of a scenario file with its check. Defaults are on the model's types."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

from scenarios.checks import limits, values
from scenarios.checks.messages import show
from scenarios.tables.bare_times import UNITS
from scenarios.tables.code_pages import encoding_name
from scenarios.tables.times import iso_date, time_of_day
from sim.errors import InputError, suggest

_AT_A_STOP_S = values.Number(most=600)  # Keeps a whole day's waiting within 64 bits.
_SHARE = values.Number(most=1)


def _file(value: object) -> Path:
    if not isinstance(value, str | Path) or not value:
        raise InputError(f"{show(value)} is not a file's name. Write a path in double quotes.")
    return Path(value)


def _multiple_or_file(value: object) -> float | Path:
    return _file(value) if isinstance(value, str | Path) else values.AMOUNT(value)


KEYS: dict[str, Callable[[object], object]] = {
    "format": values.format_number,
    "name": values.text,
    "note": values.text,
    "caution": values.text,
    "encoding": encoding_name,
    "route.stops": _file,
    "route.loop": values.flag,
    "route.run_times": _file,
    "route.run_time_cv": values.Number(most=10),
    "route.day_cv": values.Number(most=10),
    "route.time_unit": values.one_of(UNITS),
    "demand.riders": _file,
    "demand.rates": _file,
    "demand.scale": values.AMOUNT,
    "demand.same_day": _multiple_or_file,
    "demand.walk_ups": _multiple_or_file,
    "demand.lead_min": values.Number(most=values.LONGEST_S // 60),
    "demand.cancel_share": _SHARE,
    "demand.no_show_share": _SHARE,
    "demand.early_s": values.Number(most=3600),
    "demand.punctuality_s": values.Number(most=3600),
    "demand.time_unit": values.one_of(UNITS),
    "demand.date": iso_date,
    "demand.drop_impossible": values.flag,
    "vehicle.module_capacity": values.whole_number,
    "vehicle.max_modules": values.Count(most=100),
    "vehicle.board_s": _AT_A_STOP_S,
    "vehicle.alight_s": _AT_A_STOP_S,
    "vehicle.accel_s": _AT_A_STOP_S,
    "vehicle.fleet_modules": values.whole_number,
    "vehicle.turnaround_s": values.SECONDS,
    "service.first_departure": time_of_day,
    "service.last_departure": time_of_day,
    "service.timetable": _file,
    "service.departure_sd_s": values.Number(most=3600),
    "service.slot_s": values.POSITIVE_SECONDS,
    "service.min_headway_s": values.SECONDS,
    "service.max_hold_s": values.SECONDS,
    "service.skipped_riders": values.one_of(("wait", "alight_early")),
    "service.conventional_trips": values.Count(most=limits.TRIPS.most),
    "service.promise_window_s": values.SECONDS,
    "service.promise_reliability": _SHARE,
    "costs.currency": values.text,
    "costs.per_trip": values.AMOUNT,
    "costs.per_module": values.AMOUNT,
    "costs.running_per_min": values.AMOUNT,
    "costs.wait_per_min": values.AMOUNT,
    "costs.ride_per_min": values.AMOUNT,
    "costs.walk_per_min": values.AMOUNT,
    "costs.shift_per_min": values.AMOUNT,
    "costs.per_unserved": values.AMOUNT,
    "costs.per_fleet_module": values.AMOUNT,
    "demand.transfer_penalty_s": values.SECONDS,
    "demand.transfer_s": values.SECONDS,
}
TRANSFER_KEYS = ("demand.transfer_penalty_s", "demand.transfer_s")
CALM = {"route.run_time_cv": 0, "route.day_cv": 0, "service.departure_sd_s": 0}
"""These settings switch off all chance in traffic."""
TABLES = tuple(dict.fromkeys(key.partition(".")[0] for key in KEYS if "." in key))


def check_key(key: str) -> None:
    """Refuse an unknown key, and offer the nearest, in whichever table that is."""
    if key in KEYS:
        return
    if key in TABLES:
        raise InputError(f"is a table, not a key. {suggest(key, _keys_of(key))}")
    table, _, name = key.rpartition(".")
    if table and table not in TABLES:
        raise InputError(f"unknown table {show(table)}. {suggest(table, TABLES)}")
    # Keys of the same table go in last, so that they win where two tables share a name.
    by_name = {known.rpartition(".")[2]: known for known in (*KEYS, *_keys_of(table))}
    if nearest := get_close_matches(name.lower(), by_name, n=1):
        raise InputError(f"unknown key. Did you mean {by_name[nearest[0]]!r}?")
    raise InputError(f"unknown key. Use one of: {', '.join(_keys_of(table))}.")


def _keys_of(table: str) -> list[str]:
    return [key for key in KEYS if key.rpartition(".")[0] == table]
