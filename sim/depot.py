"""The modules at one terminal."""

from bisect import insort

import simpy

from sim.model.supply import Claim
from sim.timeline import LAST, Timeline, Turn


class Depot:
    """Sets modules aside for each claim in order. One that `is_shared` serves several routes."""

    def __init__(self, env: Timeline, modules: int, is_shared: bool = False) -> None:
        self._env, self._is_shared = env, is_shared
        self.free = modules
        self.waiting: list[tuple[Claim, simpy.Event]] = []
        self.supplied: list[Claim] = []  # whose modules are not yet free again

    @property
    def spare(self) -> int:
        """The modules that a new claim could take now."""
        return max(self.free - sum(claim.modules for claim, _ in self.waiting), 0)

    def ask(self, claim: Claim) -> simpy.Event:
        """The event happens once the modules are set aside."""
        insort(
            self.waiting, (claim, event := simpy.Event(self._env)), key=lambda each: each[0].turn()
        )
        self._supply_in_turn()
        return event

    def hand_over(self, claim: Claim, home: "Depot") -> None:
        """A claim's modules are free again, at this terminal or another."""
        self.supplied.remove(claim)
        home.free += claim.modules
        home._supply_in_turn()

    def _supply_in_turn(self) -> None:
        if self._is_shared:
            Turn(self._env, 0, LAST).callbacks.append(lambda _: self._supply())
        else:
            self._supply()

    def _supply(self) -> None:
        while self.waiting and self.waiting[0][0].modules <= self.free:
            claim, event = self.waiting.pop(0)
            self.free -= claim.modules
            self.supplied.append(claim)
            event.succeed()
