"""Declare the flags that the commands which import, export and check files share."""

from pathlib import Path
from typing import Annotated

from simrun.cli.options import flag

FILES, LINKS = "How the files are written", "Link times"
_UNITS = "Of times that are numbers: s, min or h from midnight; unix-s or unix-ms from 1970."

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
    flag("--link-column", "ROLE=NAME", "Roles: time, end, date, stop, run. Repeatable.", LINKS),
]
LinkHeadway = Annotated[
    float | None,
    flag("--link-headway-s", "N", "Of the observed buses; 0 if times hold no stopping.", LINKS),
]
Only = Annotated[
    list[str] | None,
    flag("--only", "NAME=VALUE", "Keep rows with this value, such as a line. Repeatable.", FILES),
]
ARRIVAL_ROLES = "Roles: trip, stop, arrival, departure, time, date, sequence, distance. Repeatable."
LinkUnit = Annotated[str | None, flag("--link-unit", "s|min|h", "The link times' unit.", LINKS)]
