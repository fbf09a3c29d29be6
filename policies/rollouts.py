"""Lets any policy ask what a hold or a skip is expected to cost."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from attrs import evolve, fields_dict

from sim import Costs, Decision, Lever, View, WaitFor
from sim.errors import suggest
from sim.model.clock import to_ms

if TYPE_CHECKING:
    from optimizers.rollout.pricing import Pricer

_MOST_DAYS = 256
_PRICES = [name for name in fields_dict(Costs) if name not in ("currency", "per_fleet_module")]


class Rollouts:
    """Prices options by simulating onward from the present, on `days` sampled days.

    Make one in your policy's constructor, since it follows one day of one route. `prices` replace
    those of the scenario, as in ``wait_per_min=3``. `levers` are those that later decisions are
    assumed to use.
    """

    def __init__(
        self, *, days: int = 32, levers: Lever = Lever.SKIPS | Lever.HOLDS, **prices: float
    ) -> None:
        if isinstance(days, bool) or not isinstance(days, Integral) or not 1 <= days <= _MOST_DAYS:
            raise ValueError(f"days is {days!r}. Give a whole number from 1 to {_MOST_DAYS}.")
        for name, price in prices.items():
            if name not in _PRICES:
                raise ValueError(f"{name!r} is no price. {suggest(name, _PRICES)}")
            if not (isinstance(price, Real) and 0 <= price < math.inf):
                raise ValueError(f"{name} is {price!r}. Give a number, 0 or more.")
        self._days: int = int(days)
        self._levers: Lever = levers
        self._prices: dict[str, Any] = prices
        self._pricer: Pricer | None = None
        self._day: object = None

    def hold_costs(
        self, view: View, holds: Iterable[float | WaitFor | Decision[float | WaitFor]]
    ) -> list[float]:
        """For each hold, in seconds, how much more the day is expected to cost than with none."""
        pricer = self._pricer_for(view, "hold", "hold_costs")
        return pricer.hold_costs(view, [_as_allowed(view, hold) for hold in holds], self._days)

    def skip_cost(self, view: View) -> float:
        """How much more a skip of the next stop is expected to cost; infinite if forbidden."""
        pricer = self._pricer_for(view, "skip_next", "skip_cost")
        return pricer.skip_cost(view, self._days) if view.can_skip else math.inf

    def _pricer_for(self, view: View, question: str, method: str) -> Pricer:
        if view.question != question:
            raise ValueError(f"{method} belongs in your method {question}, not in {view.question}.")
        if self._pricer is None or self._day is not view.rng:  # Each day has its own generator.
            from optimizers.rollout.pricing import start_pricer

            costs = evolve(view.scenario.costs, **self._prices)
            self._pricer, self._day = start_pricer(view, self._levers, costs), view.rng
        return self._pricer


def _as_allowed(view: View, hold: float | WaitFor | Decision[float | WaitFor]) -> int | WaitFor:
    """Cut a hold back as the dispatcher would. A length is returned in milliseconds."""
    value = hold.value if isinstance(hold, Decision) else hold
    seconds = min(max(float(value), 0), view.scenario.service.max_hold_s)
    if not isinstance(value, WaitFor):
        return to_ms(seconds)
    expected = (*view.overdue(), *view.coming(), *(each.rider for each in view.transfers()))
    ids = {rider.id for rider in value.riders}
    return WaitFor([rider for rider in expected if rider.id in ids], seconds)
