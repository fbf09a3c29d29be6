"""Pareto dominance and delta-dominance. Objectives lie along the last axis and are minimized."""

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
