"""``simrun init`` starts a scenario, and ``simrun check`` checks one."""

import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simrun.cli import options
from simrun.cli.file_options import PlanFile
from simrun.cli.options import flag

if TYPE_CHECKING:
    from sim import Network, NetworkPlan, Plan, Scenario


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write it in.")],
    bundled: Annotated[
        str | None, flag("--from", "NAME", "Copy a bundled scenario, such as riverside.")
    ] = None,
) -> None:
    """Write a small, commented scenario to edit. It runs as it is."""
    from scenarios.reading.locate import bundled_names
    from scenarios.starting import start_scenario
    from simrun.cli.terminal import tell

    names = start_scenario(folder, bundled)
    needs_dot = str(folder) in bundled_names() or str(folder).startswith("-")
    path = shlex.quote(f"./{folder}" if needs_dot else str(folder))
    tell(f"Wrote {', '.join(names)} in {folder}")
    tell(f"Check your edits with: simrun check {path}")
    tell(f"Run it with: simrun --scenario {path}")


def check(
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="SCENARIO",
            help="A TOML file, its folder, or a bundled name.",
            show_default="this folder",
        ),
    ] = None,
    as_flag: Annotated[str | None, typer.Option("--scenario", hidden=True)] = None,
    settings: options.Settings = None,
    plan: PlanFile = None,
) -> None:
    """List all of a scenario's problems at once, or describe it if it has none."""
    from scenarios.checks.messages import Problems, count
    from scenarios.reading.load import read_scenario
    from simrun.cli.terminal import tell

    if scenario and as_flag:
        raise typer.BadParameter("name the scenario once.", param_hint="--scenario")
    problems, overrides = Problems(gather=True), options.parse_pairs(settings)
    found, found_plan = read_scenario(scenario or as_flag or Path.cwd(), overrides, plan, problems)
    if problems or found is None:
        for message in problems.messages():
            tell(message, "error", "bold red")
        tell(f"Found {count(len(problems), 'problem')}.")
        raise typer.Exit(2)
    _describe(found, found_plan)


def _describe(scenario: "Scenario | Network", plan: "Plan | NetworkPlan | None") -> None:
    from optimizers.conventional import conventional_misfit
    from scenarios.checks.messages import count
    from scenarios.reading.network_review import describe, expected_riders, plausibility_warnings
    from sim import Network, NetworkPlan
    from simrun.cli.terminal import WIDTH, plain, results, tell, warn

    facts = describe(scenario)
    if plan is not None:
        plans = plan.routes.values() if isinstance(plan, NetworkPlan) else [plan]
        facts["Plan"] = (
            f"{count(sum(len(each.trips) for each in plans), 'trip')}, within the planning rules"
        )
    if scenario.note:
        facts["Note"] = scenario.note
    results().print(plain(scenario.name, "bold"))
    for label, fact in facts.items():
        lines = textwrap.fill(
            fact, WIDTH, initial_indent=f"{label:11} ", subsequent_indent=" " * 12
        )
        results().print(plain(lines))
    warnings = list(plausibility_warnings(scenario))
    if not expected_riders(scenario):
        warnings.append("there are no riders. Add rows to the demand table.")
    for route in scenario.routes.values() if isinstance(scenario, Network) else [scenario]:
        if misfit := conventional_misfit(route.service):
            warnings.append(f"the conventional timetable of {route.name} cannot be run. {misfit}")
    for warning in warnings:
        warn(warning)
    tell("Found no errors.")
