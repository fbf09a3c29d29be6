"""Means and 95% intervals over replications."""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypedDict

from optimizers import Search
from scenarios.reading.network_review import plausibility_warnings
from sim import Network, NetworkOutcome, Scenario
from sim.results.metrics import Metrics
from simrun.running.experiment import AnyOutcome, Experiment
from simrun.running.given_plans import missing_control

FORMAT = 1

Values = Sequence[float | None]


class Estimate(TypedDict):
    mean: float | None
    ci95: float | None


def estimate(values: Iterable[float | None]) -> Estimate:
    """The mean and the half-width of its Student t interval, over the values that exist."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return {"mean": float(known[0]) if known else None, "ci95": None}
    from scipy.special import stdtrit  # It is slow to import, and workers never need it.

    error = statistics.stdev(known) / math.sqrt(len(known))
    half_width = float(stdtrit(len(known) - 1, 0.975)) * error
    return {"mean": float(statistics.mean(known)), "ci95": half_width}


def pair(values: Values, baseline: Values) -> list[tuple[float, float]]:
    """Two results on each day that has both."""
    pairs = zip(values, baseline, strict=True)
    return [(value, base) for value, base in pairs if value is not None and base is not None]


def paired_difference(values: Values, baseline: Values) -> Estimate:
    return estimate(value - base for value, base in pair(values, baseline))


def estimate_all(runs: Sequence[Metrics]) -> dict[str, Estimate]:
    return {key: estimate(run[key] for run in runs) for key in runs[0]}


def route_metrics(outcome: AnyOutcome) -> dict[str, Metrics]:
    """The metrics of each of a network's routes. A single route has only those of the whole."""
    routes = outcome.routes if isinstance(outcome, NetworkOutcome) else {}
    return {name: each.metrics for name, each in routes.items()}


def with_peaks(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A summary's estimates, and the most modules needed on any day, which has no interval."""
    most = max(run["modules_needed"] for run in summary["runs"])
    return {**summary["metrics"], "most_modules_needed": {"mean": most, "ci95": None}}


def summarize(
    experiment: Experiment, runs: Sequence[Metrics], by_route: Sequence[Mapping[str, Metrics]] = ()
) -> dict[str, Any]:
    """What ``--json`` prints. Nothing in it depends on the machine or the moment."""
    scenario = experiment.scenario
    routes = {name: [day[name] for day in by_route] for day in by_route[:1] for name in day}
    parts = {name: {"metrics": estimate_all(own), "runs": own} for name, own in routes.items()}
    return {
        "format": FORMAT,
        "scenario": scenario.name,
        "policy": experiment.policy.name,
        "reps": len(runs),
        "seed": experiment.seed,
        "currency": scenario.costs.currency,
        "note": scenario.note,
        "search_each": experiment.searches_each,
        "metrics": estimate_all(runs),
        "runs": list(runs),
        **({"routes": parts} if parts else {}),
    }


def interval_note(result: Mapping[str, Any]) -> str:
    """What the intervals of a run or a study cover."""
    if result["reps"] < 2:
        return ""
    if result.get("search_each"):
        return "Each day has its own plan, so the intervals count the search's luck too."
    return "The intervals are for one plan. --search-each counts the search's luck too."


def cautions(
    experiment: Experiment, searches: Sequence[Search[Any]], summary: dict[str, Any]
) -> Iterator[str]:
    """What the user must know before trusting a result."""
    if searches[-1].interrupted:
        yield "the search was interrupted. These results are for the best plan so far."
    if len(searches) < experiment.reps:
        yield f"only {len(searches)} of {experiment.reps} replications had a plan, and were run."
    if warning := unserved_warning(summary):
        yield warning
    if warning := _promise_warning(experiment.scenario, summary):
        yield warning
    if not summary["metrics"]["riders"]["mean"] and not summary["metrics"]["trips"]["mean"]:
        yield (
            "there are no riders, so no trip ran. Add demand to the scenario, or run its "
            "timetable with --policy conventional."
        )
    yield from missing_control(searches[0].plan, experiment.policy.make())
    yield from plausibility_warnings(experiment.scenario)


def _promise_warning(whole: Scenario | Network, summary: dict[str, Any]) -> str | None:
    """It is given if twice as many promises failed as were meant to, and over a tenth."""
    kept = summary["metrics"].get("promises_kept", {}).get("mean")
    routes = whole.routes.values() if isinstance(whole, Network) else [whole]
    aim = min(route.service.promise_reliability for route in routes)
    if kept is None or 1 - kept <= max(2 * (1 - aim), 0.1):
        return None
    return (
        f"only {kept:.0%} of promises were kept, though service.promise_reliability is {aim:g}. "
        "Pickup times do not allow for a policy's holds, or for all waits for modules and for "
        "later bookings. More trips or modules, or a wider service.promise_window_s, may help."
    )


def unserved_warning(summary: dict[str, Any]) -> str | None:
    """What to tell the user if any rider did not get where they were going."""
    counts = [run["unserved"] for run in summary["runs"]]
    if not any(counts):
        return None
    metrics = summary["metrics"]
    refused = metrics.get("refused_bookings", {}).get("mean")
    return (
        f"riders were left unserved in {sum(map(bool, counts))} of {len(counts)} replications: "
        f"on average {metrics['unserved']['mean']:,.4g} of {metrics['riders']['mean']:,.0f}, "
        f"which adds {metrics['unserved_cost']['mean']:,.0f} to the cost. "
        + (f"Of these, {refused:,.4g} had their booking refused. " if refused else "")
        + "A later service.last_departure, more capacity or a higher costs.per_unserved may "
        "serve them."
    )
