"""Turn a file of stop times into a scenario that runs, with tables that explain the fit."""

import datetime
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from scenarios.checks.messages import count
from scenarios.importers.arrivals.fitting import Fit, fit
from scenarios.importers.arrivals.timetable import to_timetable
from scenarios.importers.arrivals.trips import Observed, ObservedTrips, read_trips
from scenarios.importers.arrivals.visits import Source
from scenarios.importers.folder import (
    LEFT_OUT,
    RIDERS,
    RUN_TIMES,
    STOPS,
    TIMETABLE,
    write_left_out,
    write_scenario,
)
from scenarios.reading.stops import read_untimed_stops
from scenarios.tables.rows import Columns, read_table
from scenarios.tables.times import iso_date
from scenarios.tables.writing import write_table
from sim import Demand, InputError, Plan, Route, Service
from sim.model.clock import format_clock

DAYS, HELD_OUT = "days.csv", "held_out.csv"
TABLES = (STOPS, RUN_TIMES, RIDERS, TIMETABLE, DAYS, HELD_OUT, LEFT_OUT)
_FITTED = "fitted"

_COMMENTS = {
    "": "Made by simrun import-arrivals. Set your own vehicle sizes and costs here.",
    "demand.riders": "There are no riders yet. Add rows to this table, or name rates in its place. "
    "The time that riders take at stops then comes off the link times.",
}


def write_import(
    folder: Path, source: Source, stops: Path | None, hold_out: bool
) -> tuple[Observed, ObservedTrips, Fit]:
    """Write the files, and return what was read, the trips that were fitted, and the fit."""
    if stops is None and source.first_number is not None:
        raise InputError("--stop-numbers counts the rows of a stops table. Give --stops too.")
    observed = read_trips(source, None if stops is None else read_untimed_stops(stops)[0])
    trips, days = observed.trips, np.unique(observed.trips.day)
    if hold_out and len(days) < 2:
        raise InputError(f"{source.path}: --hold-out needs two days or more, and one was read.")
    is_held = np.isin(trips.day, days[1::2]) & hold_out
    fitted = trips.take(~is_held)
    found = fit(observed.route, fitted, Demand())
    timetable = to_timetable(found.typical_ms, found.departure_sd_s or 0)
    note = f"Traffic is fitted to {describe(fitted)}."
    note += "" if observed.has_distances else " Distances are assumed."
    settings, comments = fitted_settings(found, timetable)
    write_scenario(
        folder,
        found.route,
        {"note": note, "caution": observed.rows.caution or None} | settings,
        _COMMENTS | comments,
        riders=(),
        timetable=timetable,
    )
    uses = ((day, _FITTED if day.day[0] in fitted.day else "held out") for day in trips.by_day())
    rows = ((day.dates[0], len(day), use) for day, use in uses)
    write_table(folder / DAYS, ("date", "trips", "use"), rows)
    if hold_out:
        header = ("service_date", "trip_id", "stop_id", "time")
        write_table(folder / HELD_OUT, header, _stop_times(trips.take(is_held), observed.route))
    write_left_out(folder, observed.rows.faults)
    return observed, fitted, found


def fitted_dates(folder: Path) -> set[datetime.date] | None:
    """The days to which the scenario in a folder was fitted, or None if that is not recorded."""
    if not (folder / DAYS).is_file():
        return None
    rows = read_table(folder / DAYS, Columns(("date", "use"), ("trips",))).rows
    dates = (row.optional("date", iso_date) for row in rows if row.text("use") == _FITTED)
    return set(filter(None, dates)) or None


def describe(trips: ObservedTrips) -> str:
    first, last = trips.dates[0], trips.dates[-1]
    days = f" on {count(len(trips.dates), 'day')} from {first} to {last}"
    return count(len(trips), "observed trip") + (
        days if first != last else f" on {first or 'one day'}"
    )


def fitted_settings(found: Fit, timetable: Plan) -> tuple[dict[str, object], dict[str, str]]:
    """The keys of a scenario with this traffic and timetable, and their comments."""
    gaps_s = ((b.departure_ms - a.departure_ms) / 1000 for a, b in pairwise(timetable.trips))
    usual = Service(first_departure_ms=0, last_departure_ms=0)
    measured = {
        "route.run_time_cv": (found.run_time_cv, "How much a link's time varies from bus to bus."),
        "route.day_cv": (found.day_cv, "How much all link times vary together, from day to day."),
        "service.departure_sd_s": (found.departure_sd_s, "How much departures scatter."),
    }
    settings: dict[str, object] = {
        **{key: value for key, (value, _) in measured.items() if value is not None},
        "route.loop": found.route.loop,
        "vehicle.accel_s": found.vehicle.accel_s,
        "service.min_headway_s": min([usual.min_headway_s, *gaps_s]),
    }
    comments = {key: f"Fitted. {text}" for key, (_, text) in measured.items() if key in settings}
    comments["route.run_times"] = "Observed from stop to stop, so these include stopping."
    return settings, comments


def _stop_times(trips: ObservedTrips, route: Route) -> Iterator[tuple[object, ...]]:
    for day in trips.by_day():
        date = day.dates[0]
        for trip, position in np.argwhere(~np.isnan(day.time_ms)).tolist():
            time = format_clock(int(day.time_ms[trip, position]))
            yield date, trip + 1, route.stop_at(position).id, time
