"""A grid over policies and scenario keys."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simrun.cli import options

if TYPE_CHECKING:
    from simrun.studies.sweep.grid import Cell
    from simrun.studies.sweep.running import Runs
    from simrun.studies.sweep.store import Store


def sweep(
    scenario: options.Scenario = "route300",
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="A policy, with any parameters after commas. Repeatable.",
            show_default="combined",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary", metavar="TABLE.KEY=A,B,...", help="A key and its values. Repeatable."
        ),
    ] = None,
    reps: options.Reps = 10,
    seed: options.Seed = 0,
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
    """Run a grid of policies and settings. If it stops, the same command goes on from there.

    Try: simrun sweep --policy fixed-capacity --policy modular --vary demand.scale=0.5,1,2
    """
    from simrun.cli import terminal
    from simrun.results.run_folder import to_json, write_json
    from simrun.results.sheets import write_records
    from simrun.running.cluster import on_cluster
    from simrun.running.experiment import DEFAULT_POLICY, prepare
    from simrun.running.fingerprint import digest
    from simrun.running.workers import count_jobs
    from simrun.studies.sweep.grid import list_cells, parse_axes
    from simrun.studies.sweep.page import write_sweep_page
    from simrun.studies.sweep.store import Store
    from simrun.studies.sweep.table import summarize_sweep, sweep_cautions, tidy_rows

    with redirect_stdout(sys.stderr), on_cluster(scheduler):
        cores, fixed = count_jobs(jobs), options.parse_pairs(settings)
        axes = parse_axes(vary or [], fixed)
        search = {"optimizer": optimizer, "effort": effort, "time_limit_s": time_limit}
        set_up = partial(prepare, reps=reps, seed=seed, **search)  # type: ignore[arg-type]
        cells = list_cells(policies or [DEFAULT_POLICY], axes, set_up, scenario, fixed)
        command = digest(scenario, policies, axes, fixed, reps, seed, search)[:10]
        store = Store(out or Path("runs", f"sweep-{command}"))
        store.begin(cells, force)
        results = _run(cells, store, cores)
        found = summarize_sweep(cells, results, axes) | {"settings": fixed}
        cautions = list(sweep_cautions(found))
        store.write("sweep.csv", lambda path: write_records(path, tidy_rows(cells, results)))
        store.write("report.html", lambda path: write_sweep_page(path, found, cautions))
        store.write("sweep.json", lambda path: write_json(path, found))
    terminal.finish(to_json(found) if as_json else lambda: _print(found), cautions, store.folder)
    if any(isinstance(runs, str) for runs in results):
        raise typer.Exit(1)


def _run(cells: list["Cell"], store: "Store", jobs: int) -> list["Runs"]:
    from simrun.cli import terminal
    from simrun.studies.sweep.running import run_cells

    try:
        with terminal.progress_bars() as bars:

            def begin(saved: int) -> Callable[[float], None]:
                if saved:
                    terminal.tell(f"{saved} of {len(cells)} cells are in {store.folder} already.")
                return bars.stage(f"Running {len(cells) - saved} cells")

            return run_cells(cells, store, jobs, begin)
    except KeyboardInterrupt:
        terminal.tell(f"Stopped. Finished cells are in {store.folder}: the same command goes on.")
        raise


def _print(found: dict[str, Any]) -> None:
    from simrun.cli.terminal import print_heading, print_rows
    from simrun.studies.sweep.table import overview

    print_heading(found, f"{len(found['cells'])} cells")
    print_rows(overview(found))
