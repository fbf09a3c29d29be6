"""TOPSIS: rank a front's points by how near the ideal and far from the worst they are."""

from collections.abc import Sequence

import numpy as np

from optimizers.evaluator.tables import Floats
from optimizers.tdlpso.dominance import in_units


def closeness(front: Floats, weights: Sequence[float]) -> Floats:
    """From 0 at the worst of every objective to 1 at the best. A lone point scores 1."""
    weighted = in_units(front, np.linalg.norm(front, axis=0)) * np.array(weights)
    to_best = np.linalg.norm(weighted - weighted.min(axis=0), axis=1)
    to_worst = np.linalg.norm(weighted - weighted.max(axis=0), axis=1)
    return 1 - in_units(to_best, to_best + to_worst)
