"""Report bad input in one form: the place, the cause, and advice on what to do."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from sim import InputError, InputWarning

T = TypeVar("T")

_MOST_CHARACTERS = 60
_MOST_LISTED = 5


class FlagsNeeded(InputError):
    """An import cannot go on without more flags. `flags` are the best guess at them.

    `is_whole` is false if the user has to fill something in.
    """

    def __init__(self, message: str, *flags: str, is_whole: bool = True) -> None:
        super().__init__(message)
        self.flags, self.is_whole = flags, is_whole and bool(flags)


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise error from None


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def show(value: object) -> str:
    """Format a user's value for a message: quoted if text, on one line, and short."""
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def first_few(items: Sequence[object]) -> str:
    listed = ", ".join(str(item) for item in items[:_MOST_LISTED])
    return listed if len(items) <= _MOST_LISTED else f"{listed}, ..."


def show_few(values: Iterable[object]) -> str:
    return first_few([show(value) for value in values])


def counted(values: Collection[object], noun: str, which: str = "") -> str:
    """Count and list some values, as in ``2 stops that no trip serves ('A', 'B')``."""
    return f"{count(len(values), noun)} {which}".rstrip() + f" ({show_few(values)})"


class Problems:
    """This raises each problem at once, unless it is told to `gather` them.

    A reader that gathers goes on with dummy values, so its result is fit only for more checks.
    """

    def __init__(self, *, gather: bool = False) -> None:
        self._gather = gather
        self._counts: Counter[str] = Counter()
        self._listed: dict[str, list[str]] = defaultdict(list)

    def __len__(self) -> int:
        return self._counts.total()

    def add(self, error: InputError, place: str = "") -> None:
        """Of the problems that share a `place`, such as a column, only the first few are listed."""
        if not self._gather:
            raise error from None
        place = place or str(error)
        self._counts[place] += 1
        if len(self._listed[place]) < _MOST_LISTED:
            self._listed[place].append(str(error))

    def attempt(self, read: Callable[[], T], place: str = "") -> T | None:
        """Return what `read` does, or None if it raised a problem that was gathered."""
        try:
            return read()
        except InputError as error:
            self.add(error, place)
            return None

    def messages(self) -> list[str]:
        lines = []
        for place, listed in self._listed.items():
            lines += listed
            if more := self._counts[place] - len(listed):
                lines.append(f"{place}: and {more:,} more.")
        return list(dict.fromkeys(lines))


STOP_AT_FIRST = Problems()
