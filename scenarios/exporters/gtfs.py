"""Write a plan as a GTFS feed."""

import csv
import io
import re
import zipfile
import zoneinfo
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from itertools import accumulate, pairwise
from itertools import count as numbers
from pathlib import Path

from attrs import frozen

from scenarios.checks.messages import count, first_few, show, show_few, warn
from scenarios.checks.values import checked
from scenarios.exporters.service import RouteService, Services, blocks, trip_id
from scenarios.tables.text import tidy
from scenarios.tables.times import WEEKDAYS, iso_date, read_weekdays, to_the_second
from sim import Network, Scenario
from sim.errors import InputError, suggest
from sim.results.duties import Duty

_URL = re.compile(r"https?://([\w-]+\.)+\w[\w-]*\w(:\d+)?([/?#][!-~]*)?", re.IGNORECASE)
_DAYS = [day[:3] for day in WEEKDAYS]
FEED = "gtfs.zip"

_ID = "1"  # of the one agency and service, and of a single route
_BUS = 3

Record = dict[str, object]


@frozen
class Publication:
    """GTFS needs these facts, which a scenario lacks. `weekdays` count from 0 for Monday."""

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
    scenario: Scenario | Network,
    agency: str,
    url: str,
    timezone: str,
    start: str,
    end: str,
    days: str,
) -> Publication:
    """Check the stops' coordinates and the flags of a feed. An empty flag was not given."""
    routes = scenario.roads if isinstance(scenario, Network) else [scenario.route]
    stops = [stop for route in routes for stop in route.stops]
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
    if not (weekdays := within & read_weekdays(days or "mon-sun")):
        raise InputError(f"--days {days}: no such day lies in {first} to {last}. Widen the dates.")
    if changes := _clock_changes(timezone, first, last):
        warn(
            f"the clocks of {timezone} change on {first_few(changes)}. GTFS counts a day's times "
            "from 12 hours before its noon, so trips in the small hours of such a night run an "
            "hour off the clock times shown. Other trips keep theirs."
        )
    return Publication(tidy(agency), url, timezone, first, last, frozenset(weekdays))


def _clock_changes(timezone: str, first: date, last: date) -> list[date]:
    """Look at the first ten years, up to the morning after the last day."""
    ordinals = range(
        max(first.toordinal() - 1, 1), min(last.toordinal() + 1, date.max.toordinal()) + 1
    )
    days, zone = [*map(date.fromordinal, ordinals[:3660])], zoneinfo.ZoneInfo(timezone)
    noons = [datetime.combine(day, time(12), zone) for day in days]
    return [
        after.date() for before, after in pairwise(noons) if before.utcoffset() != after.utcoffset()
    ]


def write_feed(
    path: Path, services: Services, duties: Sequence[Duty], publication: Publication
) -> None:
    """Write equal bytes for equal plans. Text is not escaped, since programs read it."""
    lines, (stops, stop_ids), block_ids = _lines(services), _stops(services), blocks(duties)
    agency: Record = {
        "agency_id": _ID,
        "agency_name": publication.agency,
        "agency_url": publication.url,
        "agency_timezone": publication.timezone,
    }
    calendar: Record = {
        "service_id": _ID,
        **{day: int(number in publication.weekdays) for number, day in enumerate(WEEKDAYS)},
        "start_date": publication.start.isoformat().replace("-", ""),
        "end_date": publication.end.isoformat().replace("-", ""),
    }
    tables: dict[str, list[Record]] = {
        "agency.txt": [agency],
        "calendar.txt": [calendar],
        "routes.txt": [
            {
                "route_id": line,
                "agency_id": _ID,
                "route_long_name": _title(line, own),
                "route_type": _BUS,
            }
            for name, own in services.items()
            for line, direction in [lines[name]]
            if direction == 0
        ],
        "stops.txt": stops,
        "trips.txt": [
            {
                "route_id": lines[name][0],
                "service_id": _ID,
                "trip_id": trip,
                "direction_id": lines[name][1],
            }
            | ({"block_id": block_ids[trip]} if block_ids else {})
            for name, own in services.items()
            for trip in (trip_id(name, number) for number in range(1, len(own.trips) + 1))
        ],
        "stop_times.txt": [
            row for each in services.items() for row in _stop_times(*each, stop_ids)
        ],
    }
    with zipfile.ZipFile(path, "w") as archive:
        for file, records in tables.items():
            text = io.StringIO()
            writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)
            member = zipfile.ZipInfo(file)
            member.external_attr = 0o644 << 16
            archive.writestr(member, text.getvalue(), zipfile.ZIP_DEFLATED)


def _title(line: str, service: RouteService) -> str:
    return " ".join(service.scenario.name.split()) or line


def _lines(services: Services) -> dict[str | None, tuple[str, int]]:
    """Each route's id and direction. One that runs an earlier one's way back is its direction 1."""
    found: dict[str | None, tuple[str, int]] = {}
    unpaired: dict[tuple[str, str], str] = {}
    for name, service in services.items():
        route = service.scenario.route
        ends = route.place_at(0), route.place_at(route.last_position)
        if not route.loop and ends[::-1] in unpaired:
            found[name] = unpaired.pop(ends[::-1]), 1
        else:
            found[name] = name or _ID, 0
            unpaired.setdefault(ends, name or _ID)
    return found


def _stops(services: Services) -> tuple[list[Record], dict[tuple[str | None, str], str]]:
    """Return the stops, and the id of each route's stop at each place.

    A route's calls at one place are one stop, with the name and the coordinates of the first. Where
    routes differ in those, the place is a station with a platform for each.
    """
    platforms: dict[str, dict[tuple[object, ...], list[str | None]]] = defaultdict(dict)
    for name, service in services.items():
        stops = service.scenario.route.stops
        for place in dict.fromkeys(stop.place or stop.id for stop in stops):
            stop = next(each for each in stops if (each.place or each.id) == place)
            platforms[place].setdefault((stop.name, stop.lat, stop.lon), []).append(name)
    has_stations, records, ids = (
        any(len(each) > 1 for each in platforms.values()),
        [],
        dict[tuple[str | None, str], str](),
    )

    def add(stop_id: str, spot: tuple[object, ...], is_station: bool, parent: str | None) -> None:
        record = dict(
            zip(("stop_id", "stop_name", "stop_lat", "stop_lon"), (stop_id, *spot), strict=True)
        )
        records.append(
            record
            | ({"location_type": int(is_station), "parent_station": parent} if has_stations else {})
        )

    for place, spots in platforms.items():
        add(place, next(iter(spots)), len(spots) > 1, None)
        free = (label for n in numbers(1) if (label := f"{place}-{n}") not in platforms)
        for spot, names in spots.items():
            stop_id = next(free) if len(spots) > 1 else place
            ids |= {(name, place): stop_id for name in names}
            if len(spots) > 1:
                add(stop_id, spot, False, place)
    return records, ids


def _stop_times(
    name: str | None, service: RouteService, stop_ids: Mapping[tuple[str | None, str], str]
) -> Iterator[Record]:
    """A skipped stop keeps its row, with no pickup, no drop-off and an approximate time."""
    route, trips = service.scenario.route, service.trips
    reached_m = [round(m, 1) for m in (0, *accumulate(link.distance_m for link in route.links))]
    is_increasing = len(set(reached_m)) == len(reached_m)  # GTFS allows no link of 0 m
    for number, calls in enumerate(trips, start=1):
        for call in calls:
            is_end = call.position == route.last_position
            yield {
                "trip_id": trip_id(name, number),
                "arrival_time": to_the_second(call.arrive_ms if call.position else call.depart_ms),
                "departure_time": to_the_second(call.arrive_ms if is_end else call.depart_ms),
                "stop_id": stop_ids[name, route.place_at(call.position)],
                "stop_sequence": call.position + 1,
                "pickup_type": int(call.skipped),
                "drop_off_type": int(call.skipped),
                "shape_dist_traveled": reached_m[call.position] if is_increasing else None,
                "timepoint": int(not call.skipped),
            }
