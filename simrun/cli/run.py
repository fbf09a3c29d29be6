"""The main job: plan, replay, and report."""

from typing import Annotated, Any

import typer

from simrun.cli.options import Shared, flag, parse_pairs, with_shared


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"simrun {version('simrun')}")
        raise typer.Exit


@with_shared(reps=1)
def run(
    context: typer.Context,
    shared: Shared,
    policy: Annotated[
        str | None,
        flag("--policy", "NAME", "A name, FILE.py:Class or module:Class.", default="combined"),
    ] = None,
    params: Annotated[
        list[str] | None, flag("--param", "NAME=VALUE", "A policy's parameter. Repeatable.")
    ] = None,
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

    from simrun.cli.terminal import finish
    from simrun.results.run_folder import run_into_folder
    from simrun.running.experiment import prepare
    from simrun.running.plugins import split_parameters

    with shared.running() as options:
        name, inline = split_parameters(policy) if policy else (None, {})
        experiment = prepare(policy=name, params=inline | parse_pairs(params), **shared.asked)
        summary, cautions, folder = run_into_folder(experiment, options)
    finish(summary, None if shared.as_json else _print, cautions, folder)


def _print(summary: dict[str, Any]) -> None:
    from simrun.cli.terminal import print_heading, print_note, print_rows
    from simrun.report.measures import route_table, sections
    from simrun.running.summary import interval_note, with_peaks

    several = summary["reps"] > 1
    metrics = with_peaks(summary) if several else summary["metrics"]
    rows = [["Measure", *(["Mean", "95% interval"] if several else ["Value"]), "Unit"]]
    for measures in sections(metrics, summary["currency"]).values():
        for measure in measures:
            value = metrics[measure.key]
            mean, interval = measure.show(value["mean"]), measure.interval(value)
            rows.append([measure.label, mean, *[interval] * several, measure.unit])
        rows.append([])
    print_heading(summary, f"policy {summary['policy']}")
    print_rows(rows, left=(0, len(rows[0]) - 1), styles={"Total cost": "bold"})
    if "routes" in summary:
        print_rows(route_table(summary))
    print_note(interval_note(summary))


def _refuse_stray_flags(context: typer.Context) -> None:
    """Flags before a command's name would otherwise be ignored in silence."""
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if source is not None and source.name == "COMMANDLINE":
            command = context.invoked_subcommand
            context.fail(f"{parameter.opts[0]} stands before {command!r}. Put flags after it.")
