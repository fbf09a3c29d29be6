"""``simrun compare``: several policies on the same days."""

from pathlib import Path
from typing import Any

from scenarios.checks.messages import warn
from sim import InputError
from simrun.running.experiment import prepare
from simrun.running.given_plans import missing_control
from simrun.running.options import RunOptions
from simrun.running.runner import RunResult
from simrun.studies.compare.differences import JSON_NAME, summarize_comparison, to_records
from simrun.studies.compare.hindsight import LABEL, with_hindsight
from simrun.studies.compare.page import write_comparison_page
from simrun.studies.running import Policies, label_policies, run_study
from simrun.writing import Document, write_json, write_records


def compare(
    policies: Policies,
    baseline: str | None,
    options: RunOptions,
    hindsight: bool = False,
    **asked: Any,
) -> tuple[Document, Path | None]:
    """`asked` are the arguments of `prepare`. A baseline that is not listed comes first."""
    entries = label_policies(policies)
    is_from_hindsight = hindsight and baseline == LABEL
    if (
        baseline is not None
        and not is_from_hindsight
        and all(label != baseline for label, *_ in entries)
    ):
        entries = label_policies([baseline]) + entries
    if len(entries) + hindsight < 2:
        raise InputError(
            "a comparison needs two policies or more. Try: simrun compare modular combined"
        )
    labels = [label for label, *_ in entries]
    experiments = [prepare(policy=policy, params=params, **asked) for _, policy, params in entries]
    if hindsight:
        labels.append(LABEL)
        experiments.append(with_hindsight(experiments[0]))

    for label, experiment in zip(labels, experiments, strict=True):
        for caution in missing_control(experiment.plan, experiment.policy.make()):
            warn(f"Under {label}, {caution}")

    def summarize(results: list[RunResult]) -> Document:
        runs = [result.records for result in results]
        return summarize_comparison(labels, experiments, runs, labels.index(baseline or labels[0]))

    writers = {
        "comparison.csv": lambda path, found: write_records(path, to_records(found)),
        "report.html": write_comparison_page,
        JSON_NAME: write_json,
    }
    return run_study("compare", experiments, options, summarize, writers)
