"""A scenario in calm traffic, with the plans that the sections measure on."""

from functools import cached_property

from optimizers import optimize
from policies import Combined, Modular
from scenarios import load_scenario
from scenarios.reading.keys import CALM
from sim import draw_day, simulate


class Case:
    def __init__(self, source):
        self.source = source
        self.scenario = load_scenario(source, CALM)
        self.name = self.scenario.name
        self.day = draw_day(self.scenario)

    @cached_property
    def modular_plan(self):
        """Departures and formations alone, which SUMO can follow too."""
        return self.search(Modular.levers, effort="quick", jobs=2).plan

    @cached_property
    def combined_plan(self):
        return self.search(Combined.levers, effort="quick", jobs=2).plan

    def search(self, levers, **options):
        return optimize(self.scenario, [self.day], levers, **options)

    def replay(self, plan):
        """The metrics of one SimPy replication."""
        return simulate(self.scenario, plan, day=self.day).metrics
