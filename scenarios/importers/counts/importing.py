"""Turn counts by stop, or a matrix, into a scenario whose demand is rates."""

from pathlib import Path

from attrs import frozen

from scenarios.importers.arrivals.visits import Source
from scenarios.importers.counts.matrices import read_matrix
from scenarios.importers.counts.periods import Periods
from scenarios.importers.counts.stop_counts import Counted, read_counts
from scenarios.importers.folder import (
    LEFT_OUT,
    RATES,
    STOPS,
    assumed_times,
    write_left_out,
    write_scenario,
)
from scenarios.reading.stops import read_untimed_stops

TABLES = (STOPS, RATES, LEFT_OUT)


@frozen
class Options:
    """These are the flags of ``import-counts`` and ``import-od``."""

    source: Source
    stops: Path
    periods: Periods
    is_matrix: bool
    walk_ups: bool


def write_import(folder: Path, given: Options) -> Counted:
    route, is_timed = read_untimed_stops(given.stops)
    found = (read_matrix if given.is_matrix else read_counts)(given.source, route, given.periods)
    kind, command = (
        ("an origin-destination matrix", "od") if given.is_matrix else ("counts by stop", "counts")
    )
    days = f", averaged over {found.days} days" * (found.days > 1)
    note = f"Demand is from {kind}{days}. {found.note}".rstrip()
    note += "" if is_timed else assumed_times(given.stops, "add that column")
    heading = f"Made by simrun import-{command}. Set your own vehicle sizes and costs here."
    rates = found.flows.rates()
    write_scenario(
        folder,
        route,
        {"note": note, "caution": found.rows.caution or None},
        {"": heading},
        rates=rates,
        bases=["counts"] * len(rates) * found.is_estimated,
        rates_key="demand.walk_ups" if given.walk_ups else "demand.rates",
    )
    write_left_out(folder, found.rows.faults)
    return found
