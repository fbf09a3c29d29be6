"""The upper level's swarm, on one objective. It also chooses holds."""

from collections.abc import Callable, Sequence

from optimizers.evaluator.tables import Floats, Ints
from optimizers.tdlpso.flight import Flight


class UpperSwarm:
    """Every particle follows its own best position and the swarm's."""

    def __init__(self, flight: Flight, objective: Callable[[Sequence[Ints]], Floats]) -> None:
        self._flight = flight
        self._objective = objective
        self._plans = flight.plans()
        self._pbest = flight.positions.copy()
        self._values = objective(self._plans)

    @property
    def best(self) -> tuple[float, Ints]:
        """The lowest value so far, and its plan."""
        leader = self._values.argmin()
        return float(self._values[leader]), self._plans[leader]

    def step(self) -> None:
        self._flight.step(self._pbest, self._pbest[self._values.argmin()])
        plans = self._flight.plans()
        values = self._objective(plans)
        for particle in (values <= self._values).nonzero()[0]:
            self._pbest[particle] = self._flight.positions[particle]
            self._values[particle], self._plans[particle] = values[particle], plans[particle]
