"""Pareto fronts: dominance, the archive, and TOPSIS to pick one point.

Objectives lie along the last axis and are minimized.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from optimizers.evaluator.tables import Floats

Bools = NDArray[np.bool_]


def dominates(first: Floats, second: Floats) -> Bools:
    """Whether the first is no worse on every objective, and better on one."""
    return np.asarray((first <= second).all(axis=-1) & (first < second).any(axis=-1))


def delta_dominates(first: Floats, second: Floats, delta: Floats) -> Bools:
    """Whether the first, less delta, is no worse on every objective."""
    return np.asarray((first - delta <= second).all(axis=-1))


def adaptive_delta(front: Floats, capacity: int) -> Floats:
    """The front's range on each objective, over the archive's capacity."""
    return np.asarray(np.ptp(front, axis=0) / capacity)


def in_units(values: Floats, units: Floats) -> Floats:
    """Values over units. Where a unit is 0 the objective tells nothing apart, and gives 0."""
    return np.asarray(values / np.where(units > 0, units, np.inf))


class Archive:
    """The best positions so far, thinned on a grid and sorted by their first objective."""

    def __init__(self, capacity: int, positions: Floats, objectives: Floats) -> None:
        self._capacity = capacity
        self._keep(positions, objectives)

    def add(self, positions: Floats, objectives: Floats) -> None:
        if not dominates(self.objectives[:, None], objectives).any(axis=0).all():
            self._keep(
                np.concatenate([self.positions, positions]),
                np.concatenate([self.objectives, objectives]),
            )

    def _keep(self, positions: Floats, objectives: Floats) -> None:
        kept = non_dominated(objectives)
        delta = adaptive_delta(objectives[kept], self._capacity)
        kept = [kept[index] for index in one_per_cell(objectives[kept], delta)]
        kept = [kept[index] for index in thinned(objectives[kept], delta)[: self._capacity]]
        kept.sort(key=lambda index: objectives[index, 0])
        self.positions: Floats = positions[kept]
        self.objectives: Floats = objectives[kept]


def non_dominated(points: Floats) -> list[int]:
    """The Pareto front. This also removes whatever lies beyond the front's extreme points."""
    return [*map(int, np.flatnonzero(~dominates(points[:, None], points).any(axis=0)))]


def one_per_cell(front: Floats, delta: Floats) -> list[int]:
    """Each cell's extreme point if it has one, or else its point nearest the cell's corner."""
    scaled = in_units(front - front.min(axis=0), delta)
    cells = np.floor(scaled)
    to_corner = np.linalg.norm(scaled - cells, axis=1)
    winners: dict[tuple[float, ...], int] = {}
    for index in [*_extremes(front), *np.argsort(to_corner, kind="stable").tolist()]:
        winners.setdefault(tuple(cells[index]), index)
    return sorted(winners.values())


def thinned(front: Floats, delta: Floats) -> list[int]:
    """The extremes and then, nearest the ideal first, each point that none kept delta-dominates."""
    kept = _extremes(front)
    for index in np.argsort(in_units(front, delta).sum(axis=1), kind="stable").tolist():
        if not delta_dominates(front[kept], front[index], delta).any():
            kept.append(index)
    return kept


def _extremes(front: Floats) -> list[int]:
    return sorted(set(front.argmin(axis=0).tolist()))


def closeness(front: Floats, weights: Sequence[float]) -> Floats:
    """The TOPSIS score, from 0 at the worst of every objective to 1 at the best or alone."""
    weighted = in_units(front, np.linalg.norm(front, axis=0)) * np.array(weights)
    to_best = np.linalg.norm(weighted - weighted.min(axis=0), axis=1)
    to_worst = np.linalg.norm(weighted - weighted.max(axis=0), axis=1)
    return 1 - in_units(to_best, to_best + to_worst)
