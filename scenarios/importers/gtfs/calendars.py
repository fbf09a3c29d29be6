"""Find the dates on which each service runs."""

from collections import defaultdict
from collections.abc import Container
from datetime import date

from scenarios.checks.messages import show
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed, by_id, distinct
from scenarios.tables.times import WEEKDAYS
from sim import InputError

_DAYS_LOOKED_AT = 400  # from a service's start; some run until the year 9999


class Calendar:
    """A calendar joins calendar.txt and calendar_dates.txt, of which a feed needs one."""

    def __init__(self, feed: Feed, services: Container[str]) -> None:
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            raise InputError(
                f"{feed.path}: has neither calendar.txt nor calendar_dates.txt, so no trip has a "
                "date. Give a whole GTFS feed."
            )
        columns = ["service_id", *WEEKDAYS, "start_date", "end_date"]
        rows = by_id(feed.rows("calendar.txt", columns, only=services), "service_id")
        self._weeks = {
            service: (
                row.read("start_date", cells.date),
                row.read("end_date", cells.date),
                [bool(row.optional(day, cells.zero_or_one)) for day in WEEKDAYS],
            )
            for service, row in rows.items()
        }
        self._exceptions: dict[str, dict[date, bool]] = defaultdict(dict)
        columns = ["service_id", "date", "exception_type"]
        for row in distinct(feed.rows("calendar_dates.txt", columns, only=services)):
            day, added = row.read("date", cells.date), row.read("exception_type", _is_added)
            if self._exceptions[row.text("service_id")].setdefault(day, added) != added:
                raise row.error(f"{day} is both added to this service and removed. Keep one row.")

    def __contains__(self, service: str) -> bool:
        return service in self._weeks or bool(self._exceptions[service])

    def runs(self, service: str, day: date) -> bool:
        if day in self._exceptions[service]:
            return self._exceptions[service][day]
        if service not in self._weeks:
            return False
        start, end, weekdays = self._weeks[service]
        return start <= day <= end and weekdays[day.weekday()]

    def dates(self, service: str) -> set[date]:
        """List all the added dates, and the first year or so of the regular ones."""
        days = set(self._exceptions[service])
        if service in self._weeks:
            start, end, _ = self._weeks[service]
            ordinals = range(start.toordinal(), end.toordinal() + 1)
            days.update(map(date.fromordinal, ordinals[:_DAYS_LOOKED_AT]))
        return {day for day in days if self.runs(service, day)}


def _is_added(cell: str) -> bool:
    if (kind := cells.whole(cell)) not in (1, 2):
        raise InputError(f"{show(cell)} is neither 1 (added) nor 2 (removed). Give one of them.")
    return kind == 1
