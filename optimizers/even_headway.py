"""The cheapest even headway, rounded to the slot grid."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from optimizers.evaluator.fleet_cost import NO_FLEET, FleetCost, fleet_cost
from optimizers.evaluator.tables import MODULES, SLOT, Ints, Tables, blank_rows
from optimizers.evaluator.whole_day import cost_function

Spacing = tuple[int, int, int]  # trips, first slot, last slot

_STARTS = 3  # the coarse scan's best that are refined
_MOST_TRIPS = 10_000
_MOST_ON_A_LINE = 2_000  # a finer grid is scanned in strides


class EvenHeadways:
    """A search over trips, first departure and last departure, for buses of one size."""

    def __init__(
        self, tables: Tables, modules: int, trips: int | None = None, fleet: FleetCost = NO_FLEET
    ) -> None:
        self._fleet = fleet
        rules = self._rules = tables.rules
        self._tables, self._mean_cost = tables, cost_function(tables)
        self._modules = modules
        self._slots = range(rules.slots)
        most_trips = min((rules.slots - 1) // max(1, rules.min_gap_slots) + 1, _MOST_TRIPS)
        self._counts = range(trips, trips + 1) if trips else range(1, most_trips + 1)
        self._costs: dict[Spacing, float] = {}

    def rough(self) -> Ints:
        """A good even headway, from a few hundred evaluations."""
        return self._rows(self._descend(self._coarse_scan(4)[0]))

    def near(self, rows: Ints) -> Ints:
        """The cheapest found by a pattern search from another even headway."""
        start = (len(rows), int(rows[0, SLOT]), int(rows[-1, SLOT]))
        return self._rows(self._descend(self._descend(start)))

    def cheapest(self, budget: int) -> Ints:
        """The cheapest of all if they number `budget` or fewer.

        Otherwise the cheapest found: no change to one of the three numbers, and no small change
        to all of them, makes it cheaper.
        """
        if len(self._counts) * len(self._slots) * (len(self._slots) + 1) // 2 <= budget:
            return self._rows(self._best(product(self._counts, self._slots, self._slots)))
        radius = max(2, round((budget / 16) ** (1 / 3 if len(self._counts) > 1 else 1 / 2) / 2))
        best = self._best(self._descend(start) for start in self._coarse_scan(10)[:_STARTS])
        while (better := self._best([best, *self._lines(best), *self._box(best, radius)])) != best:
            best = better
        return self._rows(best)

    def _rows(self, spacing: Spacing) -> Ints:
        trips, first, last = spacing
        rows, gaps = blank_rows(self._rules, trips), max(1, trips - 1)
        rows[:, SLOT] = first + (2 * np.arange(trips) * (last - first) + gaps) // (2 * gaps)
        rows[:, MODULES] = self._modules
        return rows

    def _cost(self, spacing: Spacing) -> float:
        trips, first, last = spacing
        in_range = trips in self._counts and 0 <= first <= last < len(self._slots)
        if not in_range or last - first < (trips - 1) * self._rules.min_gap_slots:
            return float("inf")
        if spacing not in self._costs:
            rows = self._rows(spacing)
            self._costs[spacing] = self._mean_cost(rows) + fleet_cost(self._fleet, rows)
        return self._costs[spacing]

    def _best(self, spacings: Iterable[Spacing]) -> Spacing:
        return min(spacings, key=self._cost)

    def _coarse_scan(self, points: int) -> list[Spacing]:
        slots = np.unique(np.linspace(0, len(self._slots) - 1, points).astype(int)).tolist()
        counts = np.geomspace(self._counts[0], self._counts[-1], 2 * points).round().astype(int)
        return sorted(product(np.unique(counts).tolist(), slots, slots), key=self._cost)

    def _descend(self, spacing: Spacing) -> Spacing:
        """A pattern search, with steps that halve."""
        step = max(1, len(self._slots) // 8)
        while step:
            trips, first, last = spacing
            more = max(1, step * trips // len(self._slots))
            near = product((0, -more, more), (0, -step, step), (0, -step, step))
            better = self._best((trips + a, first + b, last + c) for a, b, c in near)
            spacing, step = better, step // 2 if better == spacing else step
        return spacing

    def _lines(self, spacing: Spacing) -> Iterator[Spacing]:
        trips, first, last = spacing
        prices, slots = self._tables.prices, self._slots[:: 1 + len(self._slots) // _MOST_ON_A_LINE]
        each, least = prices.trip + prices.module * self._modules, self._cost(spacing)
        counts = [count for count in self._counts if count * each < least]  # the rest cost more
        yield from product(counts[:: 1 + len(counts) // _MOST_ON_A_LINE], [first], [last])
        yield from product([trips], slots, [last])
        yield from product([trips], [first], slots)

    def _box(self, spacing: Spacing, radius: int) -> Iterator[Spacing]:
        trips, first, last = (range(value - radius, value + radius + 1) for value in spacing)
        return product(trips, first, last)
