"""``simrun sweep``: a grid of policies and settings. Its folder keeps every cell for good."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from scenarios.checks.messages import warn
from scenarios.reading.network_review import plausibility_warnings
from simrun.results.folder import RUNS
from simrun.running.cluster import open_workers
from simrun.running.experiment import DEFAULT_POLICY
from simrun.running.fingerprint import digest
from simrun.running.given_plans import missing_control
from simrun.running.options import RunOptions
from simrun.running.plugins import REPLAY
from simrun.running.runner import Runner, RunResult
from simrun.running.store import Store
from simrun.studies.running import Policies, label_policies
from simrun.studies.sweep.grid import Axes, claim_folder, distinct_values, list_cells
from simrun.studies.sweep.page import write_sweep_page
from simrun.studies.sweep.table import summarize_sweep, tidy_rows
from simrun.studies.sweep.tuning import choose_best
from simrun.writing import Document, write_json, write_records

_MOST_CAUTIONS = 5
_FILES = ("sweep.csv", "report.html", "sweep.json")


def sweep(
    policies: Policies | None,
    axes: Axes,
    options: RunOptions,
    settings: Mapping[str, object] | None,
    **asked: Any,
) -> tuple[Document, list[dict[str, object]], Path | None]:
    """`asked` are arguments of `prepare`. Return the summary, the tidy table and the folder."""
    usual = DEFAULT_POLICY if asked.get("plan") is None else REPLAY
    entries, fixed = label_policies(policies or [usual]), dict(settings or {})
    axes, folder = distinct_values(axes, fixed), None
    cells = list_cells(entries, axes, fixed, asked)
    scenarios = {str(cell.settings): cell.run.experiment.scenario for cell in cells if cell.run}
    cautions = (each for scenario in scenarios.values() for each in plausibility_warnings(scenario))
    for caution in list(dict.fromkeys(cautions))[:_MOST_CAUTIONS]:
        warn(caution)
    uncontrolled = (
        f"Under {cell.policy}, {caution}"
        for cell in cells
        if cell.run and cell.run.experiment.plan
        for caution in missing_control(cell.run.experiment.plan, cell.run.experiment.policy.make())
    )
    for caution in dict.fromkeys(uncontrolled):
        warn(caution)
    with open_workers(options.jobs, options.scheduler) as workers:
        if options.saves:
            folder = options.out or RUNS / f"sweep-{digest(entries, axes, fixed, asked)[:10]}"
            claim_folder(folder, cells, _FILES, options.force)
        runner = Runner(workers, Store(folder), options.progress, keep_going=True)
        done = iter(runner.run([cell.run for cell in cells if cell.run], noun="cell"))
        results = [next(done) if cell.run else RunResult(error=cell.error) for cell in cells]
        again = Runner(workers, Store(folder), options.progress, keep_going=True)
        best = choose_best(cells, results, axes, again)
    found = summarize_sweep(cells, results, axes) | {"settings": fixed, "best": best}
    rows, store = tidy_rows(cells, results), Store(folder)
    store.write(_FILES[0], partial(write_records, records=rows))
    store.write(_FILES[1], partial(write_sweep_page, sweep=found))
    store.write(_FILES[2], partial(write_json, document=found))
    return found, rows, folder
