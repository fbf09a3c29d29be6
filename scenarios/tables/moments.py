"""A column of times in a user's own file, put on the clock of one service day."""

import datetime
import re
from contextlib import suppress

import numpy as np
from attrs import frozen

from scenarios.checks.messages import at, first_few, show, warn
from scenarios.checks.values import LONGEST_S
from scenarios.importers.taps.records import NONE, Flags, Ints
from scenarios.tables.numerals import decimal_mark, parse_number
from scenarios.tables.sheet import Column, Sheet
from scenarios.tables.times import DAY_MS, UNITS_S, Stamp, clock_ms, parse_stamp, read_dates
from sim.errors import InputError
from sim.model.clock import HOUR_MS, MINUTE_MS

_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d))?")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_BARE = re.compile(r"[\d.,]+(?:[eE][-+]?\d+)?")
_UNREAD = Stamp(NONE)
_UNIX = re.compile(r"(\d{9,13})(?:[.,](\d{1,9}))?")  # not 1.7E+09, which has lost its digits
_UNIX_DAYS = range(20 * 365, 130 * 365)  # about 1990 to 2100, so that a wrong unit shows
_UNIX_EPOCH = datetime.date(1970, 1, 1)
_UTC_OFFSET = re.compile(r"([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?")

UNIX_UNITS_MS = {"unix-s": 1000, "unix-ms": 1}


@frozen
class Clock:
    """The unit of bare numbers, the day to read, and when one service day gives way to the next.

    `utc_offset_ms` is how far local time is ahead of UTC. Only Unix times need it.
    """

    unit: str | None = None
    date: datetime.date | None = None
    day_starts_ms: int = 3 * HOUR_MS
    utc_offset_ms: int = 0


@frozen(eq=False)
class Moments:
    """Each row's time of day, and its date as an ordinal. Either may be `NONE`."""

    time_ms: Ints
    date: Ints

    @property
    def dated(self) -> bool:
        return bool((self.date != NONE).any())

    @property
    def readable(self) -> Flags:
        """Where some rows have a date, all need one."""
        return np.asarray((self.time_ms != NONE) & ((self.date != NONE) | (not self.dated)))

    def service_days(self, clock: Clock) -> Ints:
        early = (self.date != NONE) & (self.time_ms < clock.day_starts_ms)
        return np.where(early, self.date - 1, self.date)

    def on_day(self, day: int) -> Ints:
        """Times from the midnight that begins `day`; `NONE` where they are off its clock."""
        time_ms = self.time_ms + (self.date - day) * DAY_MS * (self.dated and day != NONE)
        return np.where(
            self.readable & (time_ms >= 0) & (time_ms < LONGEST_S * 1000), time_ms, NONE
        )


def utc_offset_ms(text: object) -> int:
    """Read ``+08:00``, ``-0330`` or ``8``."""
    if not (offset := _UTC_OFFSET.fullmatch(str(text))):
        raise InputError(f"{show(text)} is not an offset from UTC. Write it like +08:00 or -05:00.")
    ahead_ms = int(offset[2]) * HOUR_MS + int(offset[3] or 0) * MINUTE_MS
    return -ahead_ms if offset[1] == "-" else ahead_ms


def read_moments(sheet: Sheet, name: str, date_name: str | None, clock: Clock) -> Moments:
    """Dates come from the cells themselves, or else from the column `date_name`."""
    column = sheet.columns[name]
    stamps = _stamps(sheet, name, column, clock)
    if zones := {stamp.zone for stamp in stamps if stamp.zone}:
        warn(f"{sheet.path}: times are read as written, without their zone ({min(zones)}).")
    time_ms = column.spread([stamp.time_ms for stamp in stamps])
    written = [stamp.date for stamp in stamps]
    if date_name and not any(written):
        column = sheet.columns[date_name]
        written = [_date_in(cell) for cell in column.values]
    with at(sheet.path):
        return Moments(time_ms, column.spread(_ordinals(written, clock)))


def choose_day(sheet: Sheet, days: Ints, clock: Clock) -> int:
    """The one service day among `days`, or that which the user chose. `NONE` if undated."""
    dates = [datetime.date.fromordinal(max(day, 1)) for day in np.unique(days[days != NONE])]
    if not dates:
        if clock.date and len(days):
            warn(f"{sheet.path}: has no dates, so --date was not applied to it.")
        return NONE
    if clock.date in dates or (clock.date is None and len(dates) == 1):
        return (clock.date or dates[0]).toordinal()
    if clock.date is None:
        raise InputError(
            f"{sheet.path}: has rows on {len(dates)} days ({first_few(dates)}). "
            f"Choose one, as in --date {dates[-1]}."
        )
    raise InputError(
        f"{sheet.path}: has no row on --date {clock.date}. Choose from {first_few(dates)}."
    )


def _stamps(sheet: Sheet, name: str, column: Column, clock: Clock) -> list[Stamp]:
    cells = [_spelled_out(cell) for cell in column.values]
    bare = [_BARE.fullmatch(cell) is not None for cell in cells]
    unit = clock.unit
    if unit is None and column.spread(bare).sum() > (~column.empty).sum() / 2:
        raise InputError(
            f"{sheet.path}: the column {name!r} has bare numbers. If they count from midnight, "
            "give their unit with --time-unit s, min or h. If they count from 1970, give "
            "--time-unit unix-s or unix-ms, and --utc-offset. Otherwise write times like 08:05."
        )
    mark = decimal_mark(cell for cell, number in zip(cells, bare, strict=True) if number)

    def stamp(cell: str, number: bool) -> Stamp:
        with suppress(InputError):
            if not number:
                return parse_stamp(cell)
            if unit in UNIX_UNITS_MS:
                return _unix_stamp(cell, UNIX_UNITS_MS[unit], clock.utc_offset_ms)
            if unit:
                amount = parse_number(cell, mark, sheet.usual_decimal_mark)
                return Stamp(clock_ms(amount * UNITS_S[unit], cell))
        return _UNREAD

    return list(map(stamp, cells, bare))


def _unix_stamp(cell: str, unit_ms: int, offset_ms: int) -> Stamp:
    if not (number := _UNIX.fullmatch(cell)):
        return _UNREAD
    since_ms = round(float(f"{number[1]}.{number[2] or 0}") * unit_ms)
    days, time_ms = divmod(since_ms + offset_ms, DAY_MS)
    if days not in _UNIX_DAYS:
        return _UNREAD
    return Stamp(time_ms, (_UNIX_EPOCH + datetime.timedelta(days)).isoformat())


def _spelled_out(cell: str) -> str:
    """``20211201080500`` is ``2021-12-01 08:05:00``."""
    if not (compact := _COMPACT.fullmatch(cell)):
        return cell
    return compact.expand(r"\1-\2-\3 \4:\5:\6" if compact[4] else r"\1-\2-\3")


def _date_in(cell: str) -> str | None:
    date = _DATE.match(_spelled_out(cell))
    return date[0] if date else None


def _ordinals(written: list[str | None], clock: Clock) -> list[int]:
    real = {text for text in set(written) if text and _is_real(text)}
    try:
        dates = read_dates(real) if real else {}
    except InputError:
        if len(real) > 1 or clock.date:
            raise
        dates = {}  # Whether the day or the month comes first does not matter for a single day.
    return [dates[text].toordinal() if text in dates else NONE for text in written]


def _is_real(text: str) -> bool:
    """Whether it is a date in some order of day and month. Card readers write 0000-00-00."""
    try:
        read_dates([text])
    except InputError as error:
        return "may have the day or the month first" in str(error)
    return True
