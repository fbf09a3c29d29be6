from policies.rollout_policy import RolloutPolicy
from sim import Lever


class Combined(RolloutPolicy):
    """Modular buses that both hold and skip."""

    levers = Lever.DEPARTURES | Lever.FORMATIONS | Lever.SKIPS | Lever.HOLDS
    road_levers = Lever.SKIPS | Lever.HOLDS
