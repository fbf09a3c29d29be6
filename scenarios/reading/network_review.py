"""Describe a valid scenario of either kind, and warn of what in a network is probably not meant."""

from collections.abc import Iterator

from scenarios.checks.messages import count, first_few, show_few
from scenarios.reading import review
from scenarios.reading.demand import Bookings
from sim import Network, Scenario
from sim.model.route_demand import with_journeys

_MOST_WARNINGS = 10


def expected_riders(scenario: Scenario | Network) -> float:
    return sum(float(Bookings(demand).riders.sum()) for demand in scenario.demands)


def describe(scenario: Scenario | Network) -> dict[str, str]:
    """List a few facts by which users can recognize their line or their network."""
    if isinstance(scenario, Scenario):
        return review.describe(scenario)
    terminals = list(dict.fromkeys(end for ends in scenario.terminals.values() for end in ends))
    facts = {
        "Network": f"{count(len(scenario.routes), 'route')}, {len(scenario.places):,} places",
        "Terminals": f"{len(terminals)}: {first_few(terminals)}",
        "Riders": f"{expected_riders(scenario):,.0f}, of whom "
        f"{Bookings(scenario.demand).riders.sum():,.0f} may use any routes",
    }
    for name, route in scenario.routes.items():
        own = review.describe(route)
        facts |= {"Buses": own["Buses"], f"{name}:": f"{own['Route']}; {own['Length']}"}
    return facts


def plausibility_warnings(scenario: Scenario | Network) -> Iterator[str]:
    """The one check of a finished scenario, which every importer, `check` and every run shows."""
    if isinstance(scenario, Scenario):
        yield from review.route_warnings(scenario)
        yield from review.no_return_time(scenario)
        return
    yield from filter(None, [scenario.caution])
    if cut_off := [name for name, ends in scenario.terminals.items() if ends.home != ends.last]:
        yield (
            f"no links lead back from the end of {show_few(cut_off)}, so modules reappear at the "
            f"first stop after vehicle.turnaround_s, which is {scenario.vehicle.turnaround_s:g} s. "
            "If another route runs back, give the terminals that they share the same place."
        )
    by_warning: dict[str, list[str]] = {}
    for name, route in (
        {**scenario.routes} | with_journeys(scenario, scenario.demand.riders)
    ).items():
        for warning in review.route_warnings(route):
            by_warning.setdefault(warning, []).append(name)
    for warning, names in list(by_warning.items())[:_MOST_WARNINGS]:
        yield f"on route {show_few(names)}, {warning}"
    if len(by_warning) > _MOST_WARNINGS:
        yield f"the routes have {count(len(by_warning) - _MOST_WARNINGS, 'more warning')}."
