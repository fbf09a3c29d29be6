"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

_SEARCH = "Search"
_RESULTS = "Results"

Scenario = Annotated[
    str, Option("--scenario", metavar="NAME|PATH", help="A bundled scenario, or a TOML file.")
]
Reps = Annotated[int, Option("--reps", metavar="N", help="Replications: days of traffic.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of everything random.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="TABLE.KEY=VALUE", help="Override a scenario's key. Repeatable."),
]
Optimizer = Annotated[
    str,
    Option(
        "--optimizer",
        metavar="NAME",
        help="annealing, tdlpso, exhaustive, FILE.py:Class or module:Class.",
        rich_help_panel=_SEARCH,
    ),
]
Effort = Annotated[
    str,
    Option("--effort", metavar="LEVEL", help="quick, normal or thorough.", rich_help_panel=_SEARCH),
]
TimeLimit = Annotated[
    float | None,
    Option(
        "--time-limit",
        metavar="SECONDS",
        help="End each search by then. The result then depends on the machine.",
        rich_help_panel=_SEARCH,
    ),
]
Jobs = Annotated[
    int | None, Option("--jobs", metavar="N", help="Cores to use.", show_default="all")
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask cluster."),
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
Json = Annotated[
    bool, Option("--json", help="Print JSON in place of the table.", rich_help_panel=_RESULTS)
]


def parse_pairs(pairs: list[str] | None) -> dict[str, object]:
    """``key=value`` texts as a mapping. Of two values for one key, the later wins."""
    from scenarios.reading.settings import parse_setting

    return dict(map(parse_setting, pairs or []))
