"""Help and usage errors, which depend on the version of Typer. CI also runs these on the lowest."""

import re

import pytest

from simrun.cli import app

COMMANDS = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_shows_no_type_after_a_switch_and_no_double_brackets(simrun, command):
    ran = simrun(*command, "--help")
    assert (ran.status, "--help" in ran.out) == (0, True)
    assert re.findall(r"<bool\w*>|BOOLEAN|\[\[|\]\]", ran.out) == []


@pytest.mark.parametrize(
    "arguments",
    [["trace"], ["init"], ["compare"], ["plot", "run"], ["import-taps", "taps.csv"]],
    ids=" ".join,
)
def test_a_missing_argument_is_named(simrun, arguments):
    ran = simrun(*arguments)
    assert (ran.status, "Missing" in ran.err) == (2, True)
