"""Plan and simulate modular, reservation-based buses.

Names are imported on first use, so that the command's ``--help`` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios import load_scenario
    from simrun.api import Result, run
    from simrun.testing.checking import check_policy

__all__ = ["Result", "check_policy", "load_scenario", "run"]

_HOMES = {
    "Result": "simrun.api",
    "check_policy": "simrun.testing.checking",
    "load_scenario": "scenarios",
    "run": "simrun.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simrun' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
