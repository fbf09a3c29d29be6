"""``simrun.compare`` and ``simrun.sweep``."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from sim import InputWarning, Network, NetworkPlan, Plan, Scenario
from simrun.running.experiment import DEFAULT_OPTIMIZER, OptimizerLike
from simrun.running.options import RunOptions
from simrun.studies.compare import compare as run_comparison
from simrun.studies.compare.differences import to_records
from simrun.studies.compare.wording import comparison_cautions
from simrun.studies.running import Policies
from simrun.studies.sweep import sweep as run_sweep
from simrun.studies.sweep.table import sweep_cautions


@frozen(eq=False)
class StudyResult:
    """`summary` has means and intervals, and `metrics` has a row for each replication.

    After a sweep that chooses, `best` has each choice, with its cost on new days.
    """

    summary: pd.DataFrame
    metrics: pd.DataFrame
    folder: Path | None
    best: pd.DataFrame | None = None


def compare(
    scenario: str | Path | Scenario | Network,
    policies: Policies,
    *,
    baseline: str | None = None,
    hindsight: bool = False,
    reps: int = 10,
    seed: int = 0,
    plan: str | Path | Plan | NetworkPlan | None = None,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    effort: str = "normal",
    time_limit_s: float | None = None,
    settings: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    search_each: bool = False,
) -> StudyResult:
    """Do what ``simrun compare`` does. Only with `out` does it write files, and resume.

    `policies` is a list of what `run` takes as a policy, or a mapping from labels to those.
    """
    asked = {"scenario": scenario, "reps": reps, "seed": seed, "plan": plan, "settings": settings}
    search = {
        "optimizer": optimizer,
        "effort": effort,
        "time_limit_s": time_limit_s,
        "search_each": search_each,
    }
    options = _options(jobs, scheduler, out, force)
    found, folder = run_comparison(policies, baseline, options, hindsight, **asked, **search)
    rows = [
        {"policy": entry["policy"], "replication": number, **metrics}
        for entry in found["policies"]
        for number, metrics in enumerate(entry["runs"], start=1)
    ]
    return _result(to_records(found), rows, ["policy"], folder, comparison_cautions(found))


def sweep(
    scenario: str | Path,
    policies: Policies | None = None,
    vary: Mapping[str, Sequence[object]] | None = None,
    *,
    reps: int = 10,
    seed: int = 0,
    plan: str | Path | Plan | NetworkPlan | None = None,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    effort: str = "normal",
    time_limit_s: float | None = None,
    settings: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    search_each: bool = False,
) -> StudyResult:
    """Do what ``simrun sweep`` does. Only with `out` does it write files, and resume.

    `vary` maps scenario keys, or ``policy.NAME`` for a parameter, to their values.
    A cell that fails gives a warning.
    """
    asked = {"scenario": scenario, "reps": reps, "seed": seed, "plan": plan}
    search = {
        "optimizer": optimizer,
        "effort": effort,
        "time_limit_s": time_limit_s,
        "search_each": search_each,
    }
    options = _options(jobs, scheduler, out, force)
    found, rows, folder = run_sweep(policies, vary or {}, options, settings, **asked, **search)
    means = [
        {"policy": cell["policy"], **cell["settings"], "metric": metric, **estimate}
        for cell in found["cells"]
        for metric, estimate in cell.get("metrics", {}).items()
    ]
    result = _result(means, rows, ["policy", *found["varied"]], folder, sweep_cautions(found))
    best = [
        {"policy": cell["policy"], **cell["settings"], **choice.get("total_cost", {})}
        for choice in found["best"]
        for cell in [found["cells"][choice["cell"]]]
    ]
    return evolve(result, best=pd.DataFrame(best) if best else None)


def _options(jobs: int | None, scheduler: str | None, out: Any, force: bool) -> RunOptions:
    return RunOptions(jobs, scheduler, None if out is None else Path(out), force, out is not None)


def _result(
    means: list[Any], rows: list[Any], keys: list[str], folder: Path | None, cautions: Iterable[str]
) -> StudyResult:
    for caution in cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)
    summary = pd.DataFrame(means, columns=None if means else [*keys, "metric", "mean", "ci95"])
    summary = summary.astype({"mean": float, "ci95": float}).set_index(["metric", *keys])
    metrics = pd.DataFrame(rows).set_index([*keys, "replication"])
    return StudyResult(summary, metrics, folder)
