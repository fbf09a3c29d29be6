"""Write and read ``run.json``, which holds what is needed to repeat a run."""

import json
import platform
import shlex
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sim import InputError
from simrun.running.experiment import Experiment
from simrun.running.given_plans import closest_reading, file_digest

FORMAT = 1


def describe(experiment: Experiment) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "command": _command(experiment),
        **experiment.arguments,
        "policy": experiment.policy.name,
        "params": dict(experiment.policy.params),
        "optimizer": experiment.optimizer.name,
        "effort": experiment.effort,
        "time_limit_s": experiment.time_limit_s,
        **({"search_each": True} if experiment.search_each else {}),
        "reps": experiment.reps,
        "seed": experiment.seed,
        "sha256": {str(path): file_digest(path) for path in experiment.files},
        "versions": {
            "python": platform.python_version(),
            **{package: version(package) for package in ("simrun", "numba", "numpy", "simpy")},
        },
    }


def read_record(run: Path) -> tuple[str, dict[str, object], int, bool, bool]:
    """Return a run's scenario, settings and seed, whether it was given its plan, and whether it
    was told to search for each day.

    Its files must not have changed.
    """
    advice = f"give --scenario and --plan {run / 'plan.json'} in place of the folder."
    try:
        record = json.loads((run / "run.json").read_bytes())
        source, settings, seed = record["scenario"], dict(record["settings"]), int(record["seed"])
        digests = dict(record["sha256"])
    except (OSError, ValueError, LookupError, TypeError, OverflowError):
        source = None
    if not isinstance(source, str) or seed < 0:
        raise InputError(
            f"{run}: has no run.json that names a scenario. Name the folder of one run, or {advice}"
        )
    if (found := closest_reading(run, source, settings, digests)) is None:
        raise InputError(
            f"{run}: its scenario, {source}, cannot be read from here or from a folder above the "
            f"run. Go to the folder in which the run was made, or {advice}"
        )
    source, settings, changed = found
    if changed:
        raise InputError(f"{changed[0]}: has changed since the run. Run it again, or {advice}")
    return source, settings, seed, record.get("plan") is not None, bool(record.get("search_each"))


def _command(experiment: Experiment) -> str | None:
    """The command line that gives the same run; None if it was given objects, not files."""
    arguments = experiment.arguments
    if experiment.is_from_objects:
        return None
    words = ["simrun", "--scenario", arguments["scenario"], "--policy", experiment.policy.name]
    for flag, values in (("--param", experiment.policy.params), ("--set", arguments["settings"])):
        for key, value in values.items():
            words += [flag, f"{key}={json.dumps('' if value is None else value, default=str)}"]
    if arguments["plan"] is not None:
        words += ["--plan", arguments["plan"]]
    else:
        words += ["--optimizer", experiment.optimizer.name, "--effort", experiment.effort]
    words += ["--search-each"] * experiment.search_each
    if experiment.time_limit_s is not None:
        words += ["--time-limit", str(experiment.time_limit_s)]
    return shlex.join([*words, "--reps", str(experiment.reps), "--seed", str(experiment.seed)])
