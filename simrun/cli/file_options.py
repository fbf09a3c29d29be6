"""Declare the flags that the commands which import, export and check files share."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from simrun.cli.options import flag

FILES, LINKS = "How the files are written", "Link times"
_UNITS = "Of times that are numbers: s, min, h, h.mm, hhmm, days, unix-s or unix-ms."


def _use_encoding(context: Context, name: str | None) -> None:
    if name is not None:
        from scenarios.checks.values import checked
        from scenarios.tables.code_pages import encoding_name, using_encoding

        context.with_resource(using_encoding(checked("--encoding", name, encoding_name)))


Encoding = Annotated[
    str | None,
    Option(
        "--encoding",
        metavar="NAME",
        help="Of files that are not Unicode, such as cp1251.",
        rich_help_panel=FILES,
        show_default="guessed",
        callback=_use_encoding,
    ),
]
Out = Annotated[Path, flag("--out", "DIR", "The folder to write into.", "Results")]
PlanFile = Annotated[Path | None, flag("--plan", "FILE", "A plan for the scenario.")]
StopNumbers = Annotated[
    int | None,
    flag("--stop-numbers", "FIRST", "Stops are numbered along the route, from FIRST.", FILES),
]
TimeUnit = Annotated[str | None, flag("--time-unit", "UNIT", _UNITS, FILES)]
UtcOffset = Annotated[
    str | None, flag("--utc-offset", "+HH:MM", "Local time less UTC, if times are in UTC.", FILES)
]
Date = Annotated[str | None, flag("--date", "YYYY-MM-DD", "The day to read, of several.", FILES)]
DayStarts = Annotated[
    str, flag("--day-starts", "TIME", "Earlier dated times belong to the day before.", FILES)
]
LinkColumns = Annotated[
    list[str] | None,
    flag("--link-column", "ROLE=NAME", "Roles: time, end, date, stop, to, run. Repeatable.", LINKS),
]
LinkHeadway = Annotated[
    float | None,
    flag("--link-headway-s", "N", "Of the observed buses; 0 if times hold no stopping.", LINKS),
]
Only = Annotated[
    list[str] | None,
    flag("--only", "NAME=VALUE", "Keep rows with this value, such as a line. Repeatable.", FILES),
]
Stops = Annotated[Path, flag("--stops", "FILE", "The route's stops table.")]
DayCount = Annotated[
    int | None, flag("--day-count", "N", "The days that undated rows cover.", FILES, "1")
]
Days = Annotated[
    str | None,
    flag(
        "--days",
        "DAYS",
        "Such as all, sat-sun, 2030-03-04 or 2030-03-04..2030-03-29, with commas.",
        default="mon-fri",
    ),
]
COUNT_ROLES = "Roles: stop, boardings, alightings, start, end, date, trip, time. Repeatable."
ARRIVAL_ROLES = "Roles: trip, stop, arrival, departure, time, date, sequence, distance. Repeatable."
LinkUnit = Annotated[str | None, flag("--link-unit", "s|min|h", "The link times' unit.", LINKS)]
