"""Repair to the planning rules, along the last axes, for a whole swarm at once."""

import numpy as np

from optimizers.evaluator.tables import Floats
from optimizers.tdlpso.dominance import Bools


def repair_slots(wished: Floats, slots: int, min_gap: int) -> Floats:
    """Whole slots in order, in the window and `min_gap` apart. The trips must fit the window."""
    taken = min_gap * np.arange(wished.shape[-1])
    slack = np.maximum.accumulate(np.sort(np.rint(wished)) - taken, axis=-1)
    return np.asarray(np.clip(slack, 0, slots - 1 - taken.max(initial=0)) + taken)


def repair_skips(wished: Floats) -> Bools:
    """The skips, by trip and inner stop, whose wish is over a half and beats its neighbours'.

    Neighbours are the stops before and after, and that stop on the trips before and after.
    Of two equal wishes the earlier wins.
    """
    skips = wished > 0.5
    for wish, kept in ((wished, skips), (wished.swapaxes(-1, -2), skips.swapaxes(-1, -2))):
        later_wins = wish[..., 1:] > wish[..., :-1]
        kept[..., 1:] &= later_wins
        kept[..., :-1] &= ~later_wins
    return skips
