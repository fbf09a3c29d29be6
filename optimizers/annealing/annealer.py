"""Anneals a whole plan. Each round cuts the day into stretches, which threads work on at once.

The stretches depend on the plan and the seed alone, so any number of threads gives one result.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from math import fsum
from typing import NamedTuple

import numpy as np

from optimizers.annealing.drafting import Freedom, Reach
from optimizers.annealing.editing import open_desk
from optimizers.annealing.kernel import anneal
from optimizers.evaluator.tables import CALLS, Ints, Tables, blank_rows
from optimizers.evaluator.whole_day import all_states, mean_cost

_ROUND_MOVES = 2500  # for each stretch: short enough for Ctrl-C and the time limit
_FROZEN = 2  # trips between two stretches, which neither may change in that round
_SPARE_ROWS = 16


class Priced(NamedTuple):
    cost: float
    rows: Ints


def cheapest(*plans: Priced) -> Priced:
    """The first of the cheapest. Differences of rounding alone do not count."""
    return min(plans, key=lambda plan: round(plan.cost, 6))


class Cooling(NamedTuple):
    """So many moves, while the temperature falls geometrically from `hot` to `cold`."""

    moves: int
    hot: float
    cold: float


class Annealer:
    """In calm traffic it keeps each hold as the moment at which it ends.

    A hold sized to catch a booking then still catches it when the bus comes a little sooner or
    later, and a change upstream dies out at the hold, which makes moves both kinder and cheaper.
    """

    def __init__(self, tables: Tables, threads: Executor) -> None:
        self.tables = tables
        days = len(tables.road.traffic)
        self._tables = tables._replace(rules=tables.rules._replace(holds_until=days == 1))
        self._round_moves = _ROUND_MOVES if days == 1 else _ROUND_MOVES // 2
        self._fewest_rounds = 20 if days == 1 else 6  # each begins by running every day
        self._threads = threads

    def compile(self) -> None:
        """Have the machine code ready, before any time limit begins to count."""
        nothing = Reach(0, 0, Freedom(False, 1, 1, False, False))
        self._anneal_stretch(blank_rows(self._tables.rules, 0), 0, 0.0, nothing, 0)

    def price(self, rows: Ints) -> Priced:
        return Priced(mean_cost(self.tables, rows), rows)

    def cool(
        self,
        start: Priced,
        freedom: Freedom,
        cooling: Cooling,
        rng: np.random.Generator,
        hurry: Callable[[], float],
    ) -> Iterator[tuple[float, int, Priced]]:
        """After each round, yield the share done, the round's moves and the best plan so far.

        `hurry` gives a share that must count as done, so that a time limit ends the search cold.
        """
        current = Priced(start.cost, self._to_ends(start.rows))
        best, spent, done = start, 0, 0.0
        while done < 1:
            reaches = _cut(len(current.rows), freedom, rng)
            moves = max(
                1, min(self._round_moves, cooling.moves // (self._fewest_rounds * len(reaches)))
            )
            heat = cooling.hot * (cooling.cold / cooling.hot) ** done if cooling.hot else 0.0
            seeds = rng.integers(1 << 32, size=len(reaches)).tolist()
            work = partial(self._anneal_stretch, current.rows, moves, heat)
            spread = self._threads.map if len(reaches) > 1 else map
            lasts, bests = zip(*spread(work, reaches, seeds), strict=True)
            found = (
                self._join(current, reaches, bests, 0.0) if self._tables.rules.holds_until else None
            )
            current = self._join(current, reaches, lasts, heat)
            found = found or cheapest(current, *bests)
            if found.cost < best.cost - 1e-6:
                best = Priced(found.cost, self._to_lengths(found.rows))
            spent += moves * len(reaches)
            done = min(1.0, max(spent / cooling.moves, hurry()))
            yield done, moves * len(reaches), best

    def settle(self, rows: Ints, reach: Reach, moves: int, seed: int) -> Ints:
        """Keep only the moves that help, within one stretch, on sampled days."""
        return self._anneal_stretch(rows, moves, 0.0, reach, seed)[1].rows

    def _anneal_stretch(
        self, rows: Ints, moves: int, heat: float, reach: Reach, seed: int
    ) -> tuple[Priced, Priced]:
        """The last and the best plan of one stretch's round."""
        desk, cost = open_desk(self._tables, rows, _SPARE_ROWS)
        best = desk.rows.copy()
        change, best_change, count = anneal(self._tables, desk, reach, best, moves, heat, seed)
        last = Priced(cost + change, desk.rows[: desk.trips[0]])
        return last, Priced(cost + best_change, best[:count])

    def _join(
        self, before: Priced, reaches: list[Reach], parts: tuple[Priced, ...], heat: float
    ) -> Priced:
        """All stretches' changes together, or the best alone if they get in each other's way."""
        if len(parts) == 1:
            return parts[0]
        pieces, taken = [], 0
        for reach, part in zip(reaches, parts, strict=True):
            stop = reach.stop + len(part.rows) - len(before.rows)
            pieces += [before.rows[taken : reach.first], part.rows[reach.first : stop]]
            taken = reach.stop
        rows = np.concatenate(pieces)
        joined = Priced(mean_cost(self._tables, rows), rows)
        expected = before.cost + fsum(part.cost - before.cost for part in parts)
        return joined if joined.cost <= expected + 5 * heat else cheapest(joined, *parts)

    def _to_ends(self, rows: Ints) -> Ints:
        if not self._tables.rules.holds_until:
            return rows
        return self._with_holds(rows, self.tables, lambda length, ready: ready + length)

    def _to_lengths(self, rows: Ints) -> Ints:
        if not self._tables.rules.holds_until:
            return rows
        most_ms = self._tables.rules.max_hold_ms
        return self._with_holds(
            rows, self._tables, lambda end, ready: (end - ready).clip(0, most_ms)
        )

    @staticmethod
    def _with_holds(rows: Ints, tables: Tables, convert: Callable[[Ints, Ints], Ints]) -> Ints:
        ready_ms = all_states(tables, rows)[:, tables.layout.ready : tables.layout.leave]
        converted, calls = rows.copy(), rows[:, CALLS:-1]
        converted[:, CALLS:-1] = np.where(calls > 0, convert(calls, ready_ms), calls)
        return converted


def _cut(trips: int, freedom: Freedom, rng: np.random.Generator) -> list[Reach]:
    """Stretches of 30 trips or so, in an even number, with the cuts moved at random."""
    stretches = 1 if trips < 16 else 2 * min(8, max(1, trips // 60))
    cuts = (np.arange(1, stretches) + rng.uniform(-0.2, 0.2, stretches - 1)) * trips / stretches
    edges = [-_FROZEN, *(cuts - _FROZEN / 2).round().astype(int).tolist(), trips]
    return [Reach(first + _FROZEN, stop, freedom) for first, stop in pairwise(edges)]
