"""Anneals a whole plan. Each round cuts the day into time windows, which run in parallel.

The windows depend on the plan and the seed alone, so any number of threads gives one result.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from math import fsum
from typing import NamedTuple

import numpy as np

from optimizers.annealing.editing import Bounds, Window, new_workspace
from optimizers.annealing.kernel import anneal
from optimizers.evaluator.fleet_cost import NO_FLEET, FleetCost, fleet_cost
from optimizers.evaluator.tables import CALLS, Ints, Tables, blank_rows
from optimizers.evaluator.whole_day import mean_cost, run_trips

_ROUND_MOVES = 2500  # for each window: short enough for Ctrl-C and the time limit
_FEW_MOVES = 400  # in a round, which is hardly worth setting up for less
_FROZEN = 2  # trips between two windows, which neither may change in that round
_SPARE_ROWS = 16
_REACH = 1  # In traffic, a move changes all later trips a little, but seldom what they cost.


class Priced(NamedTuple):
    cost: float
    rows: Ints


def cheapest(*plans: Priced) -> Priced:
    """The first of the cheapest. Differences of rounding alone do not count."""
    return min(plans, key=lambda plan: round(plan.cost, 6))


class Cooling(NamedTuple):
    initial: float
    final: float


class Annealer:
    """Anneals plans on one set of days.

    In calm traffic it stores each hold as its end time. A hold then still catches its booking when
    the bus comes a little sooner or later, and absorbs the change, so fewer trips need a new run.
    With a `fleet`, on which all trips depend, there is one window. It leaves the last trips alone.
    """

    def __init__(self, tables: Tables, threads: Executor, fleet: FleetCost = NO_FLEET) -> None:
        self.tables, self._fleet = tables, fleet
        self._is_calm = tables.batches.days == 1
        self._tables = tables._replace(rules=tables.rules._replace(holds_until=self._is_calm))
        self._round_moves = _ROUND_MOVES if self._is_calm else _ROUND_MOVES // 2
        self._fewest_rounds = 20 if self._is_calm else 6  # each begins by running every day
        self._threads = threads

    def compile(self) -> None:
        """Have the machine code ready, before any time limit begins to count."""
        nothing = Window(0, 0, Bounds(False, 1, 1, False, False))
        self._anneal_window(blank_rows(self._tables.rules, 0), 0, 0.0, nothing, 0)

    def price(self, rows: Ints) -> Priced:
        return Priced(mean_cost(self.tables, rows) + fleet_cost(self._fleet, rows), rows)

    def cool(
        self,
        start: Priced,
        bounds: Bounds,
        budget: int,
        cooling: Cooling,
        rng: np.random.Generator,
        time_used: Callable[[], float],
    ) -> Iterator[tuple[float, int, Priced]]:
        """Spend a budget of moves, while the temperature falls geometrically.

        Each round yields the share done, its moves and the best plan so far. The share is at least
        `time_used()`, so that the search finishes cooling within a time limit.
        """
        hot, cold = cooling
        current = Priced(start.cost, self._to_ends(start.rows))
        best, spent, done = start, 0, 0.0
        while done < 1:
            whole = [Window(0, max(0, len(current.rows) - _FROZEN), bounds)]
            windows = _cut(len(current.rows), bounds, rng) if self._fleet is NO_FLEET else whole
            if not self._is_calm:
                windows = [window._replace(reach=_REACH) for window in windows]
            each = budget // len(windows)
            moves = max(
                1, min(self._round_moves, each // self._fewest_rounds), min(_FEW_MOVES, each // 4)
            )
            temperature = hot * (cold / hot) ** done if hot else 0.0
            seeds = rng.integers(1 << 32, size=len(windows)).tolist()
            task = partial(self._anneal_window, current.rows, moves, temperature)
            spread = self._threads.map if len(windows) > 1 else map
            lasts, bests = zip(*spread(task, windows, seeds), strict=True)
            found = self._join(current, windows, bests, 0.0) if self._is_calm else None
            current = self._join(current, windows, lasts, temperature)
            found = found or cheapest(current, *bests)
            if found.cost < best.cost - 1e-6:
                best = Priced(found.cost, self._to_lengths(found.rows))
            spent += moves * len(windows)
            done = min(1.0, max(spent / budget, time_used()))
            yield done, moves * len(windows), best

    def descend(self, rows: Ints, window: Window, moves: int, seed: int) -> Ints:
        """Keep only the moves that help, within one window."""
        _, best = self._anneal_window(self._to_ends(rows), moves, 0.0, window, seed)
        return self._to_lengths(best.rows)

    def _anneal_window(
        self, rows: Ints, moves: int, temperature: float, window: Window, seed: int
    ) -> tuple[Priced, Priced]:
        """The last and the best plan of one window's round."""
        work, cost = new_workspace(self._tables, rows, _SPARE_ROWS)
        cost += fleet_cost(self._fleet, rows)
        change, best_change, count = anneal(
            self._tables, self._fleet, work, window, moves, temperature, seed
        )
        last = Priced(cost + change, work.rows[: work.trips[0]])
        return last, Priced(cost + best_change, work.best[:count])

    def _join(
        self, before: Priced, windows: list[Window], parts: tuple[Priced, ...], temperature: float
    ) -> Priced:
        """All windows' changes together, or the best alone if they conflict."""
        if len(parts) == 1:
            return parts[0]
        pieces, taken = [], 0
        for window, part in zip(windows, parts, strict=True):
            stop = window.stop + len(part.rows) - len(before.rows)
            pieces += [before.rows[taken : window.first], part.rows[window.first : stop]]
            taken = window.stop
        rows = np.concatenate(pieces)
        joined = Priced(mean_cost(self._tables, rows), rows)
        expected = before.cost + fsum(part.cost - before.cost for part in parts)
        return joined if joined.cost <= expected + 5 * temperature else cheapest(joined, *parts)

    def _to_ends(self, rows: Ints) -> Ints:
        return self._convert(rows, self.tables, lambda length, ready: ready + length)

    def _to_lengths(self, rows: Ints) -> Ints:
        most_ms = self._tables.rules.max_hold_ms
        return self._convert(rows, self._tables, lambda end, ready: (end - ready).clip(0, most_ms))

    def _convert(self, rows: Ints, tables: Tables, change: Callable[[Ints, Ints], Ints]) -> Ints:
        if not self._is_calm:
            return rows
        ready_ms = run_trips(tables, rows).ready_ms[0]
        converted, calls = rows.copy(), rows[:, CALLS:-1]
        converted[:, CALLS:-1] = np.where(calls > 0, change(calls, ready_ms), calls)
        return converted


def _cut(trips: int, bounds: Bounds, rng: np.random.Generator) -> list[Window]:
    """Windows of 30 trips or so, in an even number, with the cuts moved at random."""
    count = 1 if trips < 16 else 2 * min(8, max(1, trips // 60))
    cuts = (np.arange(1, count) + rng.uniform(-0.2, 0.2, count - 1)) * trips / count
    edges = [-_FROZEN, *(cuts - _FROZEN / 2).round().astype(int).tolist(), trips]
    return [Window(first + _FROZEN, stop, bounds) for first, stop in pairwise(edges)]
