"""A plan: when each trip leaves, how many modules it has, and where it skips and holds."""

from collections.abc import Iterable, Mapping

from attrs import field, frozen


def _to_skips(positions: Iterable[int]) -> frozenset[int]:
    return frozenset(positions)


def _to_holds(holds: Mapping[int, int] | Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    return tuple(sorted(pair for pair in dict(holds).items() if pair[1] != 0))


@frozen
class Trip:
    """One planned trip. `skips` are positions; `holds_ms` maps positions to hold times."""

    departure_ms: int
    modules: int
    skips: frozenset[int] = field(default=frozenset(), converter=_to_skips)
    holds_ms: tuple[tuple[int, int], ...] = field(default=(), converter=_to_holds)

    @property
    def departure_s(self) -> float:
        return self.departure_ms / 1000

    def hold_ms(self, position: int) -> int:
        """The planned hold at a position; 0 where there is none."""
        for held_at, hold_ms in self.holds_ms:
            if held_at == position:
                return hold_ms
        return 0


def _to_trips(trips: Iterable[Trip]) -> tuple[Trip, ...]:
    return tuple(trips)


@frozen
class Plan:
    """The day's trips, in order of departure.

    `made_for` names the policy whose holds or skips on the road the plan counts on, if any.
    """

    trips: tuple[Trip, ...] = field(converter=_to_trips)
    made_for: str | None = field(default=None, eq=False)
