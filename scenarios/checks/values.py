"""Check single values of a scenario file, a table or a plan.

Each check returns the value in the model's form. The caller adds the place to its errors.
"""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from attrs import frozen

from scenarios.checks.messages import at, show
from sim.errors import InputError, suggest

T = TypeVar("T")

FORMAT = 1
LONGEST_S = 72 * 3600


def checked(place: str, value: object, check: Callable[[object], T]) -> T:
    """Apply a check to the value of a flag or a key, which any error then names."""
    with at(place):
        return check(value)


@frozen
class Number:
    """Accept a number from `least` to `most`, and so neither NaN nor an infinity."""

    least: float = 0
    most: float = 10**12

    def __call__(self, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            advice = "Write digits, without quotes or a unit" if isinstance(value, str) else ""
            raise InputError(f"{show(value)} is not a number. {advice or 'Give one'}, {self.span}.")
        if not self.least <= value <= self.most:
            raise InputError(f"{show(value)} is out of range. Give a number {self.span}.")
        return value

    @property
    def span(self) -> str:
        return f"from {self.least:,} to {self.most:,}"


AMOUNT = Number()
LATITUDE, LONGITUDE = Number(-90, 90), Number(-180, 180)
SECONDS = Number(most=LONGEST_S)
POSITIVE_SECONDS = Number(least=0.001, most=LONGEST_S)


@frozen
class Count:
    """Accept a whole number from 1 to `most`, such as 3 or 3.0."""

    most: int

    def __call__(self, value: object) -> int:
        allowed = Number(least=1, most=self.most)
        number = allowed(value)
        if number != int(number):
            raise InputError(f"{show(value)} is not a whole number. Give one {allowed.span}.")
        return int(number)


whole_number = Count(most=100_000)


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{show(value)} is not a flag. Write true or false, without quotes.")
    return value


def text(value: object) -> str:
    """Accept text, or a whole number, since routes and stops are often called by one."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{show(value)} is not text. Write it in double quotes.")
    return str(value)


def one_of(choices: Collection[str]) -> Callable[[object], str]:
    def check(value: object) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{show(value)} is not a choice. {suggest(str(value), choices)}")
        return value

    return check


def format_number(value: object) -> int:
    number = whole_number(value)
    if number > FORMAT:
        raise InputError(
            f"this file is in format {number}, and this version of simrun reads format {FORMAT}. "
            "Upgrade simrun."
        )
    return number


def known_keys(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"unknown key {show(key)}. {suggest(key, known)}")
