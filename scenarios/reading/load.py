"""Read a scenario, which is one route or a network of them."""

from collections.abc import Mapping
from pathlib import Path

from scenarios.checks.messages import STOP_AT_FIRST, Problems
from scenarios.reading.keys import TRANSFER_KEYS
from scenarios.reading.locate import locate
from scenarios.reading.networks import is_network, network_files, read_network
from scenarios.reading.settings import read_settings
from scenarios.reading.single_route import read_route
from scenarios.tables.code_pages import using_encoding
from sim import InputError, Network, NetworkPlan, Plan, Scenario


class _Unchosen(str):
    """The type of the default, by which it is told from the same name given by a user."""


DEFAULT_SCENARIO = _Unchosen("route300")


def load_scenario(
    source: str | Path = DEFAULT_SCENARIO, settings: Mapping[str, object] | None = None
) -> Scenario | Network:
    """Read a scenario from a bundled name, a TOML file, or a folder with ``scenario.toml``.

    A file with a ``[routes]`` table gives a `Network`. `settings` override the file's keys, as in
    ``{"vehicle.max_modules": 4}``. Bad input raises `InputError`; input that was mended or left
    out gives an `InputWarning`.
    """
    scenario, _ = read_scenario(source, settings or {}, None, STOP_AT_FIRST)
    assert scenario is not None  # The first problem was raised.
    return scenario


def load_route(source: str | Path, settings: Mapping[str, object] | None = None) -> Scenario:
    """Read a scenario for a command that works on a single route."""
    return single_route(load_scenario(source, settings))


def single_route(scenario: Scenario | Network) -> Scenario:
    if isinstance(scenario, Network):
        raise InputError(
            f"{scenario.name}: is a network, and this command takes one route. Name the scenario "
            "file of one of its routes."
        )
    return scenario


def read_scenario(
    source: str | Path, settings: Mapping[str, object], plan_path: Path | None, problems: Problems
) -> tuple[Scenario | Network | None, Plan | NetworkPlan | None]:
    """Read a scenario, and a plan for it, as far as they can be read.

    They are fit for use only if `problems` stays empty. The planning rules are not checked
    against limits that were themselves refused.
    """
    if problems.attempt(lambda: is_network(locate(source))):
        return read_network(locate(source), settings, plan_path, problems)
    given = (
        None
        if problems
        else problems.attempt(lambda: read_settings(locate(source), settings, problems))
    )
    if given is None:
        return None, None
    for key in given.values.keys() & TRANSFER_KEYS:
        problems.add(InputError(f"{given.place(key)}: applies only to a network. Remove it."))
    with using_encoding(given.values.get("encoding")):
        return read_route(given, plan_path, problems)


def scenario_files(
    source: str | Path = DEFAULT_SCENARIO, settings: Mapping[str, object] | None = None
) -> list[Path]:
    """List the files that `load_scenario` reads for the same arguments, the TOML file first."""
    if is_network(path := locate(source)):
        return network_files(path, settings or {})
    return read_settings(path, settings or {}).files
