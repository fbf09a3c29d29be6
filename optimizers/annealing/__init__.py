"""The default optimizer."""

from concurrent.futures import ThreadPoolExecutor

from optimizers.evaluator.base_policy import StandIn
from optimizers.problem import Optimizer, Problem
from sim import Plan
from sim.model.day import calm_day

_CALM_START_CARE = 0.3
_CALM_START_SHARE = 0.15


class Annealing(Optimizer):
    """Bi-level simulated annealing with incremental evaluation."""

    def optimize(self, problem: Problem) -> Plan | None:
        from optimizers.annealing.annealer import Annealer, cheapest
        from optimizers.annealing.calm_search import Ladder
        from optimizers.annealing.stages import Climber
        from optimizers.annealing.traffic_search import Weathering
        from optimizers.evaluator.tables import rows_to_plan

        climber, tables = Climber(problem), problem.evaluator._tables
        with ThreadPoolExecutor(problem.jobs) as threads:
            Annealer(tables, threads).compile()
            if len(problem.days) == 1:
                Ladder(climber, Annealer(tables, threads)).climb()
                return None
            calm = [calm_day(problem.scenario, problem.days[0].riders)]
            annealer = Annealer(StandIn().tables(problem.scenario, calm), threads)
            uppers = Ladder(climber, annealer, _CALM_START_CARE).upper_level(_CALM_START_SHARE)
            rows = Weathering(climber, threads).fit(cheapest(*uppers.values()).rows)
        return rows_to_plan(tables.rules, rows)
