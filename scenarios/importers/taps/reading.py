"""Read a file of taps, and leave out the rows that are no journey on the route that day."""

import datetime
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from attrs import astuple, frozen

from scenarios.arrays import NONE, Ints, Mask
from scenarios.checks.messages import count, warn
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.column_times import TimeFormat, day_to_read, read_timestamps
from scenarios.tables.columns import Role, Roles, RowFilter, combined
from sim import InputError, Route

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


@frozen(eq=False)
class Taps:
    """Each index is one journey. There are no card numbers, and vehicles are anonymous codes.

    `origin` and `destination` are indices into the route's stops.
    """

    origin: Ints
    destination: Ints
    time_ms: Ints
    vehicle: Ints
    arrival_ms: Ints

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, which: Ints | Mask) -> "Taps":
        return Taps(*(column[which] for column in astuple(self, recurse=False)))

    def in_order(self) -> "Taps":
        """Sort by stop and then time, in an order that does not depend on the file's."""
        return self.take(np.lexsort((self.arrival_ms, self.destination, self.time_ms, self.origin)))

    def at_stop(self, stop: int) -> slice:
        """Locate a stop's taps, once they are in order."""
        return slice(*np.searchsorted(self.origin, [stop, stop + 1]).tolist())


@frozen(eq=False)
class Reading:
    """These taps were kept. `left_out` has the lines of the others, under their first fault."""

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
    """Read taps. `columns` are ``ROLE=NAME`` texts, and `only` are ``NAME=VALUE``."""
    table = ROLES.read(path, columns)
    rows = RowFilter(table)
    rows.keep_only(only)
    filled = [table[role].where(bool) for role in ("origin", "destination", "time")]
    rows.drop("empty", ~np.logical_and.reduce(filled))
    day, time_ms = _read_times(rows, time_format)
    origin, destination = _read_journeys(rows, StopLookup(route, first_number))
    if "id" in table.roles:
        ids = table["id"].identities
        keys = np.stack([ids, time_ms, origin, destination])
        rows.drop("duplicate", _repeats(keys, rows.kept & (ids != NONE)))
    if not rows.kept.any():
        faults = [f"{len(lines):,} {why}" for why, lines in rows.left_out.items() if len(lines)]
        raise InputError(
            f"{path}: has no journey to import ({'; '.join(faults) or 'no rows'}). "
            "Check the columns, and that the stops table is for this route and direction."
        )
    vehicle = arrival_ms = np.full(len(table.lines), NONE)
    if "vehicle" in table.roles:
        vehicle = table["vehicle"].identities
    if "arrival" in table.roles:
        arrival_ms = read_timestamps(table, "arrival", time_format).on_day(day)
        _warn_of_arrivals(rows, arrival_ms, time_ms)
    taps = Taps(origin, destination, time_ms, vehicle, arrival_ms).take(rows.kept)
    date = None if day == NONE else datetime.date.fromordinal(day)
    return Reading(taps, len(table.lines), rows.left_out, table.roles, date)


def _read_times(rows: RowFilter, time_format: TimeFormat) -> tuple[int, Ints]:
    times = read_timestamps(rows.table, "time", time_format)
    days = times.service_day
    day = day_to_read(rows.table, days[rows.kept & times.readable], time_format.date)
    if day != NONE:
        rows.drop("on another day", times.readable & (days != day))
    time_ms = times.on_day(day)
    advice = "Write times like 08:05 or 2021-12-01 08:05, or check --time-unit."
    rows.drop("impossible: unreadable time", time_ms == NONE, advice)
    return day, time_ms


def _read_journeys(rows: RowFilter, stops: StopLookup) -> tuple[Ints, Ints]:
    origins, destinations = rows.table["origin"], rows.table["destination"]
    calls = cache(stops.matches)
    advice = stops.advice({*origins.values, *destinations.values} - {""})
    known = origins.where(calls) & destinations.where(calls)
    rows.drop("impossible: unknown stop", ~known, advice)
    width = len(destinations.values)
    codes = np.where(rows.kept, origins.codes.astype(np.int64) * width + destinations.codes, 0)
    pairs, pair_of_row = np.unique(codes, return_inverse=True)
    ends = [
        (calls(origins.values[p // width]), calls(destinations.values[p % width])) for p in pairs
    ]
    journeys = np.array([stops.journey(*pair) or (NONE, NONE) for pair in ends], dtype=np.int64)
    origin, destination = journeys.reshape(-1, 2)[pair_of_row].T
    is_same = np.array([a == b for a, b in ends], dtype=bool)
    rows.drop("impossible: ends where it starts", is_same[pair_of_row])
    advice = "The stops table must be in the order of travel. Choose one direction with --only."
    rows.drop("impossible: goes backwards", origin == NONE, advice)
    return origin, destination


def _repeats(keys: Ints, among: Mask) -> Mask:
    """Mark the rows whose keys an earlier row has too."""
    rows = np.flatnonzero(among)
    rows = rows[np.lexsort(keys[:, rows])]
    repeats = np.zeros_like(among)
    repeats[rows[1:]] = (keys[:, rows[1:]] == keys[:, rows[:-1]]).all(axis=0)
    return repeats


def _warn_of_arrivals(rows: RowFilter, arrival_ms: Ints, time_ms: Ints) -> None:
    table = rows.table
    for faulty, what in (
        (arrival_ms == NONE, "no readable arrival time, so one is estimated"),
        (arrival_ms > time_ms, "an arrival time after the tap, which is used as it is"),
    ):
        if len(lines := table.lines[faulty & rows.kept]):
            warn(
                f"{table.path}: has {count(len(lines), 'row')} with {what} (first: row {lines[0]})."
            )
