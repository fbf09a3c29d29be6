"""The paper's study in one command."""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

from simrun.cli import options

if TYPE_CHECKING:
    from simrun.report.page import Section
    from simrun.running.experiment import Experiment
    from simrun.studies.reproduce.study import Study


def reproduce(
    accounting: Annotated[
        str,
        typer.Option(
            "--accounting",
            metavar="WHOSE",
            help="paper (calm traffic; riders put off early walk for free), ours or both.",
        ),
    ] = "both",
    runs: Annotated[
        int, typer.Option("--runs", metavar="N", help="Runs, each with its own search and day.")
    ] = 10,
    seed: options.Seed = 0,
    scenario: Annotated[
        str | None,
        typer.Option(
            "--scenario",
            metavar="NAME|PATH",
            help="A bundled scenario, or a TOML file.",
            show_default="the paper's case, reconstructed",
        ),
    ] = None,
    settings: options.Settings = None,
    optimizer: options.Optimizer = "annealing",
    effort: options.Effort = "normal",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Run the paper's seven scenarios, and check its table and its claims.

    For a first look: simrun reproduce --accounting paper --runs 2 --effort quick
    """
    from scenarios.reading.load import DEFAULT_SCENARIO
    from simrun.cli import terminal
    from simrun.results.folder import result_folder
    from simrun.results.run_folder import to_json
    from simrun.running.cluster import on_cluster
    from simrun.running.experiment import check_count, prepare
    from simrun.running.workers import count_jobs
    from simrun.studies.reproduce.design import choose_accountings, list_cases
    from simrun.studies.reproduce.files import NAMES, describe_study, write_study
    from simrun.studies.reproduce.running import run_cases
    from simrun.studies.reproduce.study import assess

    with (
        redirect_stdout(sys.stderr),
        on_cluster(scheduler),
    ):  # what users' code prints is not part of the result
        check_count("runs", runs, least=1)
        cores, overrides = count_jobs(jobs), options.parse_pairs(settings)
        accountings = choose_accountings(accounting, overrides)
        source = DEFAULT_SCENARIO if scenario is None else scenario
        base = prepare(
            source, reps=runs, seed=seed, optimizer=optimizer, effort=effort, settings=overrides
        )
        record, label = describe_study(base, accounting), f"{base.scenario.name}-reproduce"
        cases = [case for each in accountings for case in list_cases(base, each)]
        with (
            result_folder(out, label, NAMES, force=force, inputs=base.files) as (folder, files),
            terminal.progress_bars() as bars,
        ):
            bar = bars.stage(f"Planning and replaying {len(cases)} cases")
            studies = assess(run_cases(cases, cores, _show_progress(bar, base.reps)))
            document = write_study(files, base, record, studies)
    result = to_json(document) if as_json else lambda: _print_studies(base, studies)
    terminal.finish(result, (), folder)


def _show_progress(bar: Callable[[float], None], runs: int) -> Callable[[int, float], None]:
    """Move the bar, and after each whole run say how long the rest will take."""
    from simrun.cli.terminal import tell

    began, told = time.monotonic(), 0

    def update(runs_done: int, share: float) -> None:
        nonlocal told
        bar(share)
        if told < runs_done < runs:
            told, left_s = runs_done, (time.monotonic() - began) * (1 - share) / share
            left = f"{left_s:.0f} s" if left_s < 100 else f"{left_s / 60:.0f} min"
            tell(f"Run {runs_done} of {runs} is done. About {left} to go.")

    return update


def _print_studies(base: "Experiment", studies: Sequence["Study"]) -> None:
    from simrun.cli.terminal import plain, results
    from simrun.studies.reproduce.tables import headline, list_notes, list_tables
    from simrun.studies.reproduce.verdicts import RULE

    console = results()
    console.print(plain(headline(base), "bold"))
    for note in (*list_notes(base), RULE):
        console.print(plain(f"\n{note}"))
    for study in studies:
        for section in list_tables(study):
            _print_section(section)


def _print_section(section: "Section") -> None:
    from rich import box
    from rich.table import Table

    from simrun.cli.terminal import plain, results
    from simrun.studies.reproduce.tables import PUBLISHED

    assert section.table is not None
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    for number, heading in enumerate(section.table.header):
        table.add_column(heading, justify="right" if number else "left", overflow="fold")
    for cells in section.table.rows:
        table.add_row(*map(plain, cells), style="dim" if cells[0] == PUBLISHED else "")
    console = results()
    console.print(plain(f"\n{section.title}", "bold"), plain(f"{section.text}\n"), sep="\n")
    console.print(table)
