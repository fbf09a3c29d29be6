"""The flags that several commands share."""

import sys
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Context, Option

if TYPE_CHECKING:
    from simrun.running.options import RunOptions

_SEARCH = "Search"
_RESULTS = "Results"
_OPTIMIZERS = "annealing, tdlpso, exhaustive, FILE.py:Class or module:Class."
_SEARCH_EACH = "Search anew for each replication, so that intervals count the search's luck."
_LIMIT = "End each search by then. The result then depends on the machine."


def flag(name: str, metavar: str, text: str, panel: str | None = None, default: str = "") -> Any:
    """Declare a flag. A switch has no `metavar`, and `default` describes one that is None."""
    return Option(
        name,
        metavar=metavar or None,
        help=text,
        rich_help_panel=panel,
        show_default=default or True,
    )


class _Default(str):
    """A flag's value, where the user gave none."""


def _mark_default(context: Context, scenario: str) -> str:
    source = context.get_parameter_source("scenario")
    return _Default(scenario) if source and source.name == "DEFAULT" else scenario


Scenario = Annotated[
    str,
    Option(
        "--scenario",
        metavar="NAME|PATH",
        help="A bundled scenario, or a TOML file.",
        callback=_mark_default,
    ),
]
Settings = Annotated[
    list[str] | None, flag("--set", "TABLE.KEY=VALUE", "Override a scenario's key. Repeatable.")
]
Out = Annotated[
    Path | None, flag("--out", "DIR", "The folder for the results.", _RESULTS, "one under runs/")
]
Seed = Annotated[int, flag("--seed", "N", "The seed of everything random.")]
Json = Annotated[bool, flag("--json", "", "Print JSON, not the table.", _RESULTS)]
Force = Annotated[bool, flag("--force", "", "Replace results already in --out.", _RESULTS)]


class Shared(NamedTuple):
    """The flags of a run, which the studies take too."""

    scenario: Scenario = "route300"
    reps: Annotated[int, flag("--reps", "N", "Replications: days of traffic.")] = 10
    seed: Seed = 0
    plan: Annotated[
        Path | None, flag("--plan", "PATH", "Use this plan, or a run's, with no search.")
    ] = None
    settings: Settings = None
    calm: Annotated[bool, flag("--calm", "", "Switch off all chance in traffic.")] = False
    optimizer: Annotated[str, flag("--optimizer", "NAME", _OPTIMIZERS, _SEARCH)] = "annealing"
    effort: Annotated[str, flag("--effort", "LEVEL", "quick, normal or thorough.", _SEARCH)] = (
        "normal"
    )
    time_limit_s: Annotated[float | None, flag("--time-limit", "SECONDS", _LIMIT, _SEARCH)] = None
    search_each: Annotated[bool, flag("--search-each", "", _SEARCH_EACH, _SEARCH)] = False
    jobs: Annotated[int | None, flag("--jobs", "N", "Cores to use.", default="all")] = None
    scheduler: Annotated[str | None, flag("--scheduler", "ADDRESS", "Use a Dask cluster.")] = None
    out: Out = None
    force: Force = False
    as_json: Json = False

    @property
    def asked(self) -> dict[str, Any]:
        """The arguments of `simrun.running.experiment.prepare`."""
        from scenarios.reading.keys import CALM
        from scenarios.reading.load import DEFAULT_SCENARIO
        from sim import InputError

        settings = parse_pairs(self.settings)
        for key in (key for key in CALM if self.calm and settings.get(key)):
            raise InputError(f"--calm sets {key} to 0, and --set gives another value. Keep one.")
        names = ("scenario", "reps", "seed", "plan", "optimizer", "effort", "time_limit_s")
        asked = {name: getattr(self, name) for name in (*names, "search_each")}
        if isinstance(self.scenario, _Default):
            asked["scenario"] = DEFAULT_SCENARIO
        return asked | {"settings": settings | (CALM if self.calm else {})}

    @contextmanager
    def running(self) -> Iterator["RunOptions"]:
        """Show progress, and keep what users' code prints out of the result."""
        from simrun.cli.terminal import progress_bars
        from simrun.running.options import RunOptions

        with redirect_stdout(sys.stderr), progress_bars() as bars:
            yield RunOptions(self.jobs, self.scheduler, self.out, self.force, progress=bars)


def with_shared(
    group: Any = Shared, without: Container[str] = (), **defaults: object
) -> Callable[[Any], Any]:
    """Give a command a group of flags, which it receives together as its parameter `shared`."""

    def decorate(command: Any) -> Any:
        own = [each for each in signature(command).parameters.values() if each.name != "shared"]
        flags = [
            each.replace(default=defaults.get(name, each.default), kind=each.KEYWORD_ONLY)
            for name, each in signature(group).parameters.items()
            if name not in without
        ]

        @wraps(command)
        def with_flags(**values: Any) -> None:
            command(shared=group(**{each.name: values.pop(each.name) for each in flags}), **values)

        with_flags.__signature__ = signature(command).replace(parameters=own + flags)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in own + flags}
        return with_flags

    return decorate


def parse_pairs(pairs: list[str] | None) -> dict[str, object]:
    """``key=value`` texts as a mapping. Of two values for one key, the later wins."""
    from scenarios.reading.settings import parse_setting

    return dict(map(parse_setting, pairs or []))
