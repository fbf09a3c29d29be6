"""The particle swarms: one for a single objective, and one for the lower level's two."""

from collections.abc import Callable, Sequence

import numpy as np

from optimizers.evaluator.tables import Floats, Ints
from optimizers.tdlpso.encodings import Encoding
from optimizers.tdlpso.objectives import Objectives
from optimizers.tdlpso.pareto import Archive, Bools, dominates, in_units


class Particles:
    """The positions and velocities of a swarm, which starts at rest."""

    def __init__(self, encoding: Encoding, positions: Floats, rng: np.random.Generator) -> None:
        self._encoding = encoding
        self._rng = rng
        self.positions = encoding.repair(positions)
        self._velocities = np.zeros_like(self.positions)

    def step(self, pbest: Floats, gbest: Floats) -> None:
        here = self.positions
        draws = self._rng.random((2, *here.shape))
        self._velocities = self._encoding.coefficients.velocity(
            self._velocities, pbest - here, gbest - here, draws
        )
        moved = here + self._velocities
        self._encoding.mutate(moved, self._rng)
        self.positions = self._encoding.repair(moved)

    def plans(self) -> list[Ints]:
        return [self._encoding.rows(position) for position in self.positions]


class UpperSwarm:
    """Minimizes one objective. It chooses timetables, and also holds."""

    def __init__(self, particles: Particles, objective: Callable[[Sequence[Ints]], Floats]) -> None:
        self._particles = particles
        self._objective = objective
        self._plans = particles.plans()
        self._pbest = particles.positions.copy()
        self._values = objective(self._plans)

    @property
    def best(self) -> tuple[float, Ints]:
        """The lowest value so far, and its plan."""
        leader = self._values.argmin()
        return float(self._values[leader]), self._plans[leader]

    def step(self) -> None:
        self._particles.step(self._pbest, self._pbest[self._values.argmin()])
        plans = self._particles.plans()
        values = self._objective(plans)
        for particle in (values <= self._values).nonzero()[0]:
            self._pbest[particle] = self._particles.positions[particle]
            self._values[particle], self._plans[particle] = values[particle], plans[particle]


class LowerSwarm:
    """Finds a front of skip patterns for one timetable, on running cost and ride time.

    Both fall when riders are left at their stops. So a position is feasible only if it is no worse
    than the starting plan in z1 and in unserved riders. No other enters pbest or the archive.
    """

    def __init__(
        self, particles: Particles, objectives: Objectives, capacity: int, rng: np.random.Generator
    ) -> None:
        self._particles = particles
        self._objectives = objectives
        self._rng = rng
        self._start = objectives.score(particles.plans()[:1])
        self._pbest = particles.positions.copy()
        self._values = self._start.lower.repeat(len(self._pbest), axis=0)
        self._pbest_values = self._values.copy()
        self.archive = Archive(capacity, self._pbest[:1], self._start.lower)

    def step(self) -> None:
        particles, archive = self._particles, self.archive
        leaders = smallest_angle(self._values, archive.objectives)
        particles.step(self._pbest, archive.positions[leaders])
        scores = self._objectives.score(particles.plans())
        values = self._values = scores.lower
        feasible = (scores.z1 <= self._start.z1) & (scores.unserved <= self._start.unserved)
        coins = self._rng.random(len(values)) < 0.5
        moved = feasible & replaces_pbest(values, self._pbest_values, coins)
        self._pbest[moved], self._pbest_values[moved] = particles.positions[moved], values[moved]
        archive.add(particles.positions[feasible], values[feasible])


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
