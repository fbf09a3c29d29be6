"""Operator cost against waiting time."""

import math
import sys
from contextlib import redirect_stdout, suppress
from typing import Annotated, Any

import typer

from simrun.cli import options

_NAMES = ("tradeoff.csv", "tradeoff.png", "tradeoff.svg", "report.html", "tradeoff.json")


def tradeoff(
    scenario: options.Scenario = "route300",
    policy: Annotated[
        str, typer.Option("--policy", metavar="NAME", help="The policy of the modular buses.")
    ] = "modular",
    values: Annotated[
        str | None,
        typer.Option(
            "--values",
            metavar="A,B,...",
            help="The values of a minute's wait to plan for.",
            show_default="a quarter to eight times the scenario's",
        ),
    ] = None,
    reps: options.Reps = 10,
    seed: options.Seed = 0,
    optimizer: options.Optimizer = "annealing",
    effort: options.Effort = "normal",
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Plot operator cost against waiting, for modular buses and fixed buses of each size."""
    from simrun.cli import terminal
    from simrun.report.static import save_figure
    from simrun.results.folder import result_folder
    from simrun.results.run_folder import to_json, write_json
    from simrun.results.sheets import write_records
    from simrun.running.cluster import on_cluster
    from simrun.running.experiment import prepare
    from simrun.running.workers import count_jobs, spread
    from simrun.studies.running import measure_experiment
    from simrun.studies.tradeoff import savings as study
    from simrun.studies.tradeoff.page import tradeoff_figure, write_tradeoff_page
    from simrun.studies.variants import split_variant
    from simrun.studies.wording import tradeoff_cautions

    with redirect_stdout(sys.stderr), on_cluster(scheduler):
        cores, (name, params) = count_jobs(jobs), split_variant(policy)
        base = prepare(
            scenario,
            name,
            params=params,
            reps=reps,
            seed=seed,
            optimizer=optimizer,
            effort=effort,
            settings=options.parse_pairs(settings),
        )
        usual = [base.scenario.costs.wait_per_min * each for each in study.DEFAULT_MULTIPLES]
        points = list(study.points(base, _parse_values(values or ",".join(map(str, usual)))))
        title = f"{base.scenario.name}-tradeoff"
        with result_folder(out, title, _NAMES, force=force, inputs=base.files) as (folder, files):
            with terminal.progress_bars() as bars:
                runs = spread(measure_experiment, [(point.experiment,) for point in points], cores)
                results = list(bars.track(f"Making {len(points)} plans", runs, len(points)))
            found = study.trade_off(base, points, results)
            write_records(files / "tradeoff.csv", found["points"])
            for picture in ("tradeoff.png", "tradeoff.svg"):
                save_figure(tradeoff_figure(found), files / picture)
            write_tradeoff_page(files / "report.html", found)
            write_json(files / "tradeoff.json", found)
    result = to_json(found) if as_json else lambda: _print(found)
    terminal.finish(result, tradeoff_cautions(found), folder)


def _parse_values(text: str) -> list[float]:
    from sim import InputError

    with suppress(ValueError):
        values = sorted({float(part) for part in text.split(",")})
        if len(values) > 1 and all(0 <= value < math.inf for value in values):
            return values
    raise InputError(
        f"the values of waiting are {text!r}. Give two or more different numbers, 0 or above, "
        "such as --values 0.5,1,2,4."
    )


def _print(found: dict[str, Any]) -> None:
    from simrun.cli.terminal import plain, print_heading, print_rows, results
    from simrun.studies import wording

    print_heading(found, f"policy {found['policy']} against fixed buses")
    print_rows(wording.savings_table(found), left=())
    results().print(plain(f"Costs are in {found['currency']}, and values are for a minute."))
    results().print(plain(wording.tradeoff_lead(found), "bold"))
