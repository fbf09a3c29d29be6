"""Find the stop that a user means by an id, a place or a name."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import accumulate, product
from pathlib import Path

from scenarios.checks.messages import show, show_few
from scenarios.tables.code_pages import CHECK_ENCODING, mistaken_code_pages
from scenarios.tables.text import has_code_page
from sim import Network, Route, Stop
from sim.errors import InputError, suggest

Journey = tuple[int, int]

_MOST_HINTS = 30
_NUMBER = re.compile(r"(\d{1,6})(?:[.,]0+)?")


class StopLookup:
    """A look-up gives indices into a route's stops. An id or a place comes before a name.

    With a `first_number`, labels instead count the stops along the route from that number.
    """

    _lacks = "the route has no stop"

    def __init__(self, route: Route, first_number: int | None = None) -> None:
        self._route, self._first_number, stops = route, first_number, route.stops
        self._reached_s = [0, *accumulate(link.run_s for link in route.links)]
        self._hints: dict[str, str] = {}
        self._by_id = {stop.id: index for index, stop in enumerate(stops)}
        self._by_place: dict[str, list[int]] = defaultdict(list)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for index, stop in enumerate(stops):
            self._by_name[stop.name].append(index)
            if stop.place:
                self._by_place[stop.place].append(index)

    def call(self, label: str) -> int:
        """Find the one call that a plan or a running time is about."""
        if self._first_number is None and label in self._by_id:
            return self._by_id[label]
        calls = self.calls(label)
        if len(calls) > 1:
            raise self._ambiguous(label, calls)
        return calls[0]

    def calls(self, label: str) -> Sequence[int]:
        """Find every call that would do for a rider who names `label`."""
        if self._first_number is not None:
            return [self._numbered(label, self._first_number)]
        if label in self._by_place:
            return self._by_place[label]
        if label in self._by_id:
            return [self._by_id[label]]
        if label not in self._by_name:
            raise InputError(f"{self._lacks} {show(label)}. {self._hint(label)}")
        calls = self._by_name[label]
        places = {self._route.stops[index].place for index in calls}
        if len(calls) > 1 and (len(places) > 1 or None in places):
            raise self._ambiguous(label, calls)
        return calls

    def journey(self, origins: Sequence[int], destinations: Sequence[int]) -> Journey | None:
        """Return the quickest ride between the calls at two stops, if a bus can serve one."""
        reached_s = self._reached_s
        rides = [
            (reached_s[end] - reached_s[start] + reached_s[-1] * (end < start), start, end)
            for start, end in product(origins, destinations)
            if start < end or (self._route.loop and start > end)
        ]
        return min(rides)[1:] if rides and origins != destinations else None

    @property
    def no_journey(self) -> str:
        """What is wrong with the destination of a row for which there is no `journey`."""
        return (
            "is the origin" if self._route.loop else "is the origin or comes before it on the line"
        )

    def matches(self, label: str) -> Sequence[int]:
        """Return `calls`, or none at all for a label that is unknown or ambiguous."""
        with suppress(InputError):
            return self.calls(label)
        return []

    def advice(self, path: Path, labels: Collection[str]) -> tuple[str, list[str]]:
        """Say what to do about an imported file in which some `labels` name no stop, with flags."""
        if self._first_number is not None:
            return f"Check that --stop-numbers {self._first_number} is the first stop's number.", []
        numbers = [int(number[1]) for label in labels if (number := _NUMBER.fullmatch(label))]
        if len(numbers) > len(labels) / 2:
            flags = ["--stop-numbers", str(min(*numbers, 1))]
            return (
                "If the file numbers the stops along the route, give the first stop's number: "
                f"{' '.join(flags)}."
            ), flags
        known = {*self._by_id, *self._by_place, *self._by_name}
        odd = sorted(label for label in labels if not label.isascii() and label not in known)
        may_be_misread = bool(odd) and has_code_page(path)
        if pages := mistaken_code_pages(odd[:_MOST_HINTS], known.__contains__):
            page = pages[may_be_misread]  # If this file is Unicode, the stops table was misread.
            advice = f"The names match in another code page: give --encoding {page}."
            return advice, ["--encoding", page]
        advice = "Use the ids of the stops table, or its names where they are unique."
        return advice + f" {CHECK_ENCODING}" * may_be_misread, []

    def _numbered(self, label: str, first: int) -> int:
        number, stops = _NUMBER.fullmatch(label), len(self._route.stops)
        if not number or not 0 <= int(number[1]) - first <= self._route.last_position:
            raise InputError(f"is not a stop number from {first} to {first + stops - 1}.")
        return (int(number[1]) - first) % stops

    def _hint(self, label: str) -> str:
        """Finding the nearest name is slow, and a wrong table has a million wrong names."""
        if label not in self._hints and len(self._hints) < _MOST_HINTS:
            known = dict.fromkeys([*self._by_id, *self._by_place, *self._by_name])
            self._hints[label] = suggest(label, known)
        return self._hints.get(label, "Use an id or a name from the stops table.")

    def _ambiguous(self, label: str, calls: Sequence[int]) -> InputError:
        ids = show_few(self._route.stops[index].id for index in calls)
        return InputError(f"{show(label)} may be any of the stops {ids}. Give one of those ids.")


class PlaceLookup(StopLookup):
    """A look-up of a network's places, which may also be named by the id or name of a stop."""

    _lacks = "the network has no place"

    def __init__(self, network: Network) -> None:
        places, self._itineraries = network.places, network.itineraries
        super().__init__(Route(tuple(Stop(place, place) for place in places), ()))
        stops = [stop for route in network.roads for stop in route.stops]
        named: dict[str, set[int]] = defaultdict(set)
        for stop in stops:
            for label in (stop.id, stop.name):
                named[label].add(self._by_id[stop.place or stop.id])
        self._by_name.update((label, sorted(found)) for label, found in named.items())

    def journey(self, origins: Sequence[int], destinations: Sequence[int]) -> Journey | None:
        ends = origins[0], destinations[0]
        return ends if self._itineraries.between(*ends) else None

    @property
    def no_journey(self) -> str:
        return "is the origin, or cannot be reached from it on any routes"
