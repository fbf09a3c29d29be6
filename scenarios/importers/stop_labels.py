"""Stops as a user's own file calls them: by id, by name, or by number along the route."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress

from scenarios.reading.stop_names import StopNames
from sim.errors import InputError
from sim.model.route import Route

_NUMBER = re.compile(r"(\d{1,6})(?:[.,]0+)?")


class StopLabels:
    """With a `first_number`, labels count the stops from it, whatever their ids are."""

    def __init__(self, route: Route, first_number: int | None) -> None:
        self._route, self._first_number = route, first_number
        self._names = StopNames(route.stops)

    def calls(self, label: str) -> Sequence[int]:
        """The calls that a rider may mean by a label; none if it is unknown or ambiguous."""
        if self._first_number is None:
            with suppress(InputError):
                return self._names.calls(label)
        elif number := _NUMBER.fullmatch(label):
            position = int(number[1]) - self._first_number
            if 0 <= position <= self._route.last_position:
                return [position % len(self._route.stops)]
        return []

    def call(self, label: str) -> int:
        """The one call that a link leaves."""
        if self._first_number is None:
            return self._names.call(label)
        if not (calls := self.calls(label)):
            last = self._first_number + len(self._route.stops) - 1
            raise InputError(f"is not a stop number from {self._first_number} to {last}.")
        return calls[0]

    def advice(self, labels: Collection[str]) -> str:
        """What to do about labels of which some name no stop."""
        numbers = [int(number[1]) for label in labels if (number := _NUMBER.fullmatch(label))]
        if self._first_number is not None:
            return f"Check that --stop-numbers {self._first_number} is the first stop's number."
        if len(numbers) > len(labels) / 2:
            first = min(*numbers, 1)
            return (
                "If the file numbers the stops along the route, give the first stop's number: "
                f"--stop-numbers {first}."
            )
        return "Use the ids of the stops table, or its names where they are unique."
