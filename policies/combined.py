from policies.rollout_policy import LookingAhead
from sim import Lever


class Combined(LookingAhead):
    """Modular buses that both hold and skip."""

    levers = Lever.DEPARTURES | Lever.FORMATIONS | Lever.SKIPS | Lever.HOLDS
    road_levers = Lever.SKIPS | Lever.HOLDS
