"""The default optimizer."""

from concurrent.futures import ThreadPoolExecutor

from optimizers.evaluator.lanes import width
from optimizers.evaluator.tables import build_tables, rows_to_plan
from optimizers.problem import Optimizer, Problem
from sim import Plan
from sim.model.day import calm_day

_CALM_START_EFFORT, _CONTROLLED_START_EFFORT = 0.3, 0.05
_CALM_START_SHARE = 0.15


class Annealing(Optimizer):
    """Bi-level simulated annealing with incremental evaluation."""

    def optimize(self, problem: Problem) -> Plan | None:
        from optimizers.annealing.annealer import Annealer, cheapest
        from optimizers.annealing.calm_search import CalmSearch
        from optimizers.annealing.stages import StageRunner
        from optimizers.annealing.traffic_search import TrafficSearch, is_controlled

        runner, tables = StageRunner(problem), problem.evaluator._tables
        with ThreadPoolExecutor(problem.jobs) as threads:
            Annealer(tables, threads).compile()
            if len(problem.days) == 1:
                CalmSearch(runner, Annealer(tables, threads)).run()
                return None
            lanes = width(tables.batches.initial_states)  # so that the same machine code serves
            calm = [calm_day(problem.scenario, problem.days[0].riders)]
            annealer = Annealer(build_tables(problem.scenario, calm, lanes), threads)
            effort = _CONTROLLED_START_EFFORT if is_controlled(tables) else _CALM_START_EFFORT
            uppers = CalmSearch(runner, annealer, effort).upper_level(_CALM_START_SHARE)
            rows = TrafficSearch(runner, threads).run(cheapest(*uppers.values()).rows)
        return rows_to_plan(tables.rules, rows)
