"""The built-in policies. Each is written on `sim.Policy`, just as a user's own would be."""

from policies.combined import Combined
from policies.conventional import Conventional
from policies.dwell_only import DwellOnly
from policies.fixed_capacity import FixedCapacity
from policies.holding_laws import (
    BackwardHeadway,
    EvenHeadway,
    ForwardHeadway,
    MinimumHeadway,
    ScheduleHolding,
    SimpleControl,
)
from policies.modular import Modular
from policies.rollouts import Rollouts
from policies.skip_only import SkipOnly
from sim import Policy

__all__ = [
    "BackwardHeadway",
    "Combined",
    "Conventional",
    "DwellOnly",
    "EvenHeadway",
    "FixedCapacity",
    "ForwardHeadway",
    "MinimumHeadway",
    "Modular",
    "Rollouts",
    "ScheduleHolding",
    "SimpleControl",
    "SkipOnly",
]

BY_NAME: dict[str, type[Policy]] = {
    "conventional": Conventional,
    "fixed-capacity": FixedCapacity,
    "modular": Modular,
    "dwell-only": DwellOnly,
    "skip-only": SkipOnly,
    "combined": Combined,
    "schedule-holding": ScheduleHolding,
    "minimum-headway": MinimumHeadway,
    "forward-headway": ForwardHeadway,
    "simple-control": SimpleControl,
    "backward-headway": BackwardHeadway,
    "even-headway": EvenHeadway,
}
