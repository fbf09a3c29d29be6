"""The command line. Commands import what they need as they run, so that ``--help`` is quick."""

import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from simrun.cli.arrivals import import_arrivals, validate
from simrun.cli.counts import import_counts, import_od
from simrun.cli.gtfs import export_gtfs, import_gtfs
from simrun.cli.plot import plot
from simrun.cli.policies import new_policy, policies
from simrun.cli.run import run
from simrun.cli.scenario import check, init
from simrun.cli.studies import compare, reproduce, sweep, tradeoff
from simrun.cli.taps import import_link_times, import_taps
from simrun.cli.trace import trace

_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


def _without_types(parameters: Any) -> Any:
    """Some versions of Typer would show ``<bool>`` after a switch, which takes no value."""
    for parameter in (each for each in parameters if getattr(each, "is_flag", False)):
        parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> Any:
        return _without_types(super().get_params(ctx))


app = typer.Typer(cls=_Group, pretty_exceptions_enable=False)
app.callback(invoke_without_command=True)(run)
for command in (
    *(init, check, import_arrivals, validate, import_taps, import_counts, import_od),
    *(import_link_times, import_gtfs),
    *(export_gtfs, trace, plot, compare, sweep, tradeoff, reproduce, policies, new_policy),
):
    app.command(cls=_Command)(command)


def start() -> None:
    """Be the command of a process of its own, which most of its objects last as long as."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        main()
    finally:
        gc.freeze()  # Or else they would all be gone through once more, only to exit.


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _invoke(words := list(sys.argv[1:] if arguments is None else arguments))
        except ValueError as error:
            from scenarios.checks.messages import FlagsNeeded
            from sim import InputError
            from simrun.cli.importing import tell_all_needs
            from simrun.cli.terminal import tell

            if not isinstance(error, InputError):
                raise
            if (
                isinstance(error, FlagsNeeded)
                and words[0].startswith("import-")
                and "--" not in words
            ):
                tell_all_needs(error, words, _invoke)
            else:
                tell(error, "error", "bold red")
            sys.exit(2)


def _invoke(arguments: list[str]) -> None:
    app(arguments, prog_name="simrun")


def _show_warning(message: Warning | str, *details: object, **named: object) -> None:
    from simrun.cli.terminal import warn

    warn(message)
