"""``run.json``: what is needed to repeat a run."""

import hashlib
import json
import platform
import shlex
from importlib.metadata import version
from typing import Any

from simrun.running.experiment import Experiment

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
        "reps": experiment.reps,
        "seed": experiment.seed,
        "sha256": {
            str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in experiment.files
        },
        "versions": {
            "python": platform.python_version(),
            **{package: version(package) for package in ("simrun", "numba", "numpy", "simpy")},
        },
    }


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
    if experiment.time_limit_s is not None:
        words += ["--time-limit", str(experiment.time_limit_s)]
    return shlex.join([*words, "--reps", str(experiment.reps), "--seed", str(experiment.seed)])
