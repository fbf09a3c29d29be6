"""The main job: plan, replay, and report."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from simrun.cli import options


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"simrun {version('simrun')}")
        raise typer.Exit


def run(
    context: typer.Context,
    scenario: options.Scenario = "route300",
    policy: Annotated[
        str | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="A policy's name, FILE.py:Class or module:Class.",
            show_default="combined",
        ),
    ] = None,
    params: Annotated[
        list[str] | None,
        typer.Option("--param", metavar="NAME=VALUE", help="A policy's parameter. Repeatable."),
    ] = None,
    reps: options.Reps = 1,
    seed: options.Seed = 0,
    plan: Annotated[
        Path | None,
        typer.Option("--plan", metavar="FILE", help="Use this plan, and do not search."),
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
    _version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Plan a timetable for modular, reservation-based buses, and replay it in simulation.

    Try: simrun --policy combined --reps 10
    """
    if context.invoked_subcommand is not None:
        _refuse_stray_flags(context)
        return

    from simrun.cli import terminal
    from simrun.cli.summary_table import print_summary
    from simrun.results.record import describe
    from simrun.results.run_folder import render, run_folder, to_json, write_results
    from simrun.running.cluster import on_cluster
    from simrun.running.experiment import prepare
    from simrun.running.planning import plan_experiment
    from simrun.running.replication import replicate
    from simrun.running.summary import cautions
    from simrun.running.workers import count_jobs
    from simrun.studies.variants import split_variant

    with (
        redirect_stdout(sys.stderr),
        on_cluster(scheduler),
    ):  # what users' code prints is not part of the result
        cores = count_jobs(jobs)
        name, inline = split_variant(policy) if policy else (None, {})
        experiment = prepare(
            scenario,
            name,
            reps=reps,
            seed=seed,
            plan=plan,
            optimizer=optimizer,
            effort=effort,
            time_limit_s=time_limit,
            settings=options.parse_pairs(settings),
            params=inline | options.parse_pairs(params),
        )
        record = describe(experiment)
        with (
            run_folder(experiment, out, force) as (folder, files),
            terminal.progress_bars() as bars,
        ):
            if plan is None:
                searches = plan_experiment(experiment, cores, bars.stage("Planning"))
            else:
                searches = plan_experiment(experiment, cores)
            replays = replicate(experiment, [search.plan for search in searches], render, cores)
            tracked = bars.track("Replaying", replays, len(searches))
            summary = write_results(files, experiment, record, searches, tracked)
    result = to_json(summary) if as_json else lambda: print_summary(summary)
    terminal.finish(result, cautions(experiment, searches, summary), folder)


def _refuse_stray_flags(context: typer.Context) -> None:
    """Flags before a command's name would otherwise be ignored in silence."""
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if source is not None and source.name == "COMMANDLINE":
            command = context.invoked_subcommand
            context.fail(f"{parameter.opts[0]} stands before {command!r}. Put flags after it.")
