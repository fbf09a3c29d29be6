"""Find the stop that a user means by an id, a place or a name."""

from collections import defaultdict
from collections.abc import Sequence

from scenarios.checks.messages import first_few, show
from sim.errors import InputError, suggest
from sim.model.route import Stop

_MOST_HINTS = 30


class StopNames:
    """Looks up indices into a route's stops. An id or a place comes before a name."""

    def __init__(self, stops: Sequence[Stop]) -> None:
        self._stops = stops
        self._hints: dict[str, str] = {}
        self._by_id = {stop.id: index for index, stop in enumerate(stops)}
        self._by_place: dict[str, list[int]] = defaultdict(list)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for index, stop in enumerate(stops):
            self._by_name[stop.name].append(index)
            if stop.place:
                self._by_place[stop.place].append(index)

    def call(self, label: str) -> int:
        """The one call that a plan or a running time is about."""
        if label in self._by_id:
            return self._by_id[label]
        calls = self.calls(label)
        if len(calls) > 1:
            raise self._ambiguous(label, calls)
        return calls[0]

    def calls(self, label: str) -> Sequence[int]:
        """Every call that would do for a rider who names `label`."""
        if label in self._by_place:
            return self._by_place[label]
        if label in self._by_id:
            return [self._by_id[label]]
        if label not in self._by_name:
            raise InputError(f"the route has no stop {show(label)}. {self._hint(label)}")
        calls = self._by_name[label]
        places = {self._stops[index].place for index in calls}
        if len(calls) > 1 and (len(places) > 1 or None in places):
            raise self._ambiguous(label, calls)
        return calls

    def _hint(self, label: str) -> str:
        """Finding the nearest name is slow, and a wrong table has a million wrong names."""
        if label not in self._hints and len(self._hints) < _MOST_HINTS:
            known = dict.fromkeys([*self._by_id, *self._by_place, *self._by_name])
            self._hints[label] = suggest(label, known)
        return self._hints.get(label, "Use an id or a name from the stops table.")

    def _ambiguous(self, label: str, calls: Sequence[int]) -> InputError:
        ids = first_few([show(self._stops[index].id) for index in calls])
        return InputError(f"{show(label)} may be any of the stops {ids}. Give one of those ids.")
