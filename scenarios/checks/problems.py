"""What readers do with bad input: stop at the first problem, or note it and read on."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import TypeVar

from scenarios.checks.messages import MOST_LISTED
from sim.errors import InputError

T = TypeVar("T")


class Problems:
    """Raises each problem at once, unless told to `gather` them.

    A reader that gathers goes on with stand-ins, so its result is fit only for further checks.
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
        if len(self._listed[place]) < MOST_LISTED:
            self._listed[place].append(str(error))

    def attempt(self, read: Callable[[], T], place: str = "") -> T | None:
        """What `read` returns, or None if it raised a problem that was gathered."""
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
