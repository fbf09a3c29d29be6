"""Read times that are written as bare numbers, and tell which unit those are likely to have."""

import datetime
import re
from collections.abc import Collection

from scenarios.checks.messages import show, warn
from scenarios.checks.values import LONGEST_S
from scenarios.tables.times import DAY_MS, UNITS_S, Timestamp, service_time_ms, to_the_second
from sim import InputError

UNITS = (*UNITS_S, "h.mm", "hhmm", "days")

_DAY_S = DAY_MS // 1000
_SERIAL_EPOCH = datetime.date(1899, 12, 30)
_SERIALS = range(32_874, 73_051)  # a spreadsheet's numbers for the years 1990 to 2099
_LONGEST_SERIAL_SPAN = 400  # days. As seconds from midnight, times would span far more
_HOURS_AND_MINUTES = re.compile(r"[0-2]?\d[.,][0-5]\d")


def bare_timestamp(number: float, unit: str, written: str) -> Timestamp:
    """With the unit ``days``, a large number is a spreadsheet's date and time."""
    if unit == "days":
        days, seconds = divmod(round(min(number, 1e9) * _DAY_S), _DAY_S)
        if date := serial_date(days):
            return Timestamp(1000 * seconds, date)
        return Timestamp(service_time_ms(days * _DAY_S + seconds, written))
    if unit in UNITS_S:
        return Timestamp(service_time_ms(number * UNITS_S[unit], written))
    hours, minutes = divmod(round(min(number, 1e9) * (100 if unit == "h.mm" else 1), 6), 100)
    if minutes >= 60 or minutes != int(minutes):
        raise InputError(f"{show(written)} is not hours and minutes. Correct it, or its unit.")
    return Timestamp(service_time_ms(3600 * hours + 60 * minutes, written))


def serial_date(days: int) -> str | None:
    return str(_SERIAL_EPOCH + datetime.timedelta(days)) if days in _SERIALS else None


def settle_unit(cells: Collection[str], unit: str | None, place: object, option: str) -> str | None:
    """Return the unit of a column's bare `cells`: the given one, or that of a spreadsheet."""
    likely = likely_unit(cells) if cells else None
    if unit is None and likely == "days" and min(numbers := _numbers(cells)) > _SERIALS[0]:
        first = bare_timestamp(min(numbers), "days", "")
        warn(
            f"{place}: its times are read as a spreadsheet's dates, from {first.date} "
            f"{to_the_second(first.time_ms)}. If they count from midnight, give {option}."
        )
        return "days"
    if unit == "h" and likely == "h.mm" and any(4 * number % 1 for number in _numbers(cells)):
        warn(
            f"{place}: its times are read as decimal hours, so 7.30 is 07:18. If that should be "
            f"07:30, give h.mm for {option}."
        )
    return unit


def likely_unit(cells: Collection[str]) -> str:
    """Guess from the size of the numbers. It is for advice, since several units may fit."""
    numbers = _numbers(cells) or [0]
    least, most, middle = min(numbers), max(numbers), sorted(numbers)[len(numbers) // 2]
    has_fractions = sum(number % 1 > 0 for number in numbers) > len(numbers) / 2
    if (
        has_fractions
        and least > _SERIALS[0]
        and most < min(_SERIALS[-1], least + _LONGEST_SERIAL_SPAN)
    ):
        return "days"
    if middle > LONGEST_S:
        return "unix-ms" if middle > 1e11 else "unix-s"
    if middle < 30:
        fits = all(
            round(number % 1, 6) < 0.6 and round(100 * number, 6) % 1 == 0 for number in numbers
        )
        if fits and any(map(_HOURS_AND_MINUTES.fullmatch, cells)) and most >= 2:
            return "h.mm"
        return "days" if has_fractions and most < 2 else "h"
    is_clock = all(number % 100 < 60 for number in numbers) and not has_fractions and most < 3000
    if is_clock and (len(numbers) >= 12 or any(re.fullmatch(r"0\d{3}", cell) for cell in cells)):
        return "hhmm"
    return "min" if middle < 1800 else "s"


def unit_advice(unit: str) -> str:
    """Say what a unit means, to follow its name in a message."""
    return {
        "h.mm": "reads 7.30 as 07:30",
        "hhmm": "reads 730 as 07:30",
        "days": "reads a spreadsheet's numbers",
        "s": "counts seconds from midnight",
        "min": "counts minutes from midnight",
        "h": "counts decimal hours from midnight",
    }.get(unit, "counts from 1970, and needs --utc-offset")


def _numbers(cells: Collection[str]) -> list[float]:
    plain = (cell.replace(",", ".") for cell in cells)
    return [float(cell) for cell in plain if re.fullmatch(r"\d{1,20}(\.\d+)?", cell)]
