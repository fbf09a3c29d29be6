"""``simrun reproduce``: the paper's scenarios, its Table 2, its claims and its figures."""

from pathlib import Path
from typing import Any

from attrs import evolve

from simrun.running.experiment import check_count, prepare
from simrun.running.options import RunOptions
from simrun.running.runner import RunResult
from simrun.studies.reproduce.design import choose_accountings, list_cases
from simrun.studies.reproduce.files import WRITERS, Reproduction, describe_study
from simrun.studies.reproduce.rows import Row, keep_riders, to_run
from simrun.studies.reproduce.study import assess
from simrun.studies.running import run_study


def reproduce(
    accounting: str, runs: int, options: RunOptions, **asked: Any
) -> tuple[Reproduction, Path | None]:
    """Each run of a case has a search and a day of its own. `asked` are arguments of `prepare`."""
    check_count("runs", runs, least=1)
    accountings = choose_accountings(accounting, asked["settings"])
    asked["reps"] = runs
    base = prepare(**asked)
    cases = [case for each in accountings for case in list_cases(base, each)]
    counts = [runs if case.can_vary else 1 for case in cases]
    experiments = [
        evolve(case.experiment, reps=1, first_replication=number)
        for case, count in zip(cases, counts, strict=True)
        for number in range(1, count + 1)
    ]

    def summarize(results: list[RunResult]) -> Reproduction:
        done = map(to_run, results)
        rows = [
            Row(case, tuple(next(done) for _ in range(count)) * (runs // count))
            for case, count in zip(cases, counts, strict=True)
        ]
        return Reproduction(base, describe_study(base, accounting), assess(rows))

    return run_study("reproduce", experiments, options, summarize, WRITERS, keep_riders)
