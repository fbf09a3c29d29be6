"""Write a plan as a dispatcher's sheet, with a row for each trip."""

from collections.abc import Iterator
from pathlib import Path

from scenarios.checks.messages import counted, warn
from scenarios.exporters.service import RouteService, Services, trip_id
from scenarios.tables.times import to_the_second
from scenarios.tables.writing import write_table
from sim import Stop
from sim.model.clock import format_clock

SHEET = "dispatch.csv"


def warn_of_late_starts(services: Services) -> None:
    if late := [
        calls[0].trip if name is None else trip_id(name, calls[0].trip)
        for name, (_, plan, trips) in services.items()
        for trip, calls in zip(plan.trips, trips, strict=True)
        if calls[0].arrive_ms > trip.departure_ms
    ]:
        warn(
            f"{counted(late, 'trip', 'cannot start as planned')}, for want of "
            "modules or of room at the first stop. The times are those that can be kept."
        )


def write_sheet(path: Path, services: Services) -> None:
    header = ["trip", "departure", "modules", "places", "leaves", "ends", "skips", "holds"]
    header += ["route"] * (None not in services)
    rows = ((*row, name)[: len(header)] for name, own in services.items() for row in _rows(own))
    write_table(path, header, rows)


def _rows(service: RouteService) -> Iterator[tuple[object, ...]]:
    scenario, plan, trips = service
    stop_at = scenario.route.stop_at
    for number, (trip, calls) in enumerate(zip(plan.trips, trips, strict=True), start=1):
        yield (
            *(number, format_clock(trip.departure_ms), trip.modules),
            trip.modules * scenario.vehicle.module_capacity,
            *(to_the_second(calls[0].depart_ms), to_the_second(calls[-1].arrive_ms)),
            "; ".join(_label(stop_at(position)) for position in sorted(trip.skips)),
            "; ".join(f"{_label(stop_at(p))} {ms / 1000:g} s" for p, ms in trip.holds_ms),
        )


def _label(stop: Stop) -> str:
    return stop.id if stop.name == stop.id else f"{stop.name} ({stop.id})"
