"""What the studies share: their policies, and a result folder that survives being stopped."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from scenarios.checks.messages import warn
from scenarios.reading.network_review import plausibility_warnings
from sim import Policy
from simrun.results.folder import RUNS, cannot_write, check_folder, result_folder
from simrun.running.cluster import open_workers
from simrun.running.experiment import Experiment, PolicyLike
from simrun.running.fingerprint import digest
from simrun.running.options import RunOptions
from simrun.running.plugins import split_parameters
from simrun.running.replication import Keep
from simrun.running.runner import Run, Runner, RunResult, keep_metrics
from simrun.running.store import Store

T = TypeVar("T")

Policies = Sequence[PolicyLike] | Mapping[str, PolicyLike]
Labelled = tuple[str, PolicyLike, dict[str, object]]
"""A policy's label in the results, the policy, and its parameters."""


def label_policies(policies: Policies) -> list[Labelled]:
    """A name is its own label. A class or an instance has the class's name, numbered if taken."""
    found: list[Labelled] = []
    for key in [policies] if isinstance(policies, str | type | Policy) else policies:
        policy = policies[str(key)] if isinstance(policies, Mapping) else key
        label = key if isinstance(key, str) else getattr(key, "__name__", type(key).__name__)
        if not isinstance(key, str) and any(label == each[0] for each in found):
            label = f"{label} {len(found) + 1}"
        named, params = split_parameters(policy) if isinstance(policy, str) else (policy, {})
        found.append((label, named, params))
    return found


def run_study(
    command: str,
    experiments: Sequence[Experiment],
    options: RunOptions,
    summarize: Callable[[list[RunResult]], T],
    writers: Mapping[str, Callable[[Path, T], object]],
    keep: Keep[Any] = keep_metrics,
) -> tuple[T, Path | None]:
    """Run the experiments, and write a file of their summary with each of the `writers`.

    Until the files are written, finished work is in a folder that is named after the arguments,
    so that the same command finds it. Return the summary and the result folder.
    """
    first, runs, names = experiments[0], [Run(each) for each in experiments], list(writers)
    for caution in plausibility_warnings(first.scenario):
        warn(caution)
    inputs = {path for each in experiments for path in each.files}
    policies = [(each.policy.name, each.policy.params) for each in experiments]
    asked = digest(first.arguments, first.seed, first.reps, first.effort, policies)
    unfinished = (options.out or RUNS) / f"unfinished-{command}-{asked[:10]}"
    new_folders = [each for each in (unfinished, *unfinished.parents) if not each.exists()]
    try:
        if options.saves:
            if options.out:
                check_folder(options.out, names, options.force, inputs)
            try:
                unfinished.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise cannot_write(unfinished.parent, error) from None
        with open_workers(options.jobs, options.scheduler) as workers:
            store = Store(unfinished if options.saves else None)
            summary = summarize(Runner(workers, store, options.progress).run(runs, keep))
        if not options.saves:
            return summary, None
        label = f"{first.scenario.name}-{command}"
        with result_folder(options.out, label, names, force=options.force) as (folder, files):
            for name, write in writers.items():
                write(files / name, summary)
        shutil.rmtree(unfinished, ignore_errors=True)
        return summary, folder
    finally:
        for folder in new_folders if options.saves else ():
            with suppress(OSError):
                folder.rmdir()  # only if it is empty
