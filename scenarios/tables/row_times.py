"""Read the times in a `Table`'s rows, which may be bare numbers or carry dates."""

import datetime
from collections.abc import Callable, Sequence
from functools import lru_cache

from attrs import frozen

from scenarios.checks.messages import at, count, first_few, show, warn
from scenarios.tables.bare_times import UNITS, bare_timestamp, likely_unit, settle_unit, unit_advice
from scenarios.tables.rows import Row, Table
from scenarios.tables.times import (
    DAY_MS,
    Timestamp,
    choose_day,
    parse_timestamp,
    read_dates,
    service_time_ms,
    with_iso_date,
)
from sim import InputError

TimedRow = tuple[Row, list[int]]


@frozen
class TimeSettings:
    """A scenario says this of a table's times. `unit_key` is the key that gives `unit`.

    With `any_single_date`, a table of one day is read whichever day `date` names. With
    `every_date`, each row is read as a time of its own day.
    """

    unit_key: str
    unit: str | None = None
    date: datetime.date | None = None
    any_single_date: bool = False
    every_date: bool = False


def _is_bare(cell: str) -> bool:
    return cell.replace(".", "").replace(",", "").isdecimal() and with_iso_date(cell) == cell


def _parser(
    table: Table, columns: Sequence[str], settings: TimeSettings
) -> Callable[[str], Timestamp]:
    bare = set(filter(_is_bare, {row.text(column) for row in table.rows for column in columns}))
    unit = settle_unit(bare, settings.unit, table.source, settings.unit_key)
    likely = likely_unit(bare)
    advice = f'set {settings.unit_key} to "{likely}", which {unit_advice(likely)}, or to another'
    advice = advice if likely in UNITS else f"set {settings.unit_key} to one"

    @lru_cache(maxsize=None, typed=True)
    def parse(cell: str) -> Timestamp:
        if cell not in bare:
            return parse_timestamp(cell)
        if unit is None:
            raise InputError(
                f"{show(cell)} is a bare number. Write times like 08:05, or {advice} of "
                f"{', '.join(UNITS)}."
            )
        return bare_timestamp(table.parse_number(cell), unit, cell)

    return parse


def timed_rows(table: Table, columns: Sequence[str], settings: TimeSettings) -> list[TimedRow]:
    """Return the rows of the service day with their times. The first column dates the row.

    Where problems are gathered, a row whose times cannot be read is returned with no times.
    """
    parse = _parser(table, columns, settings)
    rows: list[tuple[Row, list[Timestamp]]] = []
    unread: list[TimedRow] = []
    for row in table.rows:
        times = [time for column in columns if (time := table.try_read(row, column, parse))]
        if len(times) == len(columns):
            rows.append((row, times))
        else:
            unread.append((row, []))
    timed = table.problems.attempt(lambda: _on_service_day(table.source, rows, settings))
    if timed is None:
        return [(row, []) for row in table.rows]
    return sorted(timed + unread, key=lambda each: each[0].line) if unread else timed


def count_dates(table: Table, rows: Sequence[Row], column: str, settings: TimeSettings) -> int:
    """Count the days that rows are on, whose times have been read. Undated rows are one day."""
    parse = _parser(table, [column], settings)
    written = {date for row in rows if (date := parse(row.text(column)).date)}
    return len(set(read_dates(written).values())) if written else 1


def further_times(
    table: Table, rows: Sequence[Row], dating: str, columns: Sequence[str], settings: TimeSettings
) -> list[list[Timestamp | None]]:
    """Read times that may be empty, counted from the midnight of the day in the column `dating`.

    A time on an earlier date is negative.
    """
    parse = _parser(table, [dating, *columns], settings)
    stamps = [
        [
            table.try_read(row, name, parse) if row.text(name) else None
            for name in (dating, *columns)
        ]
        for row in rows
    ]
    written = {time.date for times in stamps for time in times if time and time.date}
    with at(table.source):
        dates = read_dates(written) if written else {}

    def on_day(row: Row, own: Timestamp | None, time: Timestamp | None) -> Timestamp | None:
        if time is None or time.date is None:
            return time
        if (day := dates[own.date] if own and own.date else settings.date) is None:
            raise row.error(f"has dated times, but {dating} has no date. Add the date there too.")
        return time._replace(time_ms=time.time_ms + (dates[time.date] - day).days * DAY_MS)

    return [
        [on_day(row, own, time) for time in times]
        for row, (own, *times) in zip(rows, stamps, strict=True)
    ]


def _on_service_day(
    source: str, rows: list[tuple[Row, list[Timestamp]]], settings: TimeSettings
) -> list[TimedRow]:
    _check_zones(source, sorted({time.zone for _, times in rows for time in times if time.zone}))
    written = {time.date for _, times in rows for time in times if time.date}
    takes_any = settings.any_single_date or settings.every_date or not settings.date
    if not written or (len(written) == 1 and takes_any):
        return [(row, [time.time_ms for time in times]) for row, times in rows]
    with at(source):
        dates = read_dates(written)
    for row, times in rows:
        if not all(time.date for time in times):
            raise row.error("has a time with no date, unlike other rows. Add the date.")
    days = sorted({dates[times[0].date or ""] for _, times in rows})
    wanted = None if settings.any_single_date and len(days) == 1 else settings.date
    advice = (
        f'Choose one with demand.date = "{days[0]}". For a day that passes midnight, write times '
        "like 24:30."
    )
    day = None if settings.every_date else choose_day(source, days, wanted, "demand.date", advice)

    def time_ms(row: Row, first: Timestamp, time: Timestamp) -> int:
        days_later = (dates[time.date or ""] - dates[first.date or ""]).days
        with at(f"{source}, row {row.line}"):
            return service_time_ms((time.time_ms + days_later * DAY_MS) / 1000, time.date or "")

    kept = [(row, times) for row, times in rows if day in (None, dates[times[0].date or ""])]
    timed = [(row, [time_ms(row, times[0], time) for time in times]) for row, times in kept]
    if others := len(rows) - len(kept):
        warn(f"{source}: left out {count(others, 'row')} not on demand.date, {day}.")
    return timed


def _check_zones(source: str, zones: list[str]) -> None:
    if len(zones) > 1:
        raise InputError(
            f"{source}: has times in several zones ({first_few(zones)}). "
            "Write them all in local time."
        )
    if zones:
        warn(f"{source}: the time zone {zones[0]} was not applied. Times are read as written.")
