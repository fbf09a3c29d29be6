"""What a particle of the lower swarm flies towards: its own best, and an archive member."""

import numpy as np

from optimizers.evaluator.tables import Floats, Ints
from optimizers.tdlpso.dominance import Bools, dominates, in_units


def replaces_pbest(new: Floats, old: Floats, coins: Bools) -> Bools:
    """Whether each new position becomes pbest: the one that dominates does, or else by a coin."""
    return dominates(new, old) | (coins & ~dominates(old, new))


def smallest_angle(particles: Floats, front: Floats) -> Ints:
    """Each particle's gbest: the front's point at the smallest angle, seen from the ideal point.

    Objectives are measured in the front's ranges, so that their units do not matter.
    """
    ideal, ranges = front.min(axis=0), np.ptp(front, axis=0)
    members = in_units(front - ideal, ranges)
    directions = in_units(members, np.linalg.norm(members, axis=1, keepdims=True))
    alignment = (in_units(particles - ideal, ranges)[:, None] * directions).sum(axis=-1)
    return np.asarray(alignment.argmax(axis=1))
