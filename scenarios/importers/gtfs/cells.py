"""Parse the kinds of value in a feed's cells."""

import datetime
from contextlib import suppress
from functools import lru_cache

from scenarios.checks.messages import show
from scenarios.checks.values import AMOUNT, LATITUDE, LONGITUDE
from scenarios.tables.numerals import parse_number
from scenarios.tables.times import time_of_day
from sim import InputError

time_ms = lru_cache(maxsize=1 << 16)(time_of_day)


def amount(cell: str) -> float:
    return AMOUNT(_number(cell))


def whole(cell: str) -> int:
    if (number := amount(cell)) != int(number):
        raise InputError(f"{show(cell)} is not a whole number. Give one.")
    return int(number)


def zero_or_one(cell: str) -> int:
    if (number := _number(cell)) not in (0, 1):
        raise InputError(f"{show(cell)} is neither 0 nor 1. Give one of them.")
    return int(number)


def latitude(cell: str) -> float:
    return LATITUDE(_number(cell))


def longitude(cell: str) -> float:
    return LONGITUDE(_number(cell))


def date(cell: str) -> datetime.date:
    with suppress(ValueError):
        return datetime.date.fromisoformat(cell)
    raise InputError(f"{show(cell)} is not a date. Write it as YYYYMMDD.")


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return parse_number(cell, None, ".")
