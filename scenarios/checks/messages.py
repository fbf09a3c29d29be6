"""Helpers that give every reader's messages the same shape: the place, the cause, the advice."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from sim.errors import InputError, InputWarning

_MOST_CHARACTERS = 60
MOST_LISTED = 5


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def show(value: object) -> str:
    """A user's value as it appears in a message: quoted if text, on one line, and short."""
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def first_few(items: Sequence[object]) -> str:
    listed = ", ".join(str(item) for item in items[:MOST_LISTED])
    return listed if len(items) <= MOST_LISTED else f"{listed}, ..."


def show_few(values: Iterable[object]) -> str:
    return first_few([show(value) for value in values])


def counted(values: Collection[object], noun: str, which: str = "") -> str:
    """Count and list some values, as in ``2 stops that no trip serves ('A', 'B')``."""
    return f"{count(len(values), noun)} {which}".rstrip() + f" ({show_few(values)})"
