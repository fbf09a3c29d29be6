"""Propose plans. numba is imported only when a plan is first evaluated."""

from optimizers.annealing import Annealing
from optimizers.driver import Search, optimize
from optimizers.evaluator import Evaluator
from optimizers.exhaustive import Exhaustive
from optimizers.problem import Optimizer, Problem
from optimizers.tdlpso import Tdlpso

__all__ = [
    "Annealing",
    "Evaluator",
    "Exhaustive",
    "Optimizer",
    "Problem",
    "Search",
    "Tdlpso",
    "optimize",
]

BY_NAME: dict[str, type[Optimizer]] = {
    "annealing": Annealing,
    "exhaustive": Exhaustive,
    "tdlpso": Tdlpso,
}
