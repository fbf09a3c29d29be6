"""Time and peak memory of importing a large GTFS feed, and a year of observed stop times."""

import datetime
import json
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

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
    rows = [measure_year(75, 27), measure_year(200, 40)]
    print_table("Importing a year of TIDES stop_visits", ["Line", "Time", "Peak memory"], rows)


def measure(name, routes, dates):
    with tempfile.TemporaryDirectory() as folder:
        write_feed(feed := Path(folder, "feed.zip"), routes, dates)
        return [name, *import_afresh((STOPS, TRIPS), "import-gtfs", feed, "--route", "0")]


def measure_year(trips, stops):
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "stop_visits.csv")).open("w") as file:
            file.writelines(stop_visits(trips, stops))
        name = f"{365 * trips * stops:,} rows, {path.stat().st_size / 1e6:,.0f} MB"
        return [name, *import_afresh((stops, trips), "import-arrivals", path, "--days", "all")]


def import_afresh(wanted, command, file, *flags):
    """Import in a new process, check the numbers of stops and trips, and give time and memory."""
    out, ran = file.with_name("line"), []
    words = [sys.executable, "-m", __name__, command, file, *flags, "--out", out]
    time_s = seconds(lambda: ran.append(subprocess.run(words, capture_output=True)))
    check(out.exists(), f"the import failed: {ran[0].stderr.decode()}")
    scenario = load_scenario(out)
    size = (len(scenario.route.stops), len(scenario.service.timetable.trips))
    check(size == wanted, f"the import has {size[0]} stops and {size[1]} trips.")
    memory_mb = json.loads(ran[0].stdout.splitlines()[-1])
    check(memory_mb < MOST_MB, f"the import took {memory_mb:,.0f} MB, over {MOST_MB:,}.")
    return duration(time_s), f"{memory_mb:,.0f} MB"


def stop_visits(trips, stops):
    yield (
        "service_date,trip_id_performed,trip_stop_sequence,vehicle_id,stop_id,distance,"
        "schedule_arrival_time,schedule_departure_time,actual_arrival_time,actual_departure_time\n"
    )
    rng, starts_s = np.random.default_rng(0), np.linspace(5 * 3600, 23.5 * 3600, trips)[:, None]
    for date in (datetime.date(2030, 1, 1) + datetime.timedelta(day) for day in range(365)):
        actual_s = starts_s + rng.lognormal(4.5, 0.25, (trips, stops)).cumsum(axis=1)
        planned_s = starts_s + 93 * np.arange(1, stops + 1)
        times_s = np.stack([planned_s, planned_s, actual_s - 15, actual_s], axis=-1).astype(int)
        for trip, calls in enumerate((np.datetime64(date, "s") + times_s).astype(str).tolist()):
            for stop, times in enumerate(calls):
                yield f"{date},{date}-{trip},{stop + 1},{trip % 30},S{stop},500,{','.join(times)}\n"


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
