"""``report.html`` of one run."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from optimizers import Search
from sim import Costs, Network, Scenario
from simrun.report import bus_sections, measures, network_sections, rider_sections
from simrun.report.duties import duty_section
from simrun.report.measures import Measure
from simrun.report.page import Section, Table, Tile, write_page
from simrun.report.search_sections import search_sections
from simrun.report.style import BLUE, INK, ORANGE, label
from simrun.report.tally import Drawn, scope
from simrun.running.experiment import Experiment
from simrun.running.summary import cautions, estimate, with_peaks

Summary = dict[str, Any]

_HEADLINES = (
    "total_cost",
    "mean_wait_min",
    "mean_ride_min",
    "occupancy",
    "trips",
    "modules_needed",
)


def write_run_report(
    path: Path,
    experiment: Experiment,
    searches: Sequence[Search[Any]],
    summary: Summary,
    drawn: Drawn,
) -> None:
    scenario = experiment.scenario
    if summary["reps"] > 1:
        summary = summary | {"metrics": with_peaks(summary)}
    groups = measures.sections(summary["metrics"], summary["currency"])
    by_key = {measure.key: measure for group in groups.values() for measure in group}
    warnings = [f"Caution: {caution}" for caution in cautions(experiment, searches, summary)]
    write_page(
        path,
        title=f"{scenario.name}, policy {summary['policy']}",
        lead=_lead(summary, by_key),
        notes=[*warnings, scenario.note],
        tiles=[_tile(by_key[key], summary) for key in _HEADLINES],
        sections=[
            *_charts(scenario, summary, drawn),
            *search_sections(searches[0], experiment.optimizer.name, summary["currency"]),
            *(_table(heading, group, summary) for heading, group in groups.items()),
        ],
    )


def _charts(scenario: Scenario | Network, summary: Summary, drawn: Drawn) -> Iterator[Section]:
    if isinstance(scenario, Network):
        yield from network_sections.overview(scenario, summary)
        yield duty_section(drawn.duties, list(scenario.routes))
        yield _costs(summary, scenario.costs)
        yield bus_sections.playback(drawn.playbacks)
        yield from network_sections.each_route(scenario, drawn)
        return
    first, tally = drawn.grids[""], drawn.tallies[""]
    yield bus_sections.time_space(scenario, first)
    yield bus_sections.playback(drawn.playbacks)
    yield _costs(summary, scenario.costs)
    yield bus_sections.skips_and_holds(scenario, first)
    yield bus_sections.load_profile(scenario, tally)
    yield bus_sections.headways(scenario, tally)
    yield duty_section(drawn.duties, [scenario.name])
    yield from rider_sections.promises(scenario, tally)
    yield from rider_sections.journey_times(scenario, tally)
    yield rider_sections.demand(scenario, tally)


def _lead(summary: Summary, by_key: dict[str, Measure]) -> str:
    metrics, reps, seed = summary["metrics"], summary["reps"], summary["seed"]
    cost, wait = (_with_interval(by_key[key], summary) for key in ("total_cost", "mean_wait_min"))
    served, riders = (f"{round(metrics[key]['mean'], 2):,.10g}" for key in ("served", "riders"))
    who = "riders" if metrics["walk_ups"]["mean"] else "booked riders"
    text = f"A day costs {cost}, counting riders' time. "
    if not metrics["riders"]["mean"]:
        text += "Nobody booked. "
    elif not metrics["served"]["mean"]:
        text += "No rider is served. "
    else:
        text += f"It serves {served} of {riders} {who}, with a mean wait of {wait}. "
    if "promises_kept" in by_key and metrics["promises_kept"]["mean"] is not None:
        text += f"Of its promises, {_with_interval(by_key['promises_kept'], summary)} are kept. "
    if reps == 1:
        return f"{text}This is one replication (seed {seed}), so it has no intervals."
    text += f"These are means of {reps:,} replications (seed {seed}), with 95% intervals"
    return f"{text} for {'a plan a day' if summary['search_each'] else 'one plan'}."


def _with_interval(measure: Measure, summary: Summary) -> str:
    text = f"{measure.with_interval(summary['metrics'][measure.key])} {measure.unit}".rstrip()
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _interval(measure: Measure, summary: Summary) -> str:
    return measure.interval(summary["metrics"][measure.key])


def _tile(measure: Measure, summary: Summary) -> Tile:
    value = measure.show(summary["metrics"][measure.key]["mean"])
    shown = value if measure.unit else value.removesuffix(".0")
    detail = _interval(measure, summary)
    if peak := summary["metrics"].get(f"most_{measure.key}"):
        detail += f"; {peak['mean']} at most"
    return Tile(_with_unit(measure), shown, detail)


def _with_unit(measure: Measure) -> str:
    return f"{measure.label} ({measure.unit})" if measure.unit else measure.label


def _table(heading: str, group: Sequence[Measure], summary: Summary) -> Section:
    has_intervals = summary["reps"] > 1
    rows = [
        [
            _with_unit(measure),
            measure.show(summary["metrics"][measure.key]["mean"]),
            *[_interval(measure, summary)] * has_intervals,
        ]
        for measure in group
    ]
    header = ["Measure", "Mean", "95% interval"] if has_intervals else ["Measure", "Value"]
    return Section(heading, table=Table(header, rows), half=True)


def _costs(summary: Summary, costs: Costs) -> Section:
    parts = {
        "Dispatch": ("dispatch_cost", 1.0, ORANGE),
        "Running": ("running_cost", 1.0, ORANGE),
        "Fleet": ("fleet_cost", 1.0, ORANGE),
        "Waiting": ("wait_min", costs.wait_per_min, BLUE),
        "Riding": ("ride_min", costs.ride_per_min, BLUE),
        "Walking": ("walk_min", costs.walk_per_min, BLUE),
        "Shifted pickups": ("shift_min", costs.shift_per_min, BLUE),
        "Unserved": ("unserved_cost", 1.0, BLUE),
    }
    if not summary["metrics"]["shift_min"]["mean"]:
        del parts["Shifted pickups"]
    if not costs.per_fleet_module:
        del parts["Fleet"]
    values = [
        estimate(run[key] * price for run in summary["runs"]) for key, price, _ in parts.values()
    ]
    means, total = (
        [value["mean"] or 0 for value in values],
        summary["metrics"]["total_cost"]["mean"],
    )
    half_widths = [value["ci95"] for value in values]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": means,
        "y": [f"{name}  <b>{mean:,.0f}</b> " for name, mean in zip(parts, means, strict=True)],
        "marker": {"color": [colour for *_, colour in parts.values()]},
        "error_x": {
            "array": half_widths,
            "color": INK,
            "thickness": 1,
            "visible": any(half_widths),
        },
        "customdata": [mean / (total or 1) for mean in means],
        "hovertemplate": "%{y}<br>%{customdata:.1%} of the total<extra></extra>",
    }
    layout = {
        "height": 250,
        "xaxis": {
            "title": {"text": f"Cost of a day ({label(costs.currency)})"},
            "rangemode": "nonnegative",
        },
        "yaxis": {"autorange": "reversed"},
    }
    text = f"{scope(summary['reps'])} The operator's costs are orange, and the riders' are blue."
    if total:
        operator = sum(means[: list(parts).index("Waiting")])
        text += f" The operator bears {operator / total:.0%} of the total."
    return Section("Cost breakdown", text, {"data": [bars], "layout": layout})
