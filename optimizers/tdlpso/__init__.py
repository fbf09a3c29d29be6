"""T-DLPSO-TOPSIS, the bi-level particle swarm of Shen, Cao and Zhao (2025)."""

from optimizers.problem import Optimizer, Problem
from optimizers.tdlpso.parameters import Parameters


class Tdlpso(Parameters, Optimizer):
    """The published bi-level particle swarm.

    `w1` and `w2` weight operating cost and waiting cost in z1. `topsis_weights` weight running cost
    and ride time when one plan is picked from the lower level's front.
    """

    def optimize(self, problem: Problem) -> None:
        from optimizers.tdlpso.search import BilevelSearch

        BilevelSearch(self, problem).run()
