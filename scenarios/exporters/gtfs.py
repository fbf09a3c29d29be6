"""Write a plan as a GTFS feed."""

import csv
import io
import re
import zipfile
import zoneinfo
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from itertools import accumulate, chain, pairwise
from itertools import count as numbers
from pathlib import Path

from attrs import evolve, frozen

from scenarios.checks.messages import count, first_few, show, show_few, warn
from scenarios.checks.values import checked
from scenarios.exporters.service import RouteService, Services, blocks, trip_id
from scenarios.tables.text import tidy
from scenarios.tables.times import WEEKDAYS, iso_date, read_weekdays, to_the_second
from sim import Network, Scenario, Stop
from sim.errors import InputError, suggest
from sim.results.duties import Duty

_URL = re.compile(r"https?://([\w-]+\.)+\w[\w-]*\w(:\d+)?([/?#][!-~]*)?", re.IGNORECASE)
_DIRECTED = re.compile(r"(.+)[-_][^-_]+")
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
    """Each route's id and direction. One that runs an earlier one's way back is its direction 1.

    Routes that an import has named like ``112-0`` and ``112-1`` are the directions of ``112``.
    """
    families = defaultdict(list)
    for name in filter(None, services):
        if (parts := _DIRECTED.fullmatch(name)) and parts[1] not in services:
            families[parts[1]].append(name)
    found: dict[str | None, tuple[str, int]] = {}
    for stem, names in families.items():
        is_one_line = len({_title(stem, services[name]) for name in names}) == 1
        if is_one_line and sorted(names) in ([f"{stem}-0"], [f"{stem}-0", f"{stem}-1"]):
            found |= {name: (stem, int(name[-1])) for name in names}
    stems = {tuple(names): stem for stem, names in families.items()}
    unpaired: dict[tuple[str, str], str] = {}
    for own in [name for name in services if name not in found]:
        route = services[own].scenario.route
        ends = route.place_at(0), route.place_at(route.last_position)
        if own and not route.loop and ends[::-1] in unpaired:
            first = unpaired.pop(ends[::-1])
            line = stems.get((first, own), first)
            found |= {first: (line, 0), own: (line, 1)}
        else:
            found[own] = own or _ID, 0
            unpaired.setdefault(ends, own or _ID)
    return found


def _platform(name: str | None, stops: Sequence[Stop], stop: Stop) -> Stop:
    """A single route has one stop at each place, and a network's route one at each spot there."""
    place = stop.place or stop.id
    calls = [each for each in stops if (each.place or each.id) == place]
    if name is None:
        return evolve(calls[0], id=place, place=place)
    first = next(c for c in calls if (c.name, c.lat, c.lon) == (stop.name, stop.lat, stop.lon))
    return evolve(first, place=place)


def _stops(services: Services) -> tuple[list[Record], dict[tuple[str | None, str], str]]:
    """Return the stops, and the id in the feed of each route's stop.

    A stop keeps its id unless another has it too. A place with several stops is their station.
    """
    called = {
        (name, stop.id): _platform(name, service.scenario.route.stops, stop)
        for name, service in services.items()
        for stop in service.scenario.route.stops
    }
    places: dict[str, list[Stop]] = defaultdict(list)
    for stop in dict.fromkeys(called.values()):
        places[stop.place or stop.id].append(stop)
    uses = Counter(stop.id for stops in places.values() for stop in stops)
    ids = {stop: stop.id for stop in called.values() if uses[stop.id] == 1}
    taken, records = set(ids.values()), list[Record]()
    has_stations = any(stops[1:] for stops in places.values())

    def new_id(place: str, *wanted: str) -> str:
        labels = chain(wanted, (f"{place}-{number}" for number in numbers(1)))
        taken.add(label := next(label for label in labels if label not in taken))
        return label

    def add(stop_id: str, stop: Stop, is_station: bool, parent: str | None) -> None:
        spot: Record = {"stop_name": stop.name, "stop_lat": stop.lat, "stop_lon": stop.lon}
        kind: Record = {"location_type": int(is_station), "parent_station": parent}
        records.append({"stop_id": stop_id, **spot, **(kind if has_stations else {})})

    for place, stops in places.items():
        station = new_id(place, place, f"{place}-station") if stops[1:] else None
        if station:
            add(station, stops[0], True, None)
        for stop in stops:
            ids[stop] = ids.get(stop) or new_id(place, place)
            add(ids[stop], stop, False, station)
    return records, {call: ids[stop] for call, stop in called.items()}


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
                "stop_id": stop_ids[name, route.stop_at(call.position).id],
                "stop_sequence": call.position + 1,
                "pickup_type": int(call.skipped),
                "drop_off_type": int(call.skipped),
                "shape_dist_traveled": reached_m[call.position] if is_increasing else None,
                "timepoint": int(not call.skipped),
            }
