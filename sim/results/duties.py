"""Each module's day, worked out from when the trips and the empty runs began and ended."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from sim.model.network import Terminals
from sim.results.records import Call


class Move(NamedTuple):
    """A trip, or an empty run, which has no `route` or `trip`. Its modules end up at `home`."""

    start_ms: int
    end_ms: int
    origin: str
    destination: str
    home: str
    modules: int
    route: str | None = None
    trip: int | None = None
    reason: str | None = None


class Duty(NamedTuple):
    """One module on one trip or empty run."""

    module: int
    move: Move


def trip_moves(route: str, ends: Terminals, calls: Sequence[Call]) -> Iterator[Move]:
    positions = calls[-1].position + 1 if calls else 1
    for first, last in zip(calls[::positions], calls[positions - 1 :: positions], strict=True):
        yield Move(first.arrive_ms, last.depart_ms, *ends, first.modules, route, first.trip)


def list_duties(moves: Iterable[Move], turnaround_ms: int) -> list[Duty]:
    """Number the modules from 1, and list the duties by module and time.

    Each move takes those that have been free longest at its terminal, and only then unused ones.
    """
    free: dict[str, list[tuple[int, int]]] = defaultdict(list)
    duties, used = [], 0
    for move in sorted(moves, key=lambda move: move.start_ms):
        here, taken = free[move.origin], list[int]()
        while len(taken) < move.modules:
            is_free = here and here[0][0] <= move.start_ms
            taken.append(heappop(here)[1] if is_free else (used := used + 1))
        for module in taken:
            heappush(free[move.home], (move.end_ms + turnaround_ms, module))
            duties.append(Duty(module, move))
    return sorted(duties, key=lambda duty: duty.module)
