"""Tries a policy on awkward days, for use in its author's own tests."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from scenarios.reading.load import load_route
from sim import PolicyError, Scenario, draw_day, simulate
from sim.control.asking import overrides
from sim.results.invariants import broken_invariants
from simrun.running.experiment import PolicyLike, check_count
from simrun.running.plugins import POLICIES, find
from simrun.testing.random_cases import crowded_scenario, random_plan, with_uncertain_riders


def check_policy(
    policy: PolicyLike,
    params: Mapping[str, object] | None = None,
    *,
    scenario: str | Path | Scenario | None = None,
    days: int = 50,
) -> Counter[str]:
    """Run a policy on random plans, by default on small, crowded routes made at random.

    If the policy answers bookings, those routes have uncertain riders and promises.

    Raises `sim.PolicyError` if it fails or returns nonsense, if two runs of one day differ, or if
    a day breaks one of the model's invariants. Returns how often each reason for cutting back a
    decision came up: for a policy that keeps to the planning rules, the counter is empty.
    """
    check_count("days", days, least=1)
    plugin = find(POLICIES, policy, params)
    given = load_route(scenario) if isinstance(scenario, str | Path) else scenario
    refusals: Counter[str] = Counter()
    for seed in range(days):
        case = given or crowded_scenario(seed)
        if given is None and overrides(plugin.make(), "answer_booking"):
            case = with_uncertain_riders(case, seed, promises=True)
        plan, day = random_plan(case, seed), draw_day(case, seed)
        kind = "loop" if case.route.loop else "line"
        where = (
            f"That was on test day {seed + 1}: a {kind} of {len(case.route.stops)} stops, "
            f"with {len(plan.trips)} trips and {len(day.riders)} riders."
        )
        try:
            outcome, again = (simulate(case, plan, plugin.make(), day) for _ in range(2))
        except PolicyError as error:
            raise PolicyError(f"{error} {where}") from error
        if outcome.events != again.events:
            raise PolicyError(
                f"{plugin.name} decided differently in two runs of the same day. Draw random "
                f"numbers from view.rng, and keep state on self, not on the class. {where}"
            )
        if broken := broken_invariants(outcome):
            raise PolicyError(f"under {plugin.name}, {broken[0]}. {where}")
        refusals.update(event.reason or "" for event in outcome.events if event.kind == "refused")
    return refusals
