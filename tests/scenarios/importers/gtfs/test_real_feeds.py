"""A sample of the routes in published feeds, which are not part of the repository."""

import csv
import io
import zipfile
from pathlib import Path
from statistics import median

import pytest

from scenarios import load_scenario
from scenarios.importers.gtfs.feed import open_feed
from scenarios.importers.gtfs.importing import import_route
from sim import simulate
from sim.model.day import calm_day

FEEDS = Path(__file__).parents[5] / "shared" / "data" / "gtfs"


def published_s(feed, trip_ids):
    """Each trip's end-to-end time, read without the importer."""
    times = {trip_id: [] for trip_id in trip_ids}
    with zipfile.ZipFile(feed) as archive:
        text = archive.read("stop_times.txt").decode("utf-8-sig")
    for row in csv.DictReader(io.StringIO(text)):
        if row["trip_id"] in times:
            call = (int(row["stop_sequence"]), row["arrival_time"], row["departure_time"])
            times[row["trip_id"]].append(call)
    return [seconds(max(times[trip])[1]) - seconds(min(times[trip])[2]) for trip in trip_ids]


def seconds(time):
    hours, minutes, rest = map(int, time.split(":"))
    return hours * 3600 + minutes * 60 + rest


@pytest.mark.skipif(not FEEDS.is_dir(), reason="the published feeds are not on this machine")
@pytest.mark.filterwarnings("ignore::sim.InputWarning")
@pytest.mark.parametrize(
    ("name", "route", "direction", "loop"),
    [
        ("atb-nord", "0301", 1, False),
        ("cairns", "112-423", 0, True),
        ("google-sample", "CITY", 1, False),
        ("ride-sample", "DA", 1, False),
        ("sao-paulo", "2105-10", 0, False),
        ("trimet", "1", 1, False),
    ],
)
def test_a_replay_keeps_the_published_times(name, route, direction, loop, tmp_path):
    with open_feed(FEEDS / f"{name}.zip") as feed:
        imported = import_route(feed, route, direction)
    imported.save(tmp_path)
    scenario = load_scenario(tmp_path)
    calls = simulate(scenario, scenario.service.timetable, day=calm_day(scenario, ())).calls
    starts = [call.depart_ms for call in calls if call.position == 0]
    ends = [call.arrive_ms for call in calls if call.position == scenario.route.last_position]
    wanted_s = published_s(feed.path, [trip.trip_id for trip in imported.trips])
    trips = zip(starts, ends, wanted_s, strict=True)
    assert median(abs((end - start) / 1000 / each_s - 1) for start, end, each_s in trips) < 0.02
    assert scenario.route.loop == loop
