"""Time and peak memory of importing a route from a feed of a million stop times."""

import json
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

from scenarios import load_scenario
from sim.model.clock import format_clock
from tests.benchmarks.fresh_replay import peak_mb
from tests.benchmarks.measuring import check, duration, print_table, seconds

ROUTES, TRIPS, STOPS = 100, 200, 50
MOST_MB = 1000


def run(cases, options):
    rows = [measure("100 routes", ROUTES, 1), measure("One route, on 100 dates", 1, ROUTES)]
    title = f"Importing {TRIPS} trips from a zip of {ROUTES * TRIPS * STOPS:,} stop times"
    print_table(title, ["Feed", "Time", "Peak memory"], rows)


def measure(name, routes, dates):
    with tempfile.TemporaryDirectory() as folder:
        feed, out = Path(folder, "feed.zip"), Path(folder, "line")
        write_feed(feed, routes, dates)
        command = [sys.executable, "-m", __name__, "import-gtfs", feed, "--route", "0"]
        ran = []
        time_s = seconds(
            lambda: ran.append(subprocess.run([*command, "--out", out], capture_output=True))
        )
        check(out.exists(), f"the import failed: {ran[0].stderr.decode()}")
        scenario = load_scenario(out)
    size = (len(scenario.route.stops), len(scenario.service.timetable.trips))
    check(size == (STOPS, TRIPS), f"the import has {size[0]} stops and {size[1]} trips.")
    memory_mb = json.loads(ran[0].stdout.splitlines()[-1])
    check(memory_mb < MOST_MB, f"the import took {memory_mb:,.0f} MB, over {MOST_MB:,}.")
    return [name, duration(time_s), f"{memory_mb:,.0f} MB"]


def write_feed(path, routes, dates):
    trips = [(r, d, t) for r in range(routes) for d in range(dates) for t in range(TRIPS)]
    tables = {
        "routes": ["route_id,route_type", *(f"{route},3" for route in range(routes))],
        "calendar_dates": [
            "service_id,date,exception_type",
            *(f"{day},{2030 + day}0101,1" for day in range(dates)),
        ],
        "stops": [
            "stop_id,stop_lat,stop_lon",
            *(
                f"{route}-{stop},{45 + stop / 200},{10 + route / 200}"
                for route in range(routes)
                for stop in range(STOPS)
            ),
        ],
        "trips": ["route_id,service_id,trip_id", *(f"{r},{d},{r}-{d}-{t}" for r, d, t in trips)],
        "stop_times": stop_times(trips),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, lines in tables.items():
            archive.writestr(f"{name}.txt", "\n".join(lines))


def stop_times(trips):
    yield "trip_id,stop_id,stop_sequence,arrival_time,departure_time"
    for route, day, trip in trips:
        for stop in range(STOPS):
            time = format_clock((5 * 3600 + trip * 300 + stop * (80 + trip % 4)) * 1000)
            yield f"{route}-{day}-{trip},{route}-{stop},{stop},{time},{time}"


if __name__ == "__main__":  # the command, in a fresh process that ends by printing its peak memory
    from simrun.cli import main

    with suppress(SystemExit):
        main()
    print(peak_mb())
