"""A plan as a GTFS feed."""

import csv
import io
import zipfile
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path

from scenarios.exporters.publication import Publication
from scenarios.tables.times import WEEKDAYS, to_the_second
from sim import Route, Scenario, Stop
from sim.results.records import Call

FEED = "gtfs.zip"

_ID = "1"  # of the one agency, route and service
_BUS = 3

Record = dict[str, object]


def write_feed(
    path: Path, scenario: Scenario, trips: Sequence[Sequence[Call]], publication: Publication
) -> None:
    """Equal plans give equal bytes. Text is left as it is, since programs read it."""
    route, name = scenario.route, " ".join(scenario.name.split()) or _ID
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
            {"route_id": _ID, "agency_id": _ID, "route_long_name": name, "route_type": _BUS}
        ],
        "stops.txt": _stops(route),
        "trips.txt": [
            {"route_id": _ID, "service_id": _ID, "trip_id": number, "direction_id": 0}
            for number in range(1, len(trips) + 1)
        ],
        "stop_times.txt": list(_stop_times(route, trips)),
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


def _stops(route: Route) -> list[Record]:
    """Calls at one place are one stop, with the name and the coordinates of the first."""
    places: dict[str, Stop] = {}
    for stop in route.stops:
        places.setdefault(stop.place or stop.id, stop)
    return [
        {"stop_id": place, "stop_name": stop.name, "stop_lat": stop.lat, "stop_lon": stop.lon}
        for place, stop in places.items()
    ]


def _stop_times(route: Route, trips: Sequence[Sequence[Call]]) -> Iterator[Record]:
    """A skipped stop keeps its row, with no pickup, no drop-off and an approximate time.

    The first stop's time is the trip's start, as in the plan: a hold there is not published.
    """
    reached_m = [round(m, 1) for m in (0, *accumulate(link.distance_m for link in route.links))]
    is_increasing = len(set(reached_m)) == len(reached_m)  # GTFS allows no link of 0 m
    for number, calls in enumerate(trips, start=1):
        for call in calls:
            stop = route.stop_at(call.position)
            is_end = call.position in (0, route.last_position)
            yield {
                "trip_id": number,
                "arrival_time": to_the_second(call.arrive_ms),
                "departure_time": to_the_second(call.arrive_ms if is_end else call.depart_ms),
                "stop_id": stop.place or stop.id,
                "stop_sequence": call.position + 1,
                "pickup_type": int(call.skipped),
                "drop_off_type": int(call.skipped),
                "shape_dist_traveled": reached_m[call.position] if is_increasing else None,
                "timepoint": int(not call.skipped),
            }
