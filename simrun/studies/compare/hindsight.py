"""The hindsight reference: for each day, a plan that is searched with all of that day known."""

from attrs import evolve

from policies import Combined
from sim import Lever, Policy
from simrun.running.experiment import Experiment
from simrun.running.plugins import Plugin

LABEL = "hindsight"


class Hindsight(Policy):
    """Follows a plan that may use every lever."""

    levers = ~Lever.NONE


def with_hindsight(experiment: Experiment) -> Experiment:
    """A search cannot tell just how promises will turn out, so they need control on the road."""
    policy: Plugin[Policy] = Plugin(
        LABEL, Combined if experiment.scenario.has_promises else Hindsight
    )
    return evolve(
        experiment, policy=policy, plan=None, search_each=True, hindsight=True, is_from_objects=True
    )
