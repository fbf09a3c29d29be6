"""Write a plan as a dispatcher's sheet, with a row for each trip."""

from collections.abc import Sequence
from pathlib import Path

from scenarios.checks.messages import counted, warn
from scenarios.tables.times import to_the_second
from scenarios.tables.writing import write_table
from sim import Plan, Scenario, Stop
from sim.model.clock import format_clock
from sim.results.records import Call

SHEET = "dispatch.csv"


def warn_of_late_starts(plan: Plan, trips: Sequence[Sequence[Call]]) -> None:
    starts = zip(plan.trips, trips, strict=True)
    if late := [calls[0].trip for trip, calls in starts if calls[0].arrive_ms > trip.departure_ms]:
        warn(
            f"{counted(late, 'trip', 'cannot start as planned')}, for want of "
            "modules or of room at the first stop. The times are those that can be kept."
        )


def write_sheet(
    path: Path, scenario: Scenario, plan: Plan, trips: Sequence[Sequence[Call]]
) -> None:
    stop_at = scenario.route.stop_at
    header = ["trip", "departure", "modules", "places", "leaves", "ends", "skips", "holds"]
    rows = (
        (
            *(number, format_clock(trip.departure_ms), trip.modules),
            trip.modules * scenario.vehicle.module_capacity,
            *(to_the_second(calls[0].depart_ms), to_the_second(calls[-1].arrive_ms)),
            "; ".join(_label(stop_at(position)) for position in sorted(trip.skips)),
            "; ".join(f"{_label(stop_at(p))} {ms / 1000:g} s" for p, ms in trip.holds_ms),
        )
        for number, (trip, calls) in enumerate(zip(plan.trips, trips, strict=True), start=1)
    )
    write_table(path, header, rows)


def _label(stop: Stop) -> str:
    return stop.id if stop.name == stop.id else f"{stop.name} ({stop.id})"
