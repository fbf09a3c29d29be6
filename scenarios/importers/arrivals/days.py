"""Choose the days to read, of the many that a file of stop times may cover."""

import datetime
from collections.abc import Callable, Sequence

from scenarios.checks.messages import at, first_few
from scenarios.tables.times import iso_date, read_weekdays
from sim import InputError

Choice = Callable[[Sequence[datetime.date]], Sequence[datetime.date]]
"""Picks some of a file's dates, or raises an `InputError` if none will do."""


def choose_days(text: str | None) -> Choice:
    """Read ``--days``: ``all``, or days of the week, dates and ranges of dates, with commas.

    By default, Monday to Friday are chosen if the file has any, since weekends have other traffic.
    """
    if text is None:
        return lambda dates: [date for date in dates if date.weekday() < 5] or dates
    parts = [part.strip() for part in text.split(",") if part.strip().lower() != "all"]
    named = [part for part in parts if not part[:1].isdigit()]
    weekdays = read_weekdays(",".join(named) if named else "mon-sun")
    with at("--days"):
        ends = [part.partition("..") for part in parts if part not in named]
        spans = [(iso_date(first), iso_date(last or first)) for first, _, last in ends]

    def choose(dates: Sequence[datetime.date]) -> Sequence[datetime.date]:
        within = (d for d in dates if not spans or any(a <= d <= b for a, b in spans))
        if chosen := [date for date in within if date.weekday() in weekdays]:
            return chosen
        raise InputError(f"has no day of --days {text}. Choose from {first_few(dates)}.")

    return choose
