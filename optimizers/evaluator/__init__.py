"""Prices plans in compiled code. `Evaluator` is the public interface, and the rest is private."""

from collections.abc import Sequence

from optimizers.evaluator.base_policy import BasePolicy
from optimizers.evaluator.tables import plan_to_rows
from sim import Day, Plan, Scenario, check_plan


class Evaluator:
    """Prices plans on some days, followed as written, exactly as SimPy would but far faster.

    The exception is promises, whose answers it forecasts. It is safe to use from several threads.
    """

    def __init__(
        self, scenario: Scenario, days: Sequence[Day], *, _base_policy: BasePolicy | None = None
    ) -> None:
        if not days:
            raise ValueError("An evaluator needs one or more days.")
        self._scenario = scenario
        self._tables = (_base_policy or BasePolicy()).tables(scenario, days)

    def cost(self, plan: Plan) -> float:
        """The mean total cost. A plan that breaks a planning rule raises `sim.InputError`."""
        return self.costs(plan)["total_cost"]

    def costs(self, plan: Plan) -> dict[str, float]:
        """The means of the costs, of the total minutes and of the unserved, named as metrics."""
        from optimizers.evaluator.whole_day import itemize

        check_plan(self._scenario, plan)
        rows = plan_to_rows(self._tables.rules, plan.trips)
        return itemize(self._scenario.costs, self._tables, rows)
