"""The commands that run a study: ``compare``, ``sweep``, ``tradeoff`` and ``reproduce``."""

from typing import Annotated, Any

import typer

from simrun.cli.options import Shared, flag, with_shared

_POLICIES = "Parameters follow commas: simple-control,alpha=0.3"
_VARY = "A key and its values, or policy.NAME for a parameter. Repeatable."
_VALUES = "The values of a minute's wait to plan for."
_ACCOUNTING = "paper (calm traffic; riders put off early walk for free), ours or both."


@with_shared()
def compare(
    shared: Shared,
    policies: Annotated[
        list[str],
        typer.Argument(metavar="POLICY", help=f"Two or more, as for --policy. {_POLICIES}"),
    ],
    baseline: Annotated[
        str | None, flag("--baseline", "POLICY", "What to compare with.", default="the first")
    ] = None,
    hindsight: Annotated[
        bool, flag("--hindsight", "", "Add a reference: plans that know all of each day.")
    ] = False,
) -> None:
    """Compare policies on the same days, by paired differences from a baseline."""
    from simrun.cli.terminal import finish, plain, print_heading, print_note, print_rows, results
    from simrun.running.summary import interval_note
    from simrun.studies.compare import compare, wording

    def show(found: dict[str, Any]) -> None:
        print_heading(found, f"{len(found['policies'])} policies")
        print_rows(wording.cost_table(found), left=(0, 4))
        results().print("The baseline's service, and how the others differ from it:\n")
        print_rows(wording.service_table(found))
        results().print(f"Differences are paired, with 95% intervals. {wording.UNSURE_NOTE}")
        print_note(interval_note(found))
        results().print(plain(wording.comparison_lead(found), "bold"))

    with shared.running() as options:
        found, folder = compare(policies, baseline, options, hindsight, **shared.asked)
    finish(found, None if shared.as_json else show, wording.comparison_cautions(found), folder)


@with_shared()
def sweep(
    shared: Shared,
    policies: Annotated[
        list[str] | None, flag("--policy", "NAME", f"Repeatable. {_POLICIES}", default="combined")
    ] = None,
    vary: Annotated[list[str] | None, flag("--vary", "TABLE.KEY=A,B,...", _VARY)] = None,
) -> None:
    """Run every policy under every combination of some settings.

    Try: simrun sweep --policy fixed-capacity --policy modular --vary demand.scale=0.5,1,2
    """
    from simrun.cli.terminal import finish, plain, print_heading, print_note, print_rows, results
    from simrun.running.summary import interval_note
    from simrun.studies.sweep import grid, sweep, table, tuning

    def show(found: dict[str, Any]) -> None:
        print_heading(found, f"{len(found['cells'])} cells")
        print_rows(table.overview(found))
        print_note(interval_note(found))
        for sentence in tuning.verdicts(found):
            results().print(plain(sentence, "bold"))

    with shared.running() as options:
        found, _, folder = sweep(policies, grid.parse_axes(vary or []), options, **shared.asked)
    finish(found, None if shared.as_json else show, table.sweep_cautions(found), folder)
    if any("error" in cell for cell in found["cells"]):
        raise typer.Exit(1)


@with_shared(without=["plan", "time_limit_s"])
def tradeoff(
    shared: Shared,
    policy: Annotated[str, flag("--policy", "NAME", "The modular buses' policy.")] = "modular",
    values: Annotated[
        str | None,
        flag("--values", "A,B,...", _VALUES, default="a quarter to eight times the scenario's"),
    ] = None,
) -> None:
    """Plot operator cost against waiting, for modular buses and fixed buses of each size."""
    from simrun.cli.terminal import finish, plain, print_heading, print_note, print_rows, results
    from simrun.running.summary import interval_note
    from simrun.studies.tradeoff import tradeoff, wording

    def show(found: dict[str, Any]) -> None:
        print_heading(found, f"policy {found['policy']} against fixed buses")
        print_rows(wording.savings_table(found), left=())
        results().print(plain(f"Costs are in {found['currency']}, and values are for a minute."))
        print_note(interval_note(found))
        results().print(plain(wording.tradeoff_lead(found), "bold"))

    with shared.running() as options:
        found, folder = tradeoff(policy, values, options, **shared.asked)
    finish(found, None if shared.as_json else show, wording.tradeoff_cautions(found), folder)


@with_shared(without=["plan", "time_limit_s", "reps", "search_each"])
def reproduce(
    shared: Shared,
    accounting: Annotated[str, flag("--accounting", "WHOSE", _ACCOUNTING)] = "both",
    runs: Annotated[int, flag("--runs", "N", "Runs, each with its own search and day.")] = 10,
) -> None:
    """Run the paper's seven scenarios, and check its table and its claims.

    For a first look: simrun reproduce --accounting paper --runs 2 --effort quick
    """
    from simrun.cli.terminal import finish, plain, print_rows, results
    from simrun.studies.reproduce import reproduce, tables

    def show(found: dict[str, Any]) -> None:
        results().print(plain(tables.headline(done.base), "bold"), end="\n\n")
        for note in (*found["notes"], found["rule"]):
            results().print(plain(note), end="\n\n")
        for section in (each for study in done.studies for each in tables.list_tables(study)):
            results().print(plain(section.title, "bold"), plain(f"{section.text}\n"), sep="\n")
            header, rows = section.table or ((), ())
            print_rows([header, *rows], styles={tables.PUBLISHED: "dim"}, padding=0)

    with shared.running() as options:
        done, folder = reproduce(accounting, runs, options, **shared.asked)
    finish(done.document, None if shared.as_json else show, (), folder)
