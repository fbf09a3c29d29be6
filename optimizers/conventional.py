"""The conventional timetable: the published one, or else the cheapest even headway."""

from collections.abc import Sequence

from attrs import evolve

from optimizers.evaluator.tables import build_tables, rows_to_plan
from sim import Day, InputError, Plan, Scenario, Service
from sim.model.clock import format_clock
from sim.model.day import calm_day

_EVALUATIONS = 60_000


def conventional_plan(scenario: Scenario, days: Sequence[Day]) -> Plan:
    """Every trip has the most modules. In traffic, the calm choice is refined on the days."""
    service, modules = scenario.service, scenario.most_modules
    if service.timetable is not None:
        trips = (evolve(trip, modules=modules) for trip in service.timetable.trips)
        return evolve(service.timetable, trips=trips)
    if misfit := conventional_misfit(service):
        raise InputError(misfit)

    from optimizers.even_headway import EvenHeadways

    count, in_traffic = service.conventional_trips, len(days) > 1
    tables = build_tables(scenario, [calm_day(scenario, days[0].riders)] if in_traffic else days)
    rows = EvenHeadways(tables, modules, count).cheapest(_EVALUATIONS)
    if in_traffic:
        rows = EvenHeadways(build_tables(scenario, days), modules, count).near(rows)
    return rows_to_plan(tables.rules, rows)


def conventional_misfit(service: Service) -> str | None:
    """Why the even headway of `service.conventional_trips` cannot be made, if it cannot."""
    trips, gap_slots = service.conventional_trips, service.min_gap_slots
    if service.timetable is not None or not trips or not gap_slots:
        return None
    if trips <= (most := len(service.slots_ms[::gap_slots])):
        return None
    return (
        f"service.conventional_trips: {trips} trips do not fit between "
        f"{format_clock(service.first_departure_ms)} and {format_clock(service.last_departure_ms)}"
        f", {gap_slots * service.slot_s:g} s apart. Lower service.conventional_trips to {most}, "
        "widen the window, or lower service.min_headway_s."
    )
