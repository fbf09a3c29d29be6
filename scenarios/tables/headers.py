"""Quote a header with care: in a table that has none, it is a rider's record with their card."""

import re
from collections.abc import Iterable

from scenarios.checks.messages import show

HIDDEN = "(hidden)"

_LONG_NUMBER = re.compile(r"\d{4}")
_TIME_OR_NUMBER = re.compile(r"\d[\d:.,/ tz+-]*(?:[ap]\.?m\.?|utc)?", re.IGNORECASE)


def is_record(header: Iterable[str]) -> bool:
    return any(map(_TIME_OR_NUMBER.fullmatch, header))


def may_be_card(cell: str) -> bool:
    return _LONG_NUMBER.search(cell) is not None


def show_name(cell: str) -> str:
    return HIDDEN if may_be_card(cell) else show(cell)
