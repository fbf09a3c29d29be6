"""Names a sweep's best cells, and scores them again on days that they were not chosen on.

The lowest of many noisy means tends to be too low, so the cost on new days is the one to report.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from attrs import evolve

from sim.results.metrics import Metrics
from simrun.running.runner import Run, Runner, RunResult
from simrun.running.summary import estimate, paired_difference
from simrun.studies.sweep.grid import PARAMETER, Axes, Cell
from simrun.studies.sweep.table import COST
from simrun.writing import Document

_MOST_VERDICTS = 12


def choose_best(
    cells: Sequence[Cell], results: Sequence[RunResult], axes: Axes, runner: Runner
) -> list[Document]:
    """For each setting of the scenario, the cheapest policy and parameters, and the runner-up.

    A sweep of scenario keys alone compares settings that nobody can choose between, and has none.
    """
    if axes and not any(key.startswith(PARAMETER) for key in axes):
        return []
    rivals: dict[str, dict[str, int]] = defaultdict(dict)
    for index, (cell, result) in enumerate(zip(cells, results, strict=True)):
        if cell.run and not result.error:
            rivals[repr(cell.scenario_settings)].setdefault(cell.run.key, index)
    pairs = [
        sorted(group.values(), key=lambda index: sum(_costs(results[index].records)))[:2]
        for group in rivals.values()
        if len(group) > 1
    ]
    runs = [_on_new_days(cells[index], results[index]) for pair in pairs for index in pair]
    scored = runner.run(runs, noun="check") if runs else []
    return [
        {"cell": best, "runner_up": second, **_scores(*scored[2 * number : 2 * number + 2])}
        for number, (best, second) in enumerate(pairs)
    ]


def _costs(records: Sequence[Metrics]) -> list[float]:
    return [record["total_cost"] or 0 for record in records]


def _on_new_days(cell: Cell, result: RunResult) -> Run:
    """The replications that follow the sweep's own, with the same plan if those shared one."""
    assert cell.run is not None
    experiment = cell.run.experiment
    plan = None if experiment.searches_each else result.plans[0]
    return Run(evolve(experiment, plan=plan, first_replication=experiment.replications.stop))


def _scores(best: RunResult, second: RunResult) -> Document:
    if error := best.error or second.error:
        return {"error": error}
    own, other = _costs(best.records), _costs(second.records)
    return {"total_cost": estimate(own), "runner_up_above": paired_difference(other, own)}


def verdicts(sweep: Document) -> Iterator[str]:
    cells, currency, reps = sweep["cells"], sweep["currency"], sweep["reps"]
    for choice in sweep["best"][:_MOST_VERDICTS]:
        best, second = (cells[choice[key]] for key in ("cell", "runner_up"))
        text = f"The best is {_name(best)}."
        if "error" in choice:
            yield f"{text} Scoring it on new days failed: {choice['error']}"
            continue
        above = choice["runner_up_above"]
        is_unclear = above["ci95"] is not None and abs(above["mean"]) <= above["ci95"]
        days = f"replications {reps + 1} to {2 * reps}" if reps > 1 else "replication 2"
        yield (
            f"{text} On {days}, which it was not chosen on, it costs "
            f"{COST.with_interval(choice['total_cost'])} {currency}. There the runner-up, "
            f"{_name(second)}, differs by {COST.with_interval(above, signed=True)}"
            f"{', which is not distinguishable from zero' * is_unclear}."
        )
    if len(sweep["best"]) > _MOST_VERDICTS:
        yield f"sweep.json has the best of all {len(sweep['best'])} settings."


def _name(cell: Document) -> str:
    """The policy as --policy takes it, and then the scenario's settings."""
    params = "".join(f",{key}={value}" for key, value in cell["params"].items())
    own = Cell("", cell["settings"]).scenario_settings
    under = " and ".join(f"{key}={value}" for key, value in own.items())
    return f"{cell['policy']}{params}" + f" under {under}" * bool(own)
