"""Several policies on the same days."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from simrun.cli import options

_NAMES = ("comparison.csv", "report.html", "comparison.json")


def compare(
    policies: Annotated[
        list[str],
        typer.Argument(
            metavar="POLICY...",
            help="Two or more, each as for --policy. Parameters follow commas: "
            "simple-control,alpha=0.3",
        ),
    ],
    baseline: Annotated[
        str | None,
        typer.Option(
            "--baseline", metavar="POLICY", help="What to compare with.", show_default="the first"
        ),
    ] = None,
    scenario: options.Scenario = "route300",
    reps: options.Reps = 10,
    seed: options.Seed = 0,
    plan: Annotated[
        Path | None,
        typer.Option(
            "--plan", metavar="FILE", help="Run every policy on this plan, with no search."
        ),
    ] = None,
    optimizer: options.Optimizer = "annealing",
    effort: options.Effort = "normal",
    time_limit: options.TimeLimit = None,
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Compare policies on the same days, by paired differences from a baseline."""
    from sim import InputError
    from simrun.cli import terminal
    from simrun.results.folder import result_folder
    from simrun.results.run_folder import to_json, write_json
    from simrun.results.sheets import write_records
    from simrun.running.cluster import on_cluster
    from simrun.running.experiment import prepare
    from simrun.running.summary import unserved_warning
    from simrun.running.workers import count_jobs
    from simrun.studies.compare import differences as comparison
    from simrun.studies.compare.page import write_comparison_page
    from simrun.studies.running import measure_all
    from simrun.studies.variants import split_variant

    labels = policies if baseline is None or baseline in policies else [baseline, *policies]
    if len(labels) < 2:
        raise InputError(
            "a comparison needs two policies or more. Try: simrun compare modular combined"
        )
    with redirect_stdout(sys.stderr), on_cluster(scheduler):
        cores, experiments = count_jobs(jobs), {}
        for label in dict.fromkeys(labels):
            name, params = split_variant(label)
            experiments[label] = prepare(
                scenario,
                name,
                params=params,
                reps=reps,
                seed=seed,
                plan=plan,
                optimizer=optimizer,
                effort=effort,
                time_limit_s=time_limit,
                settings=options.parse_pairs(settings),
            )
        title = f"{experiments[labels[0]].scenario.name}-compare"
        inputs = [path for experiment in experiments.values() for path in experiment.files]
        with result_folder(out, title, _NAMES, force=force, inputs=inputs) as (folder, files):
            with terminal.progress_bars() as bars:
                runs = measure_all(experiments, cores, lambda label: bars.stage(f"Running {label}"))
            found = comparison.compare(
                labels,
                [experiments[label] for label in labels],
                [runs[label] for label in labels],
                labels.index(baseline or labels[0]),
            )
            warnings = ((entry["policy"], unserved_warning(entry)) for entry in found["policies"])
            cautions = [f"Under {label}, {warning}" for label, warning in warnings if warning]
            write_records(files / "comparison.csv", comparison.to_records(found))
            write_comparison_page(files / "report.html", found, cautions)
            write_json(files / comparison.JSON_NAME, found)
    terminal.finish(to_json(found) if as_json else lambda: _print(found), cautions, folder)


def _print(found: dict[str, Any]) -> None:
    from simrun.cli.terminal import plain, print_heading, print_rows, results
    from simrun.studies import wording

    print_heading(found, f"{len(found['policies'])} policies")
    print_rows(wording.cost_table(found), left=(0, 4))
    results().print(plain("The baseline's service, and how the others differ from it:\n"))
    print_rows(wording.service_table(found))
    results().print(plain(f"Differences are paired, with 95% intervals. {wording.UNSURE_NOTE}"))
    results().print(plain(wording.comparison_lead(found), "bold"))
