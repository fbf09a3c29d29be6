"""Write an imported scenario as files to edit, and check them against the published times."""

from collections.abc import Sequence
from pathlib import Path

from scenarios.checks.values import FORMAT
from scenarios.exporters.dispatch_sheet import timed_calls
from scenarios.importers.gtfs.runs import Run
from scenarios.reading.load import load_scenario
from scenarios.reading.locate import FILE_NAME
from scenarios.reading.plans import write_plan
from scenarios.saving import short, write_rates, write_riders, write_run_times, write_stops
from scenarios.tables.writing import write_toml
from sim import Plan, Scenario

NAMES = ("stops.csv", "run_times.csv", "rates.csv", "riders.csv", "timetable.json", FILE_NAME)

_COMMENTS = {
    "": "Made by simrun import-gtfs. GTFS has no vehicle sizes, costs or traffic, so those keep "
    "their defaults until you set them here.",
    "note": "Shown with every result. Change it when you change the demand.",
    "route": "Link times are the published ones, less vehicle.accel_s at each end.",
    "vehicle.accel_s": "Changing this makes every trip faster or slower than published.",
    "service": "These rules admit the published timetable. The window of departures follows from "
    "it and from the demand, unless you set first_departure and last_departure.",
}


def save_scenario(scenario: Scenario, folder: Path) -> None:
    route, service, has_riders = scenario.route, scenario.service, bool(scenario.demand.riders)
    run_times = [(stop, *knot) for stop, link in enumerate(route.links) for knot in link.run_times]
    write_stops(folder / "stops.csv", route, empty_columns=True)
    if run_times:
        write_run_times(folder / "run_times.csv", route, run_times)
    if has_riders:
        riders = ((each.origin, each.destination, each.time_ms) for each in scenario.demand.riders)
        write_riders(folder / "riders.csv", route, riders)
    else:
        write_rates(folder / "rates.csv", route, scenario.demand.rates)
    write_plan(service.timetable or Plan([]), scenario, folder / "timetable.json")
    values = {
        "format": FORMAT,
        "name": scenario.name,
        "note": scenario.note,
        "route.stops": "stops.csv",
        "route.loop": route.loop,
        "route.run_times": "run_times.csv" if run_times else None,
        "route.run_time_cv": 0,
        "demand.riders": "riders.csv" if has_riders else None,
        "demand.rates": None if has_riders else "rates.csv",
        "vehicle.accel_s": short(scenario.vehicle.accel_s),
        "service.timetable": "timetable.json",
        "service.slot_s": short(service.slot_s),
        "service.min_headway_s": short(service.min_headway_s),
        "service.max_hold_s": short(service.max_hold_s),
    }
    write_toml(folder / FILE_NAME, values, _COMMENTS)


def replay_errors_s(folder: Path, runs: Sequence[Run]) -> list[float]:
    """By how much each trip of the saved scenario, when empty, misses its end-to-end time."""
    scenario = load_scenario(folder)
    trips = timed_calls(scenario, scenario.service.timetable or Plan([]), ())
    return [
        (calls[-1].arrive_ms - calls[0].depart_ms - run.arrive_ms[-1] + run.depart_ms[0]) / 1000
        for run, calls in zip(runs, trips, strict=True)
    ]
