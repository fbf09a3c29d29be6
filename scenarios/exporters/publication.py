"""What GTFS must say and a scenario does not know: who runs the service, and on which days."""

import re
import zoneinfo
from datetime import date

from attrs import frozen

from scenarios.checks.messages import count, show, show_few
from scenarios.checks.values import checked
from scenarios.tables.text import tidy
from scenarios.tables.times import WEEKDAYS, iso_date
from sim.errors import InputError, suggest
from sim.model.scenario import Scenario

_URL = re.compile(r"https?://([\w-]+\.)+\w{2,}(:\d+)?([/?#][!-~]*)?", re.IGNORECASE)
_DAYS = [day[:3] for day in WEEKDAYS]


@frozen
class Publication:
    """`weekdays` count from 0 for Monday."""

    agency: str
    url: str
    timezone: str
    start: date
    end: date
    weekdays: frozenset[int]

    @property
    def days(self) -> str:
        if self.start == self.end:
            return f"{self.start:%A} {self.start} only"
        named = ", ".join(_DAYS[day] for day in sorted(self.weekdays))
        return f"{self.start} to {self.end}, {'every day' if len(self.weekdays) == 7 else named}"


def read_publication(
    scenario: Scenario, agency: str, url: str, timezone: str, start: str, end: str, days: str
) -> Publication:
    """Check the flags of ``export-gtfs``. An empty text is a flag that was not given."""
    stops = scenario.route.stops
    if lacking := [stop.id for stop in stops if stop.lat is None]:
        raise InputError(
            f"{scenario.name}: GTFS needs every stop's coordinates, and the stops table has none "
            f"for {count(len(lacking), 'stop')} of {len(stops)} ({show_few(lacking)}). Fill in "
            "the columns lat and lon, or add --sheet-only for the dispatcher's sheet alone."
        )
    needed = {"--agency": agency, "--agency-url": url, "--timezone": timezone}
    missing = [flag for flag, text in (needed | {"--start-date": start}).items() if not tidy(text)]
    if missing:
        raise InputError(
            "GTFS must name an agency, its web address, its time zone and the dates of service, "
            f"and a scenario has none of them. Add {', '.join(missing)}; or add --sheet-only for "
            "the dispatcher's sheet alone."
        )
    if not _URL.fullmatch(url):
        raise InputError(
            f"--agency-url: {show(url)} is not a web address. Write it like https://example.org."
        )
    if timezone not in (zones := zoneinfo.available_timezones() - {"localtime", "Factory"}):
        raise InputError(
            f"--timezone: {show(timezone)} is not a time zone such as 'Asia/Shanghai'. "
            f"{suggest(timezone, sorted(zones))}"
        )
    first = checked("--start-date", start, iso_date)
    last = checked("--end-date", end, iso_date) if end else first
    if last < first:
        raise InputError(f"--end-date {last} is before --start-date {first}. Swap them.")
    within = {(first.weekday() + offset) % 7 for offset in range((last - first).days + 1)[:7]}
    if not (weekdays := within & _weekdays(days or "mon-sun")):
        raise InputError(f"--days {days}: no such day lies in {first} to {last}. Widen the dates.")
    return Publication(tidy(agency), url, timezone, first, last, frozenset(weekdays))


def _weekdays(days: str) -> set[int]:
    """``mon-fri,sun``; a range may pass the week's end."""
    chosen: set[int] = set()
    for part in days.lower().split(","):
        first, _, last = part.partition("-")
        start, end = _weekday(first), _weekday(last or first)
        chosen.update((start + offset) % 7 for offset in range((end - start) % 7 + 1))
    return chosen


def _weekday(name: str) -> int:
    for number, day in enumerate(WEEKDAYS):
        if name.strip() in (day, day[:3]):
            return number
    raise InputError(f"--days: {show(name)} is not a day. Write days like mon-fri or sat,sun.")
