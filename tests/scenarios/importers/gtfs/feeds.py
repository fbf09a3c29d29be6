"""Small feeds of our own making."""

import zipfile

# A to E lie on one meridian: 0, 1, 4, 5 and 7 km north of 45 degrees.
KM = 1 / 111.19493
STOPS = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(
    f"{stop},Stop {stop},{45 + km * KM:.7f},10\n"
    for stop, km in zip("ABCDE", (0, 1, 4, 5, 7), strict=True)
)
CALENDAR = (
    "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20300101,20301231\n"
)
STOP_TIMES = "trip_id,stop_id,stop_sequence,arrival_time,departure_time,pickup_type,drop_off_type"


def feed_files(*trips, **files):
    """A trip is like "A 08:00, B -, C 08:10/08:12, D 08:15 skip". `files` replace or add files."""
    trips = trips or ["A 08:00, B 08:03, C 08:10"]
    rows = [
        _stop_time(number, sequence, *call.split())
        for number, trip in enumerate(trips, start=1)
        for sequence, call in enumerate(trip.split(","), start=1)
    ]
    tables = {
        "routes": "route_id,route_short_name,route_long_name,route_type\nR,7,Harbour,3\n",
        "stops": STOPS,
        "calendar": CALENDAR,
        "trips": "route_id,service_id,trip_id,direction_id,shape_id\n"
        + "".join(f"R,week,t{number + 1},0,s\n" for number in range(len(trips))),
        "stop_times": "\n".join([STOP_TIMES, *rows, ""]),
    } | files
    return {
        f"{name}.txt": text.encode() if isinstance(text, str) else text
        for name, text in tables.items()
        if text is not None
    }


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return path


def _stop_time(trip, sequence, stop, times, skip=""):
    both = ["" if time == "-" else (time + ":00")[:8] for time in times.split("/")]
    return f"t{trip},{stop},{sequence},{both[0]},{both[-1]},{int(bool(skip))},{int(bool(skip))}"
