"""The flags that several commands share."""

import sys
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

if TYPE_CHECKING:
    from simrun.running.options import RunOptions

_SEARCH = "Search"
_RESULTS = "Results"
_OPTIMIZERS = "annealing, tdlpso, exhaustive, FILE.py:Class or module:Class."
_LIMIT = "End each search by then. The result then depends on the machine."

Scenario = Annotated[
    str, Option("--scenario", metavar="NAME|PATH", help="A bundled scenario, or a TOML file.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="TABLE.KEY=VALUE", help="Override a scenario's key. Repeatable."),
]
Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="DIR",
        help="The folder for the results.",
        show_default="a new one under runs/",
        rich_help_panel=_RESULTS,
    ),
]
Force = Annotated[
    bool, Option("--force", help="Replace results already in --out.", rich_help_panel=_RESULTS)
]


def flag(name: str, metavar: str, text: str, panel: str | None = None, default: str = "") -> Any:
    """A flag that takes a value. `default` describes one that the parameter does not show."""
    return Option(
        name, metavar=metavar, help=text, rich_help_panel=panel, show_default=default or True
    )


class Shared(NamedTuple):
    """The flags of a run, which the studies take too."""

    scenario: Scenario = "route300"
    reps: Annotated[int, flag("--reps", "N", "Replications: days of traffic.")] = 10
    seed: Annotated[int, flag("--seed", "N", "The seed of everything random.")] = 0
    plan: Annotated[Path | None, flag("--plan", "FILE", "Use this plan, with no search.")] = None
    settings: Settings = None
    optimizer: Annotated[str, flag("--optimizer", "NAME", _OPTIMIZERS, _SEARCH)] = "annealing"
    effort: Annotated[str, flag("--effort", "LEVEL", "quick, normal or thorough.", _SEARCH)] = (
        "normal"
    )
    time_limit_s: Annotated[float | None, flag("--time-limit", "SECONDS", _LIMIT, _SEARCH)] = None
    jobs: Annotated[int | None, flag("--jobs", "N", "Cores to use.", default="all")] = None
    scheduler: Annotated[str | None, flag("--scheduler", "ADDRESS", "Use a Dask cluster.")] = None
    out: Out = None
    force: Force = False
    as_json: Annotated[
        bool, Option("--json", help="Print JSON in place of the table.", rich_help_panel=_RESULTS)
    ] = False

    @property
    def asked(self) -> dict[str, Any]:
        """The arguments of `simrun.running.experiment.prepare`."""
        names = ("scenario", "reps", "seed", "plan", "optimizer", "effort", "time_limit_s")
        return {n: getattr(self, n) for n in names} | {"settings": parse_pairs(self.settings)}

    @contextmanager
    def running(self) -> Iterator["RunOptions"]:
        """Show progress, and keep what users' code prints out of the result."""
        from simrun.cli.terminal import progress_bars
        from simrun.running.options import RunOptions

        with redirect_stdout(sys.stderr), progress_bars() as bars:
            yield RunOptions(self.jobs, self.scheduler, self.out, self.force, progress=bars)


def with_shared(without: Container[str] = (), **defaults: object) -> Callable[[Any], Any]:
    """Give a command the shared flags, which it receives together as its parameter `shared`."""

    def decorate(command: Any) -> Any:
        own = [each for each in signature(command).parameters.values() if each.name != "shared"]
        flags = [
            each.replace(default=defaults.get(name, each.default))
            for name, each in signature(Shared).parameters.items()
            if name not in without
        ]

        @wraps(command)
        def with_flags(**values: Any) -> None:
            command(shared=Shared(**{each.name: values.pop(each.name) for each in flags}), **values)

        with_flags.__signature__ = signature(command).replace(parameters=own + flags)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in own + flags}
        return with_flags

    return decorate


def parse_pairs(pairs: list[str] | None) -> dict[str, object]:
    """``key=value`` texts as a mapping. Of two values for one key, the later wins."""
    from scenarios.reading.settings import parse_setting

    return dict(map(parse_setting, pairs or []))
