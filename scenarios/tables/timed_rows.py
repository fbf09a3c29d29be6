"""Times in a table, which may be bare numbers or carry dates."""

import datetime
from collections.abc import Sequence
from functools import lru_cache

from attrs import frozen

from scenarios.checks.messages import at, count, first_few, show, warn
from scenarios.tables.rows import Row, Table
from scenarios.tables.times import DAY_MS, UNITS_S, Stamp, clock_ms, parse_stamp, read_dates
from sim.errors import InputError

StampedRow = tuple[Row, list[Stamp]]
TimedRow = tuple[Row, list[int]]


@frozen
class TimeOptions:
    """What the scenario says about a table's times. `unit_key` is the key that gives `unit`.

    With `any_single_date`, a table of one day is read whichever day `date` names.
    """

    unit_key: str
    unit: str | None = None
    date: datetime.date | None = None
    any_single_date: bool = False


def timed_rows(table: Table, columns: Sequence[str], options: TimeOptions) -> list[TimedRow]:
    """The rows of the service day, each with its times. The first column's date is the row's.

    Where problems are gathered, a row whose times cannot be read stays, with no times.
    """

    @lru_cache(maxsize=None, typed=True)
    def parse(cell: str) -> Stamp:
        return _parse_cell(table, cell, options)

    rows: list[StampedRow] = []
    unread: list[TimedRow] = []
    for row in table.rows:
        stamps = [stamp for column in columns if (stamp := table.try_read(row, column, parse))]
        if len(stamps) == len(columns):
            rows.append((row, stamps))
        else:
            unread.append((row, []))
    timed = table.problems.attempt(lambda: _on_the_clock(table, rows, options))
    if timed is None:
        return [(row, []) for row in table.rows]
    return sorted(timed + unread, key=lambda each: each[0].number) if unread else timed


def _on_the_clock(table: Table, rows: list[StampedRow], options: TimeOptions) -> list[TimedRow]:
    _check_zones(table, {stamp.zone for _, stamps in rows for stamp in stamps if stamp.zone})
    written = {stamp.date for _, stamps in rows for stamp in stamps if stamp.date}
    chosen = options.date and not options.any_single_date
    if len(written) > 1 or (written and chosen):
        with at(table.source):
            dates = read_dates(written)
        return _rows_of_one_day(table, rows, dates, options)
    return [(row, [stamp.time_ms for stamp in stamps]) for row, stamps in rows]


def _parse_cell(table: Table, cell: str, options: TimeOptions) -> Stamp:
    if not cell.replace(".", "").replace(",", "").isdecimal():
        return parse_stamp(cell)
    if options.unit is None:
        raise InputError(
            f"{show(cell)} is a bare number. Write times like 08:05, or set {options.unit_key} to "
            '"s", "min" or "h" if they count from midnight.'
        )
    return Stamp(clock_ms(table.parse_number(cell) * UNITS_S[options.unit], cell))


def _check_zones(table: Table, zones: set[str]) -> None:
    if len(zones) > 1:
        raise InputError(
            f"{table.source}: has times in several zones ({first_few(sorted(zones))}). "
            "Write them all in local time."
        )
    if zones:
        warn(
            f"{table.source}: the time zone {min(zones)} was not applied. "
            "Times are read as written."
        )


def _rows_of_one_day(
    table: Table, rows: list[StampedRow], dates: dict[str, datetime.date], options: TimeOptions
) -> list[TimedRow]:
    for row, stamps in rows:
        if not all(stamp.date for stamp in stamps):
            raise table.error(row, "has a time with no date, unlike other rows. Add the date.")
    days = [dates[stamps[0].date or ""] for _, stamps in rows]
    day = _choose_day(table, sorted(set(days)), options)

    def time_ms(row: Row, stamp: Stamp) -> int:
        since_midnight_ms = stamp.time_ms + (dates[stamp.date or ""] - day).days * DAY_MS
        with at(f"{table.source}, row {row.line}"):
            return clock_ms(since_midnight_ms / 1000, stamp.date or "")

    kept = [
        (row, [time_ms(row, stamp) for stamp in stamps])
        for (row, stamps), row_day in zip(rows, days, strict=True)
        if row_day == day
    ]
    if others := len(rows) - len(kept):
        warn(f"{table.source}: left out {count(others, 'row')} not on demand.date, {day}.")
    return kept


def _choose_day(table: Table, days: list[datetime.date], options: TimeOptions) -> datetime.date:
    if len(days) == 1 and (options.date is None or options.any_single_date):
        return days[0]
    if options.date is None:
        raise InputError(
            f"{table.source}: has rows on {len(days)} dates ({first_few(days)}). Choose one with "
            f'demand.date = "{days[0]}". For a day that passes midnight, write times like 24:30.'
        )
    if options.date not in days:
        raise InputError(
            f"{table.source}: has no row on demand.date, {options.date}. "
            f"Choose one of its dates: {first_few(days)}."
        )
    return options.date
