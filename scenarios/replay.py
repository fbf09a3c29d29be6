"""Find the times that a plan keeps, to export them or to check an imported timetable."""

from collections.abc import Sequence

from sim import Outcome, Plan, Rider, Scenario, simulate
from sim.model.day import calm_day
from sim.results.records import Call


def calm_replay(scenario: Scenario, plan: Plan, riders: Sequence[Rider]) -> list[list[Call]]:
    """List each trip's calls when the plan is followed as written, in calm traffic."""
    return by_trip(simulate(scenario, plan, day=calm_day(scenario, riders)))


def by_trip(outcome: Outcome) -> list[list[Call]]:
    calls, positions = outcome.calls, outcome.scenario.route.last_position + 1
    return [calls[first : first + positions] for first in range(0, len(calls), positions)]
