"""Read the times and dates in a `ColumnTable`, and relate them to a service day."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress

import numpy as np
from attrs import frozen

from scenarios.arrays import NONE, Ints, Mask
from scenarios.checks.messages import FlagsNeeded, at, count, show, warn
from scenarios.checks.values import LONGEST_S, checked, one_of
from scenarios.tables import times
from scenarios.tables.bare_times import (
    UNITS,
    bare_timestamp,
    likely_unit,
    serial_date,
    settle_unit,
    unit_advice,
)
from scenarios.tables.columns import DATE, Column, ColumnTable, RowFilter, is_filled
from scenarios.tables.files import column_name
from scenarios.tables.numerals import decimal_mark, parse_number
from scenarios.tables.times import DAY_MS, Timestamp, with_iso_date
from sim import InputError
from sim.model.clock import HOUR_MS, MINUTE_MS

SERVICE_DATES = ["service_date", "service_day", "operating_date", "operating_day", "运营日期"]
"""A column with such a name gives each row's service day. Other dates are the calendar's."""

_EVENING_MS = 18 * HOUR_MS
_BARE = re.compile(r"[\d.,]+(?:[eE][-+]?\d+)?")
_DAY_NAME = re.compile(r"(.*_)?((week)?day|date|dow|dom|日|天|日期)(_.*)?")
_WORKDAY = re.compile(r"week.?day|wk?dy?$|work|mon|tue|wed|thu|工作日|平日", re.IGNORECASE)
_DAY_OFF = re.compile(r"^(sa|su|so|dim|dom|non)|end|holiday|[六末休假]", re.IGNORECASE)
_UNREAD = Timestamp(NONE)
_UNIX = re.compile(r"(\d{9,13})(?:[.,](\d{1,9}))?")  # not 1.7E+09, which has lost its digits
_UNIX_DAYS = range(20 * 365, 130 * 365)  # about 1990 to 2100, so that a wrong unit shows
_UNIX_EPOCH = datetime.date(1970, 1, 1)
_UNIX_UNITS_MS = {"unix-s": 1000, "unix-ms": 1}
_UTC_OFFSET = re.compile(r"([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?")


@frozen
class TimeFormat:
    """This gives the unit of bare numbers, the day to read, and when a service day starts.

    `utc_offset_ms` is how far local time is ahead of UTC, for Unix times and times with a zone.
    A file that has neither is refused, unless the offset `may_be_unused`.
    """

    unit: str | None = None
    date: datetime.date | None = None
    day_starts_ms: int = 3 * HOUR_MS
    utc_offset_ms: int | None = None
    may_be_unused: bool = False


@frozen(eq=False)
class Timestamps:
    """Each row has a time of day, and a date and a service day as ordinals. Any may be `NONE`."""

    time_ms: Ints
    date: Ints
    service_day: Ints

    @property
    def dated(self) -> bool:
        return bool((self.date != NONE).any())

    @property
    def readable(self) -> Mask:
        """Where some rows have a date, all need one."""
        return np.asarray((self.time_ms != NONE) & ((self.date != NONE) | (not self.dated)))

    def on_day(self, day: int) -> Ints:
        """Count times from the midnight that begins `day`. Those out of range are `NONE`."""
        time_ms = self.time_ms + (self.date - day) * DAY_MS * (self.dated and day != NONE)
        within = (time_ms >= 0) & (time_ms < LONGEST_S * 1000)
        return np.where(self.readable & within, time_ms, NONE)


def read_time_format(
    unit: str | None, offset: str | None, date: str | None, day_starts: str
) -> TimeFormat:
    """Check the flags that say how an imported file writes its times."""
    if unit is not None:
        checked("--time-unit", unit, one_of([*UNITS, *_UNIX_UNITS_MS]))
    if unit in _UNIX_UNITS_MS and offset is None:
        raise FlagsNeeded(
            f"--time-unit {unit} counts in UTC. Say how far local time was ahead of that on the "
            "day, as in --utc-offset +08:00.",
            *("--utc-offset", "+HH:MM"),
            is_whole=False,
        )
    return TimeFormat(
        unit,
        None if date is None else checked("--date", date, times.iso_date),
        checked("--day-starts", day_starts, times.time_of_day),
        None if offset is None else checked("--utc-offset", offset, utc_offset_ms),
    )


def utc_offset_ms(text: object) -> int:
    """Read ``+08:00``, ``-0330`` or ``8``."""
    if not (offset := _UTC_OFFSET.fullmatch(str(text))):
        raise InputError(f"{show(text)} is not an offset from UTC. Write it like +08:00 or -05:00.")
    ahead_ms = int(offset[2]) * HOUR_MS + int(offset[3] or 0) * MINUTE_MS
    return -ahead_ms if offset[1] == "-" else ahead_ms


def read_timestamps(table: ColumnTable, role: str, time_format: TimeFormat) -> Timestamps:
    """Read a role's times. Dates come from the same cells, or else from the role "date"."""
    column, parsed = table[role], _parse_cells(table, role, time_format)
    time_ms = column.per_row([each.time_ms for each in parsed])
    if column.dates:
        date = read_days(table, column.dates, time_format)
    elif "date" in table.roles and not any(each.date for each in parsed):
        date = read_days(table, table["date"], time_format)
    else:
        with at(table.path):
            date = column.per_row(_ordinals([each.date for each in parsed], time_format.date))
    if shifts_ms := _zone_shifts_ms(table, parsed, time_format):
        shift_ms = column.per_row(shifts_ms) * (date != NONE)
        days, local_ms = np.divmod(time_ms + shift_ms, DAY_MS)
        date, time_ms = np.where(shift_ms, [date + days, local_ms], [date, time_ms])
    is_early = (date != NONE) & (time_ms >= 0) & (time_ms < time_format.day_starts_ms)
    if table.roles.get("date") not in SERVICE_DATES:
        return Timestamps(time_ms, date, date - is_early)
    day = read_days(table, table["date"], time_format)
    if not any(each.date for each in parsed):
        date = date + is_early
    return Timestamps(time_ms, date, np.where(day == NONE, date - is_early, day))


def past_midnight(table: ColumnTable, time_ms: Ints, time_format: TimeFormat) -> Ints:
    """Undated times of the small hours follow the evening, if there is one."""
    is_early = (time_ms >= 0) & (time_ms < time_format.day_starts_ms)
    if not is_early.any() or not _EVENING_MS <= time_ms.max() < DAY_MS:
        return time_ms
    warn(
        f"{table.path}: {count(int(is_early.sum()), 'time')} in the small hours will follow the "
        "evening, so that 00:10 is 24:10. To prevent that, give --day-starts 00:00."
    )
    return np.asarray(time_ms + DAY_MS * is_early)


def read_days(table: ColumnTable, column: Column, time_format: TimeFormat) -> Ints:
    """Read a column of dates as ordinals. A cell that is no date gives `NONE`."""
    with at(table.path):
        return column.per_row(_ordinals([*map(written_date, column.values)], time_format.date))


def written_date(cell: str) -> str | None:
    """The date with which a cell begins, if any. It may be a spreadsheet's number."""
    if date := DATE.match(with_iso_date(cell)):
        return date[0]
    return serial_date(int(cell[:5])) if re.fullmatch(r"\d{5}([.,]\d+)?", cell) else None


def require_named_days(rows: RowFilter, only: Sequence[str], flag: str) -> None:
    """Refuse undated rows that a column with no role shows to be of several days."""
    table, chosen = rows.table, [column_name(pair.partition("=")[0]) for pair in only]
    for name in (name for name in table.free if name not in chosen):
        cells = table.samples[name]
        if column := table.columns.get(name):
            cells = [column.values[code] for code in np.unique(column.codes[rows.kept])]
        cells = sorted(set(filter(is_filled, cells)))
        dates = {date[0] for cell in cells if (date := DATE.match(with_iso_date(cell)))}
        if len(dates) > 1:
            flags = (flag, f"date={name}")
        elif _DAY_NAME.fullmatch(name) and 1 < len(cells) <= 366:
            is_dated = all(map(written_date, cells))
            usual = min(cells, key=lambda c: (not _WORKDAY.match(c), bool(_DAY_OFF.search(c))))
            flags = (flag, f"date={name}") if is_dated else ("--only", f"{name}={usual}")
        else:
            continue
        raise FlagsNeeded(
            f"{table.path}: has no dates that were read, but the column {show(name)} suggests "
            f"several days. Give {' '.join(flags)}, or give the number of days as --day-count.",
            *flags,
        )


def _zone_shifts_ms(table: ColumnTable, cells: list[Timestamp], given: TimeFormat) -> list[int]:
    """What each cell needs to be in local time. The list is empty if nothing is converted."""
    zones, local_ms = {each.zone.upper() for each in cells if each.zone}, given.utc_offset_ms
    if local_ms is None:
        if zones:
            warn(
                f"{table.path}: times are read as written, without their zone ({min(zones)}). "
                "If they are not local times, give --utc-offset."
            )
        return []
    if not zones and given.unit not in _UNIX_UNITS_MS and not given.may_be_unused:
        raise InputError(
            "--utc-offset applies only to Unix times and to times with a zone, such as "
            "2030-03-04T22:05Z. Give --time-unit unix-s or unix-ms, or leave it out."
        )
    with at(table.path):
        ahead_ms = {zone: 0 if zone in ("Z", "UTC") else utc_offset_ms(zone) for zone in zones}
    return [local_ms - ahead_ms[each.zone.upper()] if each.zone else 0 for each in cells]


def day_to_read(table: ColumnTable, days: Ints, wanted: datetime.date | None) -> int:
    """Apply `choose_day` to ordinals and to ``--date``. An undated table gives `NONE`."""
    dates = [datetime.date.fromordinal(max(day, 1)) for day in np.unique(days[days != NONE])]
    if not dates:
        if wanted and len(days):
            warn(f"{table.path}: has no dates, so --date was not applied to it.")
        return NONE
    advice = f"Choose one, as in --date {dates[-1]}."
    return times.choose_day(table.path, dates, wanted, "--date", advice).toordinal()


def _parse_cells(table: ColumnTable, role: str, time_format: TimeFormat) -> list[Timestamp]:
    column, name, unit = table[role], table.roles[role], time_format.unit
    cells = [with_iso_date(cell) for cell in column.values]
    bare = [_BARE.fullmatch(cell) is not None for cell in cells]
    if column.per_row(bare).sum() > column.where(bool).sum() / 2:
        numbers = list(compress(cells, bare))
        if (unit := settle_unit(numbers, unit, table.path, "--time-unit")) is None:
            likely = likely_unit(numbers)
            raise FlagsNeeded(
                f"{table.path}: the column {name!r} has bare numbers. Give their unit, which is "
                f"probably --time-unit {likely}. That {unit_advice(likely)}. The units are "
                f"{', '.join([*UNITS, *_UNIX_UNITS_MS])}.",
                *("--time-unit", likely),
            )
    mark = decimal_mark(cell for cell, number in zip(cells, bare, strict=True) if number)

    def timestamp(cell: str, number: bool) -> Timestamp:
        with suppress(InputError):
            if not number:
                return times.parse_timestamp(cell)
            if unit in _UNIX_UNITS_MS:
                return _unix_timestamp(cell, _UNIX_UNITS_MS[unit], time_format.utc_offset_ms or 0)
            if unit:
                amount = parse_number(cell, mark, table.usual_decimal_mark)
                return bare_timestamp(amount, unit, cell)
        return _UNREAD

    return list(map(timestamp, cells, bare))


def _unix_timestamp(cell: str, unit_ms: int, offset_ms: int) -> Timestamp:
    if not (number := _UNIX.fullmatch(cell)):
        return _UNREAD
    since_ms = round(float(f"{number[1]}.{number[2] or 0}") * unit_ms)
    days, time_ms = divmod(since_ms + offset_ms, DAY_MS)
    if days not in _UNIX_DAYS:
        return _UNREAD
    return Timestamp(time_ms, (_UNIX_EPOCH + datetime.timedelta(days)).isoformat())


def _ordinals(written: list[str | None], wanted: datetime.date | None) -> list[int]:
    real = {text for text in set(written) if text and _is_real(text)}
    try:
        dates = times.read_dates(real) if real else {}
    except InputError:
        if len(real) > 1 or wanted:
            raise
        dates = {}  # Whether the day or the month comes first does not matter for a single day.
    return [dates[text].toordinal() if text in dates else NONE for text in written]


def _is_real(text: str) -> bool:
    """Test for a date in some order of day and month. Card readers write 0000-00-00."""
    try:
        times.read_dates([text])
    except InputError as error:
        return "may have the day or the month first" in str(error)
    return True
