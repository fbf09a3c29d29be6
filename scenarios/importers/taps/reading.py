"""Read a file of taps, and leave out the rows that are no journey on the route that day."""

import datetime
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from attrs import frozen

from scenarios.arrays import NONE, Ints, Mask
from scenarios.checks.messages import count, warn
from scenarios.importers.taps.records import Taps
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.column_times import TimeFormat, day_to_read, read_timestamps
from scenarios.tables.columns import Column, ColumnTable, RowFilter
from scenarios.tables.files import column_name
from scenarios.tables.roles import Role, Roles, combined
from sim.errors import InputError
from sim.model.route import Route

_ON, _OFF = "board boarding on tap_on tap_in", "alight alighting off tap_off tap_out"
_STOP = "stop station stop_id station_id stop_name station_name stop_no"
_NUMBER = "- id no number"
ROLES = Roles(
    "--column",
    {
        "time": Role(
            "the time of the tap",
            [
                [*combined(f"{_ON} tap", "time minute second datetime timestamp"), "上车时间"],
                ["time", "timestamp", "datetime", "transaction_time", "swipe_time", "刷卡时间"],
            ],
            required=True,
        ),
        "origin": Role(
            "the stop of boarding",
            [[*combined(f"{_ON} from origin", _STOP), "origin", "from", "上车站点"], _STOP.split()],
            required=True,
        ),
        "destination": Role(
            "the stop of alighting",
            [[*combined(f"{_OFF} to destination", _STOP), "destination", "to", "下车站点"]],
            required=True,
        ),
        "vehicle": Role("the vehicle", [[*combined("vehicle bus", _NUMBER), "车辆编号"]]),
        "id": Role(
            "the id of the card or record",
            [
                [*combined("card smart_card", _NUMBER), "卡号"],
                ["id", "record_id", "transaction_id"],
            ],
        ),
        "date": Role("the date", [["date", "service_date", "transaction_date", "日期"]]),
        "arrival": Role("the time at which the rider came to the stop"),
    },
)

NOT_CHOSEN, OTHER_DAY = "not chosen by --only", "on another day"
EMPTY, DUPLICATE = "empty", "duplicate"
BAD_TIME, UNKNOWN_STOP = "impossible: unreadable time", "impossible: unknown stop"
SAME_STOP, BACKWARDS = "impossible: ends where it starts", "impossible: goes backwards"


@frozen(eq=False)
class Reading:
    """The taps that were kept. `left_out` has the lines of the others, under their first fault."""

    taps: Taps
    rows: int
    left_out: dict[str, Ints]
    columns: dict[str, str]
    date: datetime.date | None


def read_taps(
    path: Path,
    route: Route,
    time_format: TimeFormat,
    first_number: int | None = None,
    columns: Sequence[str] = (),
    only: Sequence[str] = (),
) -> Reading:
    """`columns` are ``ROLE=NAME`` texts, and `only` are ``NAME=VALUE``. No cell is ever quoted."""
    table, names = ROLES.read(path, columns)
    origins, destinations = table.columns[names["origin"]], table.columns[names["destination"]]
    cleaning, stops = RowFilter(table), StopLookup(route, first_number)
    if only:
        cleaning.drop(NOT_CHOSEN, ~_chosen(table, only))
    cleaning.drop(EMPTY, origins.empty | destinations.empty | table.columns[names["time"]].empty)
    day, time_ms = _read_times(cleaning, names, time_format)
    origin, destination = _read_journeys(cleaning, origins, destinations, stops)
    if "id" in names:
        ids = table.columns[names["id"]].identities
        keys = np.stack([ids, time_ms, origin, destination])
        cleaning.drop(DUPLICATE, _repeats(keys, cleaning.kept & (ids != NONE)))
    if not cleaning.kept.any():
        faults = [f"{len(rows):,} {why}" for why, rows in cleaning.left_out.items() if len(rows)]
        raise InputError(
            f"{path}: has no journey to import ({'; '.join(faults) or 'no rows'}). "
            "Check the columns, and that the stops table is for this route and direction."
        )
    vehicle = arrival_ms = np.full(len(table.lines), NONE)
    if "vehicle" in names:
        vehicle = table.columns[names["vehicle"]].identities
    if "arrival" in names:
        arrivals = read_timestamps(table, names["arrival"], names.get("date"), time_format)
        arrival_ms = arrivals.on_day(day)
        _warn_of_arrivals(cleaning, arrival_ms, time_ms)
    taps = Taps(origin, destination, time_ms, vehicle, arrival_ms).take(cleaning.kept)
    date = None if day == NONE else datetime.date.fromordinal(day)
    return Reading(taps, len(table.lines), cleaning.left_out, names, date)


def _chosen(table: ColumnTable, only: Sequence[str]) -> Mask:
    """The rows that have, in each column named, one of the values given for it."""
    wanted: dict[str, set[str]] = {}
    for pair in only:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError("--only: is not of the form NAME=VALUE. Write it like line=300.")
        table.require(column_name(name), "--only")
        wanted.setdefault(column_name(name), set()).add(value.strip())
    chosen = np.ones(len(table.lines), dtype=bool)
    for name, values in wanted.items():
        column = table.columns[name]
        chosen &= column.per_row([value in values for value in column.values]) > 0
    return chosen


def _read_times(
    cleaning: RowFilter, names: Mapping[str, str], time_format: TimeFormat
) -> tuple[int, Ints]:
    times = read_timestamps(cleaning.table, names["time"], names.get("date"), time_format)
    days = times.service_days(time_format)
    day = day_to_read(cleaning.table, days[cleaning.kept & times.readable], time_format.date)
    if day != NONE:
        cleaning.drop(OTHER_DAY, times.readable & (days != day))
    time_ms = times.on_day(day)
    advice = "Write times like 08:05 or 2021-12-01 08:05, or check --time-unit."
    cleaning.drop(BAD_TIME, time_ms == NONE, advice)
    return day, time_ms


def _read_journeys(
    cleaning: RowFilter, origins: Column, destinations: Column, stops: StopLookup
) -> tuple[Ints, Ints]:
    calls = cache(stops.matches)
    unknown = np.zeros_like(cleaning.kept)
    for column in (origins, destinations):
        unknown |= column.per_row([not calls(label) for label in column.values]) > 0
    cleaning.drop(
        UNKNOWN_STOP, unknown, stops.advice({*origins.values, *destinations.values} - {""})
    )
    width = len(destinations.values)
    codes = np.where(cleaning.kept, origins.codes * width + destinations.codes, 0)
    pairs, pair_of_row = np.unique(codes, return_inverse=True)
    ends = [
        (calls(origins.values[p // width]), calls(destinations.values[p % width])) for p in pairs
    ]
    journeys = np.array([stops.journey(*pair) or (NONE, NONE) for pair in ends], dtype=np.int64)
    origin, destination = journeys.reshape(-1, 2)[pair_of_row].T
    cleaning.drop(SAME_STOP, np.array([a == b for a, b in ends], dtype=bool)[pair_of_row])
    advice = "The stops table must be in the order of travel. Choose one direction with --only."
    cleaning.drop(BACKWARDS, origin == NONE, advice)
    return origin, destination


def _repeats(keys: Ints, among: Mask) -> Mask:
    """The rows whose keys an earlier row has too."""
    rows = np.flatnonzero(among)
    rows = rows[np.lexsort(keys[:, rows])]
    repeats = np.zeros_like(among)
    repeats[rows[1:]] = (keys[:, rows[1:]] == keys[:, rows[:-1]]).all(axis=0)
    return repeats


def _warn_of_arrivals(cleaning: RowFilter, arrival_ms: Ints, time_ms: Ints) -> None:
    table = cleaning.table
    for rows, what in (
        (arrival_ms == NONE, "no readable arrival time, so one is estimated"),
        (arrival_ms > time_ms, "an arrival time after the tap, which is used as it is"),
    ):
        if len(lines := table.lines[rows & cleaning.kept]):
            warn(
                f"{table.path}: has {count(len(lines), 'row')} with {what} (first: row {lines[0]})."
            )
