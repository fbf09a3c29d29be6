"""Prices plans in compiled code. `Evaluator` is the public interface, and the rest is private."""

from collections.abc import Sequence
from functools import partial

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
        self._build = partial((_base_policy or BasePolicy()).tables, scenario, tuple(days))
        self._tables = self._build()

    def cost(self, plan: Plan) -> float:
        """The mean total cost. A plan that breaks a planning rule raises `sim.InputError`."""
        return self.costs(plan)["total_cost"]

    def costs(self, plan: Plan) -> dict[str, float]:
        """The means of the costs, of the total minutes and of the unserved, named as metrics."""
        from optimizers.evaluator.whole_day import itemize, run_trips

        check_plan(self._scenario, plan)
        rows = plan_to_rows(self._tables.rules, plan.trips)
        tables, trips = self._tables, run_trips(self._tables, rows)
        if trips.leave_ms.max(initial=0) >= tables.rules.latest_ms:  # too long a day for vectors
            tables = self._build(1)
            trips = run_trips(tables, rows)
        return itemize(self._scenario.costs, tables, trips, rows)
