"""Helpers that give every reader's messages the same shape: the place, the cause, the mend."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sim.errors import InputError, InputWarning

_MOST_CHARACTERS = 60
_MOST_ROWS = 5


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
    listed = ", ".join(str(item) for item in items[:_MOST_ROWS])
    return listed if len(items) <= _MOST_ROWS else f"{listed}, ..."
