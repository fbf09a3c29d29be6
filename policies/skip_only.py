from policies.rollout_policy import RolloutPolicy
from sim import Lever


class SkipOnly(RolloutPolicy):
    """Modular buses that skip stops where it pays."""

    levers = Lever.DEPARTURES | Lever.FORMATIONS | Lever.SKIPS
    road_levers = Lever.SKIPS
