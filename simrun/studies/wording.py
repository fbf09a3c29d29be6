"""The sentences and tables of studies, shared by the terminal and the report."""

from typing import Any

from simrun.report.measures import Measure, sections
from simrun.studies.compare.differences import verdict

Rows = list[list[str]]

KEY_MEASURES = ("mean_wait_min", "mean_ride_min", "headway_cv")
UNSURE = "~"
UNSURE_NOTE = f"{UNSURE} marks a difference that is not distinguishable from zero."


def measures_of(comparison: dict[str, Any]) -> dict[str, Measure]:
    groups = sections(comparison["policies"][0]["metrics"], comparison["currency"]).values()
    return {measure.key: measure for group in groups for measure in group}


def with_interval(measure: Measure, value: dict[str, Any], signed: bool = False) -> str:
    interval = "" if value["ci95"] is None else f" ± {measure.show(value['ci95'])}"
    return measure.show(value["mean"], signed) + interval


def difference_cell(measure: Measure, entry: dict[str, Any]) -> str:
    difference = entry["differences"][measure.key]
    mark = f" {UNSURE}" if difference["distinguishable"] is False else ""
    return with_interval(measure, difference, signed=True) + mark


def baseline_of(comparison: dict[str, Any]) -> dict[str, Any]:
    entry: dict[str, Any] = comparison["policies"][comparison["baseline"]]
    return entry


def cost_table(comparison: dict[str, Any]) -> Rows:
    """A header, and a row for each policy."""
    cost, baseline = measures_of(comparison)["total_cost"], baseline_of(comparison)
    base_cost = baseline["metrics"]["total_cost"]["mean"]
    rows = [["Policy", f"Total cost, {cost.unit}", "Difference", "Change", "Verdict"]]
    for entry in comparison["policies"]:
        difference = entry["differences"]["total_cost"]
        against = [
            with_interval(cost, difference, signed=True),
            f"{difference['mean'] / base_cost:+z.1%}" if base_cost else "-",
            verdict(difference),
        ]
        own = [entry["policy"], with_interval(cost, entry["metrics"]["total_cost"])]
        rows.append(own + (["", "", "baseline"] if entry is baseline else against))
    return rows


def service_table(comparison: dict[str, Any]) -> Rows:
    """The baseline's values of a few measures, and the others' differences from them."""
    measures, baseline = (
        [measures_of(comparison)[key] for key in KEY_MEASURES],
        baseline_of(comparison),
    )
    rows = [["Policy", *(", ".join(filter(None, (m.label, m.unit))) for m in measures)]]
    rows.append(
        [baseline["policy"], *(m.show(baseline["metrics"][m.key]["mean"]) for m in measures)]
    )
    others = (entry for entry in comparison["policies"] if entry is not baseline)
    return rows + [
        [entry["policy"], *(difference_cell(m, entry) for m in measures)] for entry in others
    ]


def comparison_lead(comparison: dict[str, Any]) -> str:
    cost, baseline = measures_of(comparison)["total_cost"], baseline_of(comparison)
    others = [entry for entry in comparison["policies"] if entry is not baseline]
    best = min(others, key=lambda entry: entry["metrics"]["total_cost"]["mean"])
    difference, name = best["differences"]["total_cost"], baseline["policy"]
    size = with_interval(cost, {**difference, "mean": abs(difference["mean"])})
    words = (
        f"{best['policy']} costs {size} {cost.unit} {'more' if difference['mean'] > 0 else 'less'}"
    )
    if difference["distinguishable"] is None:
        return f"On this one day {words} than {name}. An interval needs more replications."
    if not difference["distinguishable"]:
        return f"The cheapest rival, {best['policy']}, is not distinguishable from {name} in cost."
    if difference["mean"] > 0:
        return f"Nothing beats {name}: the nearest, {words.replace(' costs ', ', costs ', 1)}."
    return f"The cheapest policy is {words.replace(' costs ', ', which costs ', 1)} than {name}."


def savings_table(tradeoff: dict[str, Any]) -> Rows:
    rows = [["Wait's value", "Wait, min", "Operator cost", "Fixed buses, same wait", "Saving"]]
    for row in tradeoff["savings"]:
        known = row["fixed_cost"] is not None
        rows.append(
            [
                f"{row['wait_per_min']:g}",
                f"{row['mean_wait_min']:.2f}",
                f"{row['operator_cost']:,.0f}",
                f"{row['fixed_cost']:,.0f} ({row['fixed_buses'].removeprefix('fixed, ')})"
                if known
                else "out of range",
                "-" if row["saving_share"] is None else f"{row['saving_share']:z.1%}",
            ]
        )
    return rows


def tradeoff_lead(tradeoff: dict[str, Any]) -> str:
    shares = [row["saving_share"] for row in tradeoff["savings"] if row["saving_share"] is not None]
    if not shares:
        return "No fixed buses reached the same waits. Try a wider range of --values."
    span = " to ".join(dict.fromkeys(f"{share:z.1%}" for share in (min(shares), max(shares))))
    return (
        f"At the same mean wait, {tradeoff['policy']} saves the operator {span} against the best "
        "size of fixed bus."
    )


def tradeoff_cautions(tradeoff: dict[str, Any]) -> list[str]:
    points = tradeoff["points"]
    stranding = [row for row in points if not row["serves_all"]]
    if not stranding:
        return []
    fleets = "; ".join(dict.fromkeys(row["buses"] for row in stranding))
    return [
        f"{len(stranding)} of {len(points)} plans leave over 0.1% of riders unserved ({fleets}). "
        "They are drawn as crosses, and no saving counts them."
    ]
