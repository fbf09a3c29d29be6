"""The lower level's external archive: a front, thinned on a grid whose cells are delta wide."""

import numpy as np

from optimizers.evaluator.tables import Floats
from optimizers.tdlpso.dominance import adaptive_delta, delta_dominates, dominates, in_units


class Archive:
    """Positions, and their objectives row for row, in order of the first objective."""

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
