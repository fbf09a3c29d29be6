"""What one route's plan adds to the cost of a fleet that it shares with other routes.

A terminal needs as many modules as the peak of its deficit function. The search uses a smooth
maximum in place of that peak, so that it is also rewarded for lowering one of several equal peaks.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizers.evaluator.jit import helper, inner, kernel
from optimizers.evaluator.references import by_reference
from optimizers.evaluator.tables import MODULES, SLOT, Floats, Ints

MOST_CHANGE = 64  # modules by which the tables below reach in each direction


class FleetCost(NamedTuple):
    """The first index is 0 for the route's first terminal, and 1 for its last if that is another.

    A change is by how many modules a plan's deficit lies above that of the present plan.
    """

    weights: Floats = np.zeros((0, 1))  # [terminal, period]: its part in the smooth maximum now
    present: Ints = np.zeros((0, 1), np.int64)  # [terminal, period]: the present plan's steps
    steps: Ints = np.zeros((0, 1), np.int64)  # scratch space
    periods: Ints = np.zeros((2, 1), np.int64)  # [leaves or is free again, slot]
    growth: Floats = np.zeros((0, 1))  # [terminal, change]: the factor on a weight
    scale: Floats = np.zeros(0)  # [terminal]: the price of the logarithm of the weights' sum
    empty_runs: Floats = np.zeros((0, 1))  # [terminal, change at the day's end]: their cost


@inner
def _add_trips(fleet: FleetCost, rows: Ints, first: int, stop: int) -> None:
    for row in range(first, stop):
        slot, modules = rows[row, SLOT], rows[row, MODULES]
        fleet.steps[0, fleet.periods[0, slot]] += modules
        fleet.steps[len(fleet.steps) - 1, fleet.periods[1, slot]] -= modules


@helper
def edited_fleet_cost(
    fleet: FleetCost, rows: Ints, draft: Ints, edit: tuple[int, int, int]
) -> float:
    """The cost of a plan with an edit, above that of the present plan.

    The edit is the first trip that is replaced, how many are, and the rows of `draft` that do so.
    """
    cost, terminals = 0.0, len(fleet.weights)
    if terminals == 0:
        return cost
    for terminal in range(terminals):
        for period in range(fleet.steps.shape[1]):
            fleet.steps[terminal, period] = -fleet.present[terminal, period]
    _add_trips(fleet, rows, 0, edit[0])
    _add_trips(fleet, draft, 0, edit[2])
    _add_trips(fleet, rows, edit[0] + edit[1], len(rows))
    for terminal in range(terminals):
        change, total, column = 0, 0.0, MOST_CHANGE
        for period in range(fleet.steps.shape[1]):
            change += fleet.steps[terminal, period]
            column = min(max(change, -MOST_CHANGE), MOST_CHANGE) + MOST_CHANGE
            total += fleet.weights[terminal, period] * fleet.growth[terminal, column]
        cost += fleet.scale[terminal] * math.log(total) + fleet.empty_runs[terminal, column]
    return cost


@kernel
def _fleet_cost(fleet: FleetCost, rows: Ints) -> float:
    return edited_fleet_cost(by_reference(fleet), rows, rows, (0, 0, 0))


def fleet_cost(fleet: FleetCost, rows: Ints) -> float:
    return _fleet_cost(fleet, rows) if len(fleet.weights) else 0.0


NO_FLEET = FleetCost()
