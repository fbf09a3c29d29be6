"""Plan and simulate modular, reservation-based buses.

Names are imported on first use, so that the command's ``--help`` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios import load_scenario
    from simrun.api.runs import Result, run
    from simrun.api.studies import StudyResult, compare, sweep
    from simrun.testing.checking import check_policy

__all__ = ["Result", "StudyResult", "check_policy", "compare", "load_scenario", "run", "sweep"]

_HOMES = {
    **dict.fromkeys(["Result", "run"], "simrun.api.runs"),
    **dict.fromkeys(["StudyResult", "compare", "sweep"], "simrun.api.studies"),
    "check_policy": "simrun.testing.checking",
    "load_scenario": "scenarios",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simrun' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
