"""How particles move, at either level."""

from typing import NamedTuple, Protocol

import numpy as np

from optimizers.evaluator.tables import Floats, Ints


class Encoding(Protocol):
    """What a swarm's positions mean. Arrays have a row for each particle."""

    def disturb(self, positions: Floats, rng: np.random.Generator) -> None:
        """Turbulence: change a gene or two of each particle, in place."""

    def repair(self, positions: Floats) -> Floats:
        """Positions close to these that keep the planning rules."""

    def rows(self, position: Floats) -> Ints:
        """The plan that one repaired position stands for."""


class Coefficients(NamedTuple):
    inertia: float
    cognitive: float
    social: float

    def velocity(self, old: Floats, to_pbest: Floats, to_gbest: Floats, draws: Floats) -> Floats:
        """The next velocity. `draws` holds two uniform numbers for each gene."""
        pull = self.cognitive * draws[0] * to_pbest + self.social * draws[1] * to_gbest
        return np.asarray(self.inertia * old + pull)


class Flight:
    """The positions and velocities of a swarm, which starts at rest."""

    def __init__(
        self,
        encoding: Encoding,
        coefficients: Coefficients,
        positions: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._encoding = encoding
        self._coefficients = coefficients
        self._rng = rng
        self.positions = encoding.repair(positions)
        self._velocities = np.zeros_like(self.positions)

    def step(self, pbest: Floats, gbest: Floats) -> None:
        here = self.positions
        draws = self._rng.random((2, *here.shape))
        self._velocities = self._coefficients.velocity(
            self._velocities, pbest - here, gbest - here, draws
        )
        moved = here + self._velocities
        self._encoding.disturb(moved, self._rng)
        self.positions = self._encoding.repair(moved)

    def plans(self) -> list[Ints]:
        return [self._encoding.rows(position) for position in self.positions]
