"""The turnout of a day: who books, cancels and comes, and when each of these becomes known."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from sim.model.clock import MINUTE_MS, NEVER
from sim.model.demand import Demand, Logged, Rider
from sim.model.pattern import Ints, Pattern, later_riders, parties

ADVANCE, SAME_DAY, WALK_UP = range(3)

# A table of parties has a row for each, with these columns.
(
    ORIGIN,
    DESTINATION,
    TIME,  # that is asked for
    KIND,
    KNOWN,  # when they book, or walk up
    CANCELS,  # when, or NEVER
    OFFSET,  # how long after the due time they come; NEVER for a no-show
    CAME,  # a logged time, which replaces that; otherwise -1
    SIZE,
    FIRST,  # the first member's index among the riders who have names; -1 if it was drawn
) = range(10)


class Turnout(Sequence[Rider]):
    """A day's riders, in the order in which they become known. No policy may see it.

    `parties` is the table above. The riders are made only when they are read, because a search
    samples hundreds of days and needs just the table.
    """

    def __init__(self, parties: Ints, named: Sequence[Rider]) -> None:
        self.parties = parties
        self._named = named

    @classmethod
    def of(cls, riders: Sequence[Rider]) -> "Turnout":
        """Plain riders are advance bookings who all come when they are due."""
        return riders if isinstance(riders, Turnout) else cls(_party_rows(riders), riders)

    @property
    def advance(self) -> tuple[Rider, ...]:
        return tuple(self._named[: self.parties[self.parties[:, KIND] == ADVANCE, SIZE].sum()])

    @cached_property
    def _riders(self) -> tuple[Rider, ...]:
        riders: list[Rider] = []
        numbers, taken = [0, 0, 0], {rider.id for rider in self._named}
        for row in self.parties.tolist():
            size, kind = row[SIZE], row[KIND]
            if row[FIRST] >= 0:
                riders += self._named[row[FIRST] : row[FIRST] + size]
                continue
            numbers[kind] += 1
            label = f"{'s' if kind == SAME_DAY else 'w'}{numbers[kind]}"
            for name in [label] if size == 1 else [f"{label}-{n + 1}" for n in range(size)]:
                while name in taken:
                    name += "x"
                party = label if size > 1 else None
                riders.append(Rider(name, row[ORIGIN], row[DESTINATION], row[TIME], party))
        return tuple(riders)

    def __len__(self) -> int:
        return int(self.parties[:, SIZE].sum())

    def __iter__(self) -> Iterator[Rider]:
        return iter(self._riders)

    @overload
    def __getitem__(self, index: int) -> Rider: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Rider, ...]: ...
    def __getitem__(self, index: Any) -> Any:
        return self._riders[index]

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Turnout) and np.array_equal(self.parties, other.parties)
        return is_alike and self._named == other._named  # type: ignore[attr-defined]


def advance_bookings(riders: Sequence[Rider]) -> tuple[Rider, ...]:
    return riders.advance if isinstance(riders, Turnout) else tuple(riders)


def arrival_ms(parties: Ints, due_ms: Ints | int) -> Ints:
    """When parties that are due at these times reach their stop, or NEVER."""
    came_ms = np.maximum(due_ms + parties[..., OFFSET], parties[..., KNOWN])
    came_ms = np.where(parties[..., CAME] >= 0, parties[..., CAME], came_ms)
    stays_away = (parties[..., OFFSET] == NEVER) | (parties[..., CANCELS] != NEVER)
    return np.where(stays_away, NEVER, came_ms)


class TurnoutSampler:
    """Draws turnouts for one set of advance bookings.

    Each of the four groups of riders can have a generator of its own, so that nothing that is
    drawn for one depends on the size of another.
    """

    GROUPS = 4

    def __init__(self, demand: Demand, advance: Sequence[Rider]) -> None:
        self._demand = demand
        self._same_day, self._walk_ups = later_riders(demand)
        log = demand.log or ()
        later = sorted((entry for entry in log if not entry.is_advance), key=_known_ms)
        self._named = (*advance, *(entry.rider for entry in later))
        self._advance = _party_rows(advance)
        self._later = _party_rows(self._named[len(advance) :])
        self._later[:, FIRST] += len(advance)
        for row in self._later:
            entry = later[row[FIRST] - len(advance)]
            row[KIND] = WALK_UP if entry.status == "walk-up" else SAME_DAY
            row[KNOWN] = _known_ms(entry)
        self._log = {entry.rider.id: entry for entry in log}

    def draw(self, *rngs: np.random.Generator) -> Turnout:
        """Give one generator, or one for each group."""
        for_advance, for_logged, for_same_day, for_walk_ups = (rngs * self.GROUPS)[: self.GROUPS]
        same_day = _drawn_rows(self._same_day, SAME_DAY, for_same_day)
        lead_ms = for_same_day.exponential(self._demand.lead_min * MINUTE_MS, len(same_day))
        same_day[:, KNOWN] = (same_day[:, TIME] - lead_ms.round()).clip(0)
        groups = [
            self._behave(self._advance, for_advance),
            self._behave(self._later, for_logged),
            self._behave(same_day, for_same_day),
            _drawn_rows(self._walk_ups, WALK_UP, for_walk_ups),
        ]
        rows = np.concatenate(groups)
        return Turnout(rows[np.argsort(rows[:, KNOWN], kind="stable")], self._named)

    def _behave(self, rows: Ints, rng: np.random.Generator) -> Ints:
        """Decide who cancels, who stays away, and how punctual the others are."""
        demand, rows = self._demand, rows.copy()
        chance, lead_ms, offset_ms = draw_behaviour(demand, rng, len(rows))
        cancels_ms = np.maximum(rows[:, TIME] - lead_ms, rows[:, KNOWN])
        cancels = chance < demand.cancel_share
        stays_away = ~cancels & (chance < demand.cancel_share + demand.no_show_share)
        for index, first in enumerate(rows[:, FIRST].tolist() if self._log else ()):
            if first >= 0 and (entry := self._log.get(self._named[first].id)):
                if entry.status is not None:
                    cancels[index] = entry.status == "cancelled"
                    stays_away[index] = entry.status == "no-show"
                if entry.cancelled_ms is not None:
                    cancels_ms[index] = entry.cancelled_ms
                if entry.came_ms is not None:
                    rows[index, CAME] = entry.came_ms
        rows[:, CANCELS] = np.where(cancels, cancels_ms, NEVER)
        rows[:, OFFSET] = np.where(stays_away, NEVER, offset_ms * (rows[:, KIND] != WALK_UP))
        return rows


def draw_behaviour(demand: Demand, rng: np.random.Generator, count: int) -> tuple[Any, Ints, Ints]:
    """For each booking: a uniform number, a cancellation's lead time, and an arrival's offset.

    They are drawn row by row, so that a longer list begins with the same numbers.
    """
    chance, lead, radius, angle = rng.random((count, 4)).T
    normal = np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * angle)  # Box-Muller
    lead_ms = -np.log1p(-lead) * demand.lead_min * MINUTE_MS
    offset_ms = 1000 * (demand.punctuality_s * normal - demand.early_s)
    return chance, lead_ms.round().astype(np.int64), offset_ms.round().astype(np.int64)


def _known_ms(entry: Logged) -> int:
    return entry.rider.time_ms if entry.booked_ms is None else entry.booked_ms


def _party_rows(riders: Sequence[Rider]) -> Ints:
    rows = [
        (r.origin, r.destination, r.time_ms, ADVANCE, 0, NEVER, 0, -1, len(party), party.start)
        for party in parties(riders)
        for r in [riders[party.start]]
    ]
    return np.array(rows, np.int64).reshape(-1, FIRST + 1)


def _drawn_rows(pattern: Pattern, kind: int, rng: np.random.Generator) -> Ints:
    drawn, times_ms = pattern.draw(rng)
    rows = new_parties(kind, times_ms, pattern.party[drawn])
    rows[:, ORIGIN], rows[:, DESTINATION] = pattern.origin[drawn], pattern.destination[drawn]
    return rows


def new_parties(kind: int, times_ms: Ints, sizes: Ints) -> Ints:
    """Rows for parties with no names, who become known at their time and come then."""
    rows = np.tile(np.array([0, 0, 0, kind, 0, NEVER, 0, -1, 0, -1], np.int64), (len(sizes), 1))
    rows[:, TIME] = rows[:, KNOWN] = times_ms
    rows[:, SIZE] = sizes
    return rows
