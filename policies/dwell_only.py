from policies.rollout_policy import RolloutPolicy
from sim import Lever


class DwellOnly(RolloutPolicy):
    """Modular buses that hold for booked riders."""

    levers = Lever.DEPARTURES | Lever.FORMATIONS | Lever.HOLDS
    road_levers = Lever.HOLDS
