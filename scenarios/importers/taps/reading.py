"""Read a file of taps, and leave out the rows that are no journey on the route that day."""

import datetime
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from attrs import Factory, astuple, field, frozen

from scenarios.arrays import NONE, Ints, Mask
from scenarios.checks import limits
from scenarios.checks.messages import count, warn
from scenarios.importers.taps.chaining import RECORDED, Records, chain
from scenarios.importers.taps.columns import ROLES, boardings_and_exits, riders_of_all_kinds
from scenarios.importers.taps.undated import require_one_day
from scenarios.reading.stop_lookup import StopLookup
from scenarios.tables.column_times import TimeFormat, day_to_read, past_midnight, read_timestamps
from scenarios.tables.columns import OTHER_DAY, Column, RowFilter, is_filled, numbers, repeats
from scenarios.tables.times import DAY_MS
from sim import InputError, Route
from sim.model.clock import MINUTE_MS


@frozen(eq=False)
class Taps:
    """Each index is one rider's journey. There are no card numbers, and vehicles are codes.

    `origin` and `destination` are indices into the route's stops. `basis` says how the destination
    is known, as an index of `chaining.BASES`. Both are `NONE` until it is.
    """

    origin: Ints
    destination: Ints
    time_ms: Ints
    vehicle: Ints
    arrival_ms: Ints
    basis: Ints = field(default=Factory(lambda taps: 0 * taps.origin, takes_self=True))

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, which: Ints | Mask) -> "Taps":
        return Taps(*(column[which] for column in astuple(self, recurse=False)))

    def in_order(self) -> "Taps":
        """Sort by stop and then time, in an order that does not depend on the file's."""
        keys = (self.basis, self.arrival_ms, self.destination, self.time_ms, self.origin)
        return self.take(np.lexsort(keys))

    def at_stop(self, stop: int) -> slice:
        """Locate a stop's taps, once they are in order."""
        return slice(*np.searchsorted(self.origin, [stop, stop + 1]).tolist())


@frozen(eq=False)
class Reading:
    """These taps were kept. `rows` has the lines of the others, under their first fault."""

    taps: Taps
    rows: RowFilter
    date: datetime.date | None


def read_taps(
    path: Path,
    route: Route,
    time_format: TimeFormat,
    first_number: int | None = None,
    columns: Sequence[str] = (),
    only: Sequence[str] = (),
    *,
    other_stops: Path | None = None,
    day_count: int | None = None,
) -> Reading:
    """Read taps. `columns` are ``ROLE=NAME`` texts, and `only` are ``NAME=VALUE``."""
    stops = StopLookup(route, first_number)
    table = ROLES.read(path, columns, is_stop=cache(stops.matches))
    rows = RowFilter(table)
    rows.keep_only(only)
    is_chosen = rows.kept.copy()
    is_boarding, is_exit = boardings_and_exits(rows)
    rows.drop("empty", ~(table["origin"].where(bool) & table["time"].where(bool)))
    day, time_ms = _read_times(rows, time_format)
    if day != NONE and day_count:
        raise InputError(f"{path}: has dates, so leave out --day-count and choose one --date.")
    origin, destination = _read_journeys(rows, stops, route)
    if day == NONE and not day_count:
        require_one_day(rows, only, time_ms, origin)
    party = _read_parties(rows, columns)
    _drop_duplicates(rows, time_ms, origin, destination)
    basis = np.where(destination == NONE, NONE, RECORDED)
    if (unknown := rows.kept & (destination == NONE)).any():
        rows.require_one_line(only)
        if "id" in table.roles and (day_count or 1) == 1:
            is_used = (is_boarding | is_exit) & (time_ms != NONE)
            records = Records(rows, time_ms, origin, is_used, is_exit, is_chosen)
            chain(records, route, first_number, other_stops, destination, basis)
        rows.drop(
            "impossible: boards where the line ends", unknown & (origin == route.last_position)
        )
    advice = "Check the columns, and that the stops table is for this route and direction."
    rows.require("journey to import", advice)
    vehicle = arrival_ms = np.full(len(table.lines), NONE)
    if "vehicle" in table.roles:
        vehicle = table["vehicle"].identities
    if "arrival" in table.roles:
        arrival_ms = read_timestamps(table, "arrival", time_format).on_day(day)
        arrival_ms = arrival_ms + DAY_MS * ((arrival_ms >= 0) & (time_ms - arrival_ms >= DAY_MS))
        _warn_of_arrivals(rows, arrival_ms, time_ms)
    limits.RIDERS.check(party[rows.kept].sum(), path, "Check the column of party sizes.")
    riders = np.repeat(np.flatnonzero(rows.kept), party[rows.kept])
    taps = Taps(origin, destination, time_ms, vehicle, arrival_ms, basis).take(riders)
    return Reading(taps, rows, None if day == NONE else datetime.date.fromordinal(day))


def _read_times(rows: RowFilter, time_format: TimeFormat) -> tuple[int, Ints]:
    """Return the day, and each row's time on it. Rows of other days have `NONE`."""
    times = read_timestamps(rows.table, "time", time_format)
    days = times.service_day
    day = day_to_read(rows.table, days[rows.kept & times.readable], time_format.date)
    time_ms = times.on_day(day)
    if day == NONE:
        time_ms = past_midnight(rows.table, time_ms, time_format)
    else:
        rows.drop(OTHER_DAY, times.readable & (days != day))
        time_ms[days != day] = NONE
    advice = "Write times like 08:05 or 2021-12-01 08:05, or check --time-unit."
    rows.drop("impossible: unreadable time", time_ms == NONE, advice)
    return day, time_ms


def _read_journeys(rows: RowFilter, stops: StopLookup, route: Route) -> tuple[Ints, Ints]:
    """A tap with no destination has the first call at its stop, and the destination `NONE`."""
    origins, calls = rows.table["origin"], cache(stops.matches)
    destinations = Column([""], 0 * origins.codes)
    if "destination" in rows.table.roles:
        destinations = rows.table["destination"]
    is_open = destinations.where(lambda cell: not is_filled(cell) and not calls(cell))
    labels = {*origins.values, *destinations.values} - {""}
    known = origins.where(calls) & (destinations.where(calls) | is_open)
    rows.drop("impossible: unknown stop", ~known, *stops.advice(rows.table.path, labels))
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
    first_call = origins.per_row([min(calls(label), default=NONE) for label in origins.values])
    origin = np.where(is_open, first_call, origin)
    advice = "The stops table must be in the order of travel. Choose one direction with --only."
    rows.drop("impossible: goes backwards", origin == NONE, advice, rows.choice_of_line(()))
    return origin, destination


def _read_parties(rows: RowFilter, columns: Sequence[str]) -> Ints:
    """An empty cell is one rider."""
    if "party" in rows.table.roles:
        sizes = np.where(rows.table["party"].where(is_filled), numbers(rows.table, "party"), 1)
    elif "party" in ROLES.parse(columns):
        return np.ones(len(rows.kept), np.int64)
    else:
        sizes = riders_of_all_kinds(rows)
    is_sound = (sizes == sizes.round()) & (sizes >= 1) & (sizes <= limits.RIDERS.most)
    advice = "Give whole numbers from 1, or --column party= to count each row as one rider."
    if "party" in rows.table.roles or not is_sound.all():
        rows.drop("impossible: party size", ~is_sound, advice)
    return np.where(is_sound, sizes, 0).astype(np.int64)


def _drop_duplicates(rows: RowFilter, time_ms: Ints, origin: Ints, destination: Ints) -> None:
    """Companions who share a card tap seconds apart, which times in whole minutes do not show."""
    table = rows.table
    if (role := next((r for r in ("record", "id") if r in table.roles), None)) is None:
        return
    ids = table[role].identities
    keys = [ids, time_ms, origin, destination]
    if role == "record" or (time_ms[rows.kept] % MINUTE_MS).any():
        rows.drop_repeats(keys, ids != NONE)
    elif len(lines := table.lines[repeats(keys, rows.kept & (ids != NONE))]):
        warn(
            f"{table.path}: has {count(len(lines), 'row')} with the card, minute and stops of an "
            f"earlier one (first: row {lines[0]}). They count as companions. If they are "
            f"duplicates, give --column record={table.roles[role]}."
        )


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
