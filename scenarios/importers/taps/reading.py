"""Read a file of taps, and leave out the rows that are no journey on the route that day."""

import datetime
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path

import numpy as np
from attrs import frozen

from scenarios.checks.messages import count, warn
from scenarios.importers.stop_labels import StopLabels
from scenarios.importers.taps.records import NONE, Flags, Ints, Taps
from scenarios.reading.journeys import shortest_journey
from scenarios.tables.files import column_name
from scenarios.tables.moments import Clock, choose_day, read_moments
from scenarios.tables.roles import Role, Roles, combined
from scenarios.tables.sheet import Column, Sheet, read_sheet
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


class _Sieve:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.kept: Flags = np.ones(len(sheet.lines), dtype=bool)
        self.left_out: dict[str, Ints] = {}

    def drop(self, reason: str, rows: Flags, advice: str = "") -> None:
        """Leave rows out. With `advice`, a fault in most rows is the file's, and is refused."""
        lines = self.left_out[reason] = self.sheet.lines[rows & self.kept]
        if advice and len(lines):
            found = f"{count(len(lines), 'row')} ({reason}), first on row {lines[0]}"
            if len(lines) > self.kept.sum() / 2:
                raise InputError(f"{self.sheet.path}: cannot use {found}. {advice}")
            warn(f"{self.sheet.path}: left out {found}. {advice}")
        self.kept &= ~rows


def read_taps(
    path: Path,
    route: Route,
    clock: Clock,
    *,
    columns: Sequence[str] = (),
    first_number: int | None = None,
    only: Sequence[str] = (),
) -> Reading:
    """`columns` are ``ROLE=NAME`` texts, and `only` are ``NAME=VALUE``. No cell is ever quoted."""
    given = ROLES.parse(columns)
    sheet = read_sheet(path, ROLES.likely_names(given))
    names = ROLES.assign(sheet, given)
    origins, destinations = sheet.columns[names["origin"]], sheet.columns[names["destination"]]
    sieve = _Sieve(sheet)
    if only:
        sieve.drop(NOT_CHOSEN, ~_chosen(sheet, only))
    sieve.drop(EMPTY, origins.empty | destinations.empty | sheet.columns[names["time"]].empty)
    day, time_ms = _sift_times(sieve, names, clock)
    origin, destination = _sift_journeys(sieve, origins, destinations, route, first_number)
    if "id" in names:
        ids = sheet.columns[names["id"]].identities
        keys = np.stack([ids, time_ms, origin, destination])
        sieve.drop(DUPLICATE, _repeats(keys, sieve.kept & (ids != NONE)))
    if not sieve.kept.any():
        faults = [f"{len(rows):,} {why}" for why, rows in sieve.left_out.items() if len(rows)]
        raise InputError(
            f"{path}: has no journey to import ({'; '.join(faults) or 'no rows'}). "
            "Check the columns, and that the stops table is for this route and direction."
        )
    vehicle = _vehicles(sheet, names)
    arrival_ms = _known_arrivals(sieve, names, clock, day, time_ms)
    taps = Taps(origin, destination, time_ms, vehicle, arrival_ms).take(sieve.kept)
    date = None if day == NONE else datetime.date.fromordinal(day)
    return Reading(taps, len(sheet.lines), sieve.left_out, names, date)


def _chosen(sheet: Sheet, only: Sequence[str]) -> Flags:
    """The rows that have, in each column named, one of the values given for it."""
    wanted: dict[str, set[str]] = {}
    for pair in only:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError("--only: is not of the form NAME=VALUE. Write it like line=300.")
        sheet.require(column_name(name), "--only")
        wanted.setdefault(column_name(name), set()).add(value.strip())
    chosen = np.ones(len(sheet.lines), dtype=bool)
    for name, values in wanted.items():
        column = sheet.columns[name]
        chosen &= column.spread([value in values for value in column.values]) > 0
    return chosen


def _sift_times(sieve: _Sieve, names: Mapping[str, str], clock: Clock) -> tuple[int, Ints]:
    moments = read_moments(sieve.sheet, names["time"], names.get("date"), clock)
    days = moments.service_days(clock)
    day = choose_day(sieve.sheet, days[sieve.kept & moments.readable], clock)
    if day != NONE:
        sieve.drop(OTHER_DAY, moments.readable & (days != day))
    time_ms = moments.on_day(day)
    advice = "Write times like 08:05 or 2021-12-01 08:05, or check --time-unit."
    sieve.drop(BAD_TIME, time_ms == NONE, advice)
    return day, time_ms


def _sift_journeys(
    sieve: _Sieve, origins: Column, destinations: Column, route: Route, first_number: int | None
) -> tuple[Ints, Ints]:
    labels = StopLabels(route, first_number)
    calls = cache(labels.calls)
    unknown = np.zeros_like(sieve.kept)
    for column in (origins, destinations):
        unknown |= column.spread([not calls(label) for label in column.values]) > 0
    sieve.drop(UNKNOWN_STOP, unknown, labels.advice({*origins.values, *destinations.values} - {""}))
    width = len(destinations.values)
    codes = np.where(sieve.kept, origins.codes * width + destinations.codes, 0)
    pairs, pair_of_row = np.unique(codes, return_inverse=True)
    ends = [
        (calls(origins.values[p // width]), calls(destinations.values[p % width])) for p in pairs
    ]
    reached_s = [0, *accumulate(link.run_s for link in route.links)]
    rides = [shortest_journey(*pair, reached_s, route.loop) or (NONE, NONE) for pair in ends]
    journeys = np.array(rides, dtype=np.int64)
    origin, destination = journeys.reshape(-1, 2)[pair_of_row].T
    sieve.drop(SAME_STOP, np.array([a == b for a, b in ends], dtype=bool)[pair_of_row])
    advice = "The stops table must be in the order of travel. Choose one direction with --only."
    sieve.drop(BACKWARDS, origin == NONE, advice)
    return origin, destination


def _repeats(keys: Ints, among: Flags) -> Flags:
    """The rows whose keys an earlier row has too."""
    rows = np.flatnonzero(among)
    rows = rows[np.lexsort(keys[:, rows])]
    repeats = np.zeros_like(among)
    repeats[rows[1:]] = (keys[:, rows[1:]] == keys[:, rows[:-1]]).all(axis=0)
    return repeats


def _vehicles(sheet: Sheet, names: Mapping[str, str]) -> Ints:
    if "vehicle" not in names:
        return np.full(len(sheet.lines), NONE)
    return sheet.columns[names["vehicle"]].identities


def _known_arrivals(
    sieve: _Sieve, names: Mapping[str, str], clock: Clock, day: int, time_ms: Ints
) -> Ints:
    if "arrival" not in names:
        return np.full(len(time_ms), NONE)
    sheet = sieve.sheet
    arrival_ms = read_moments(sheet, names["arrival"], names.get("date"), clock).on_day(day)
    for rows, what in (
        (arrival_ms == NONE, "no readable arrival time, so one is estimated"),
        (arrival_ms > time_ms, "an arrival time after the tap, which is used as it is"),
    ):
        if len(lines := sheet.lines[rows & sieve.kept]):
            warn(
                f"{sheet.path}: has {count(len(lines), 'row')} with {what} (first: row {lines[0]})."
            )
    return arrival_ms
