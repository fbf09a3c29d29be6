"""Parse single times and dates as people write them."""

import datetime
import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from scenarios.checks.messages import FlagsNeeded, first_few, show
from scenarios.checks.values import LONGEST_S, checked
from sim import InputError
from sim.model.clock import HOUR_MS, format_clock, to_ms

DAY_MS = 24 * HOUR_MS
UNITS_S = {"s": 1, "min": 60, "h": 3600}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_TIMESTAMP = re.compile(
    r"""(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})(?:T|,?\s+))?
    (?P<hours>\d{1,3})[:\uff1a](?P<minutes>[0-5]\d)
    (?:[:\uff1a](?P<seconds>[0-5]\d(?:[.,]\d{1,9})?))?
    (?:\s*(?P<half>[ap])\.?m\.?)?
    (?(date)\s*(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?)""",
    re.VERBOSE | re.IGNORECASE,
)


_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d(?!:))(?:[,: ]+(?:at )?(?=\d)|$)"
_OTHER_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        f"{_WEEKDAY}{_DAY}[-/ ]?{_MONTH}[-/, ]*{_YEAR}",
        f"{_WEEKDAY}{_MONTH}[-/ ]{_DAY}[-/, ]+{_YEAR}",
        r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일] ?",
    )
]
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d))?")
_HAS_LETTERS = re.compile(r"[a-zA-Z]{3}|[年년]")


class Timestamp(NamedTuple):
    """A timestamp is a time of day, with any date and time zone as they were written."""

    time_ms: int
    date: str | None = None
    zone: str | None = None


def with_iso_date(text: str) -> str:
    """Turn ``1 Dec 2021 08:05`` or ``20211201080500`` into a time that begins ``2021-12-01``."""
    if compact := _COMPACT.fullmatch(text):
        return compact.expand(r"\1-\2-\3 \4:\5:\6" if compact[4] else r"\1-\2-\3")
    for pattern in _OTHER_DATES if _HAS_LETTERS.search(text) else ():
        if date := pattern.match(text):
            named = (
                n for n, m in enumerate(_MONTHS.split(), 1) if m.startswith(date["month"].lower())
            )
            month, year = next(named, date["month"]), int(date["year"])
            year += 2000 * (year < 100)
            return f"{year}-{month:0>2}-{date['day']:0>2} {text[date.end() :]}".rstrip()
    return text


def parse_timestamp(text: str) -> Timestamp:
    """Read ``8:05``, ``08:05:00.250``, ``8:05 AM``, ``25:10`` or ``2021-12-01 08:05``."""
    match = _TIMESTAMP.fullmatch(text.strip()) or _TIMESTAMP.fullmatch(with_iso_date(text.strip()))
    if match is None or (match["half"] and int(match["hours"]) > 12):
        raise _not_a_time(text)
    hours = int(match["hours"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    seconds = float((match["seconds"] or "0").replace(",", "."))
    time_ms = service_time_ms(hours * 3600 + int(match["minutes"]) * 60 + seconds, text)
    return Timestamp(time_ms, match["date"], match["zone"])


def service_time_ms(seconds: float, written: str) -> int:
    """Convert seconds from midnight to milliseconds, if they are within a service day."""
    if not 0 <= seconds < LONGEST_S - 0.0005:
        raise InputError(
            f"{show(written)} is not within the service day. Give a time from 00:00 to before "
            f"{LONGEST_S // 3600}:00."
        )
    return to_ms(seconds)


def time_of_day(value: object) -> int:
    """Read a time in a scenario or plan file, which may not be dated or a bare number."""
    if not isinstance(value, str | datetime.time):
        raise _not_a_time(value)
    timestamp = parse_timestamp(str(value))
    if timestamp.date:
        raise InputError(f"{show(value)} has a date. Give the time of day alone.")
    return timestamp.time_ms


def time_flag(flag: str, text: str | None) -> int | None:
    return None if text is None else checked(flag, text, time_of_day)


def time_window(start: str | None, end: str | None) -> tuple[int, int]:
    """Read ``--from`` and ``--to``. By default they cover the whole service day."""
    from_ms, to_ms = time_flag("--from", start) or 0, time_flag("--to", end)
    to_ms = LONGEST_S * 1000 if to_ms is None else to_ms
    if to_ms <= from_ms:
        raise InputError(f"--to {end} is not after --from. Write a time after midnight like 25:10.")
    return from_ms, to_ms


def to_the_second(time_ms: int) -> str:
    """Write ``HH:MM:SS``, rounded down, so that no bus leaves before its printed time."""
    return format_clock(time_ms - time_ms % 1000)


def iso_date(value: object) -> datetime.date:
    with suppress(ValueError):
        return datetime.date.fromisoformat(str(value))
    raise InputError(f"{show(value)} is not a date. Write it as YYYY-MM-DD.")


def read_weekdays(days: str) -> set[int]:
    """Read days like ``mon-fri,sun``. A range may pass the week's end."""
    chosen: set[int] = set()
    for part in days.lower().split(","):
        first, _, last = part.partition("-")
        start, end = _weekday(first), _weekday(last or first)
        chosen.update((start + offset) % 7 for offset in range((end - start) % 7 + 1))
    return chosen


def _weekday(name: str) -> int:
    for number, day in enumerate(WEEKDAYS):
        if name.strip() in (day, day[:3]):
            return number
    raise InputError(f"--days: {show(name)} is not a day. Write days like mon-fri or sat,sun.")


def read_dates(written: Collection[str]) -> dict[str, datetime.date]:
    """Read all of a table's dates in the one order of year, month and day that fits them."""
    readings = []
    for order in ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y"):
        with suppress(ValueError):
            readings.append({text: _read_date(text, order) for text in written})
    if not readings:
        raise InputError(
            f"the dates, such as {show(min(written))}, are not all real dates written in one way. "
            "Write them as YYYY-MM-DD."
        )
    for text in sorted(written):
        if len({reading[text] for reading in readings}) > 1:
            raise InputError(
                f"the date {show(text)} may have the day or the month first. "
                "Write dates as YYYY-MM-DD."
            )
    return readings[0]


def choose_day(
    place: object, days: list[datetime.date], wanted: datetime.date | None, option: str, advice: str
) -> datetime.date:
    """Return the day that the user chose with `option`, or else the table's only day."""
    if wanted is None and len(days) > 1:
        message = f"{place}: has rows on {len(days)} days ({first_few(days)}). {advice}"
        raise FlagsNeeded(message, option, str(days[-1]))
    if wanted and wanted not in days:
        raise InputError(
            f"{place}: has no row on {option} {wanted}. Choose from {first_few(days)}."
        )
    return wanted or days[0]


def _read_date(text: str, order: str) -> datetime.date:
    return datetime.datetime.strptime(re.sub("[/.]", "-", text), order).date()


def _not_a_time(value: object) -> InputError:
    return InputError(f'{show(value)} is not a time. Write it like "08:05" or "08:05:30".')
