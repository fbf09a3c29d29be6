from policies.rollout_policy import LookingAhead
from sim import Lever


class DwellOnly(LookingAhead):
    """Modular buses that hold for booked riders."""

    levers = Lever.DEPARTURES | Lever.FORMATIONS | Lever.HOLDS
    road_levers = Lever.HOLDS
