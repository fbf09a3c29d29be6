"""Policies on the same days, and their paired differences from a baseline."""

from collections.abc import Sequence
from typing import Any

from sim.results.metrics import Metrics
from simrun.results.record import describe
from simrun.running.experiment import Experiment
from simrun.running.summary import FORMAT, estimate, summarize

JSON_NAME = "comparison.json"


def paired_difference(
    runs: Sequence[Metrics], baseline: Sequence[Metrics], key: str
) -> dict[str, Any]:
    """The mean and interval of the day-by-day differences. With one day, nothing can be told."""
    pairs = ((run[key], base[key]) for run, base in zip(runs, baseline, strict=True))
    found = estimate(own - base for own, base in pairs if own is not None and base is not None)
    mean, ci95 = found["mean"], found["ci95"]
    return {**found, "distinguishable": None if mean is None or ci95 is None else abs(mean) > ci95}


def compare(
    labels: Sequence[str],
    experiments: Sequence[Experiment],
    results: Sequence[Sequence[Metrics]],
    baseline: int,
) -> dict[str, Any]:
    """What ``comparison.json`` holds."""
    summaries = list(map(summarize, experiments, results))
    shared = {key: summaries[0][key] for key in ("scenario", "reps", "seed", "currency", "note")}
    policies = [
        {
            "policy": label,
            "command": describe(experiment)["command"],
            "metrics": summary["metrics"],
            "differences": {
                key: paired_difference(runs, results[baseline], key) for key in runs[0]
            },
            "runs": summary["runs"],
        }
        for label, experiment, summary, runs in zip(
            labels, experiments, summaries, results, strict=True
        )
    ]
    return {"format": FORMAT, **shared, "baseline": baseline, "policies": policies}


def verdict(difference: dict[str, Any], less: str = "cheaper", more: str = "dearer") -> str:
    if difference["distinguishable"] is None:
        return "needs more replications"
    if not difference["distinguishable"]:
        return "not distinguishable from zero"
    return less if difference["mean"] < 0 else more


def to_records(comparison: dict[str, Any]) -> list[dict[str, object]]:
    """A row for each policy and metric."""
    baseline = comparison["policies"][comparison["baseline"]]["policy"]
    return [
        {
            "policy": entry["policy"],
            "metric": key,
            **entry["metrics"][key],
            "baseline": baseline,
            "difference": difference["mean"],
            "difference_ci95": difference["ci95"],
            "distinguishable": difference["distinguishable"],
        }
        for entry in comparison["policies"]
        for key, difference in entry["differences"].items()
    ]
