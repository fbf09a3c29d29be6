"""Policies on the same days, and their paired differences from a baseline."""

from collections.abc import Sequence

from sim.results.metrics import Metrics
from simrun.results.record import describe
from simrun.running.experiment import Experiment
from simrun.running.summary import FORMAT, paired_difference, summarize
from simrun.writing import Document

JSON_NAME = "comparison.json"


def difference(runs: Sequence[Metrics], baseline: Sequence[Metrics], key: str) -> Document:
    """The mean and interval of the day-by-day differences. With one day, nothing can be told."""
    found = paired_difference([run[key] for run in runs], [run[key] for run in baseline])
    mean, ci95 = found["mean"], found["ci95"]
    return {**found, "distinguishable": None if mean is None or ci95 is None else abs(mean) > ci95}


def summarize_comparison(
    labels: Sequence[str],
    experiments: Sequence[Experiment],
    results: Sequence[Sequence[Metrics]],
    baseline: int,
) -> Document:
    """What ``comparison.json`` holds."""
    summaries = list(map(summarize, experiments, results))
    shared = {key: summaries[0][key] for key in ("scenario", "reps", "seed", "currency", "note")}
    policies = [
        {
            "policy": label,
            "command": describe(experiment)["command"],
            "metrics": summary["metrics"],
            "differences": {key: difference(runs, results[baseline], key) for key in runs[0]},
            "runs": summary["runs"],
        }
        for label, experiment, summary, runs in zip(
            labels, experiments, summaries, results, strict=True
        )
    ]
    shared["search_each"] = summaries[0]["search_each"]
    if experiments[-1].hindsight:
        shared["hindsight"] = len(policies) - 1
        for entry, runs in zip(policies[:-1], results, strict=False):
            entry["above_hindsight"] = difference(runs, results[-1], "total_cost")
    return {"format": FORMAT, **shared, "baseline": baseline, "policies": policies}


def verdict(difference: Document, less: str = "cheaper", more: str = "dearer") -> str:
    if difference["distinguishable"] is None:
        return "needs more replications"
    if not difference["distinguishable"]:
        return "not distinguishable from zero"
    return less if difference["mean"] < 0 else more


def to_records(comparison: Document) -> list[dict[str, object]]:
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
