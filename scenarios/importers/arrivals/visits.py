"""Read a table with a row for each visit of a bus to a stop, as in TIDES ``stop_visits``."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from attrs import frozen

from scenarios.arrays import NONE, Floats, Ints
from scenarios.checks.messages import at, warn
from scenarios.checks.values import LONGEST_S
from scenarios.importers.arrivals.days import Choice
from scenarios.tables.column_times import SERVICE_DATES, TimeFormat, Timestamps, read_timestamps
from scenarios.tables.columns import OTHER_DAY, ColumnTable, RowFilter, is_filled, numbers
from scenarios.tables.roles import Role, Roles, combined
from scenarios.tables.times import DAY_MS


def time_names(noun: str, *others: str) -> list[list[str]]:
    return [
        combined(f"actual_{noun} observed_{noun}", "- time"),
        combined(" ".join([noun, *others]), "- time datetime"),
    ]


ROLES = {
    "trip": Role("the trip", [["trip_id_performed"], combined("trip", "- id no number")], True),
    "stop": Role(
        "the stop",
        [combined("stop station", "id code"), combined("stop station", "- name")],
        True,
        "stop",
    ),
    "arrival": Role("the time of arrival", time_names("arrival", "arrive"), holds="time"),
    "departure": Role("the time of departure", time_names("departure", "depart", "leave")),
    "time": Role("the time at the stop", [["time", "timestamp", "datetime", "actual_time"]]),
    "date": Role("the date", [SERVICE_DATES, ["date", "日期"]]),
    "sequence": Role("the stop's place in its trip", [["trip_stop_sequence"], ["stop_sequence"]]),
    "distance": Role("the metres from the stop before", [["distance"]]),
}


@frozen
class Source:
    """A file of stop times, and how to read it. `flag` is the one that names its columns."""

    path: Path
    time_format: TimeFormat
    days: Choice
    first_number: int | None = None
    columns: Sequence[str] = ()
    only: Sequence[str] = ()
    flag: str = "--column"


@frozen(eq=False)
class Visits:
    """Each row's service day, as an ordinal, and its times from that day's midnight, or NaN."""

    rows: RowFilter
    day: Ints
    arrive_ms: Floats
    leave_ms: Floats

    def by_trip(self, tie_break: Floats | Ints) -> Iterator[Ints]:
        """Yield the indices of each trip's rows, in order of time."""
        table, kept = self.rows.table, np.flatnonzero(self.rows.kept)
        sequence = (
            numbers(table, "sequence")[kept] if "sequence" in table.roles else tie_break[kept]
        )
        trip = self.day[kept] * len(table["trip"].values) + table["trip"].codes[kept]
        order = np.lexsort((sequence, np.fmin(self.arrive_ms, self.leave_ms)[kept], trip))
        if len(kept):
            yield from np.split(kept[order], np.flatnonzero(np.diff(trip[order])) + 1)


def read_visits(source: Source) -> Visits:
    """Leave out the rows that cannot be used, whatever the route is."""
    roles = Roles(source.flag, ROLES, timed=("arrival", "departure", "time"))
    table = roles.read(source.path, source.columns, source.only, one_of=roles.timed)
    timed: list[str] = [role for role in ("arrival", "departure") if role in table.roles]
    rows, timed = RowFilter(table), timed or ["time"]
    rows.keep_only(source.only)
    has_time = np.logical_or.reduce([table[role].where(is_filled) for role in timed])
    rows.drop("empty", ~(table["trip"].where(bool) & table["stop"].where(bool) & has_time))
    day, times_ms = times_by_day(table, timed, source.time_format)
    arrive_ms, leave_ms = times_ms[0], times_ms[-1]
    advice = "Write times like 08:05 or 2021-12-01 08:05, or check the dates and --time-unit."
    rows.drop("unreadable time", np.isnan(arrive_ms) & np.isnan(leave_ms), advice)
    if not keep_days(rows, source, day) and rows.kept.any():
        warn(f"{source.path}: has no dates, so it is read as one day.")
    rows.drop("leaves before it arrives", leave_ms < arrive_ms, "Check which column is which.")
    return Visits(rows, day, arrive_ms, leave_ms)


def keep_days(rows: RowFilter, source: Source, day: Ints) -> int:
    """Keep the rows of the days that `source` chooses, and count those. Undated rows give 0."""
    if not (days := [each for each in np.unique(day[rows.kept]).tolist() if each != NONE]):
        return 0
    with at(source.path):
        chosen = source.days([datetime.date.fromordinal(max(each, 1)) for each in days])
    rows.drop(OTHER_DAY, ~np.isin(day, [date.toordinal() for date in chosen]))
    return len(chosen)


def times_by_day(
    table: ColumnTable, roles: Sequence[str], time_format: TimeFormat
) -> tuple[Ints, list[Floats]]:
    """Return each row's service day, and each role's times from its midnight, or NaN."""
    stamps = [read_timestamps(table, role, time_format) for role in roles]
    day = np.where(stamps[0].readable, stamps[0].service_day, stamps[-1].service_day)
    is_dated = (day != NONE) | (day == NONE).all()

    def since_midnight(each: Timestamps) -> Floats:
        time_ms = each.time_ms + (each.date - day) * DAY_MS * each.dated
        if not each.dated:
            time_ms += DAY_MS * (each.time_ms < time_format.day_starts_ms)
        is_sound = each.readable & is_dated & (time_ms >= 0) & (time_ms < LONGEST_S * 1000)
        return np.where(is_sound, time_ms, np.nan)

    return day, list(map(since_midnight, stamps))
