from policies.rollout_policy import LookingAhead
from sim import Lever


class SkipOnly(LookingAhead):
    """Modular buses that skip stops where it pays."""

    levers = Lever.DEPARTURES | Lever.FORMATIONS | Lever.SKIPS
    road_levers = Lever.SKIPS
