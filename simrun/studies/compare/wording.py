"""A comparison's sentences and tables, for the terminal and the report."""

from simrun.report.measures import Measure, sections
from simrun.running.summary import unserved_warning
from simrun.studies.compare.differences import verdict
from simrun.writing import Document

Rows = list[list[str]]

KEY_MEASURES = ("mean_wait_min", "mean_ride_min", "headway_cv")
UNSURE = "~"
UNSURE_NOTE = f"{UNSURE} marks a difference that is not distinguishable from zero."


def measures_of(comparison: Document) -> dict[str, Measure]:
    groups = sections(comparison["policies"][0]["metrics"], comparison["currency"]).values()
    return {measure.key: measure for group in groups for measure in group}


def difference_cell(measure: Measure, entry: Document) -> str:
    difference = entry["differences"][measure.key]
    mark = f" {UNSURE}" if difference["distinguishable"] is False else ""
    return measure.with_interval(difference, signed=True) + mark


def baseline_of(comparison: Document) -> Document:
    entry: Document = comparison["policies"][comparison["baseline"]]
    return entry


def cost_table(comparison: Document) -> Rows:
    """A header, and a row for each policy."""
    cost, baseline = measures_of(comparison)["total_cost"], baseline_of(comparison)
    base_cost = baseline["metrics"]["total_cost"]["mean"]
    rows = [["Policy", f"Total cost, {cost.unit}", "Difference", "Change", "Verdict"]]
    for entry in comparison["policies"]:
        difference = entry["differences"]["total_cost"]
        against = [
            cost.with_interval(difference, signed=True),
            f"{difference['mean'] / base_cost:+z.1%}" if base_cost else "-",
            verdict(difference),
        ]
        own = [entry["policy"], cost.with_interval(entry["metrics"]["total_cost"])]
        rows.append(own + (["", "", "baseline"] if entry is baseline else against))
    return rows


def service_table(comparison: Document) -> Rows:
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


def comparison_lead(comparison: Document) -> str:
    return " ".join(filter(None, (_against_baseline(comparison), _against_hindsight(comparison))))


def _against_hindsight(comparison: Document) -> str:
    if "hindsight" not in comparison:
        return ""
    cost, (*entries, reference) = measures_of(comparison)["total_cost"], comparison["policies"]
    best = min(entries, key=lambda entry: entry["metrics"]["total_cost"]["mean"])
    above, least = best["above_hindsight"], reference["metrics"]["total_cost"]["mean"]
    share = f" ({above['mean'] / least:+z.1%})" if least else ""
    return (
        f"Against hindsight, {best['policy']} costs {cost.with_interval(above, signed=True)} "
        f"{cost.unit}{share}. Hindsight is a plan that was searched with all of each day known. "
        "It is a reference, and no proven bound."
        + (" Here its search missed better plans." if above["mean"] < 0 else "")
    )


def _against_baseline(comparison: Document) -> str:
    cost, baseline = measures_of(comparison)["total_cost"], baseline_of(comparison)
    entries = comparison["policies"][: comparison.get("hindsight")]
    others = [entry for entry in entries if entry is not baseline]
    if len(others) in (0, len(entries)):
        return ""
    best = min(others, key=lambda entry: entry["metrics"]["total_cost"]["mean"])
    difference, name = best["differences"]["total_cost"], baseline["policy"]
    size = cost.with_interval({**difference, "mean": abs(difference["mean"])})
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


def comparison_cautions(comparison: Document) -> list[str]:
    warnings = ((entry["policy"], unserved_warning(entry)) for entry in comparison["policies"])
    return [f"Under {label}, {warning}" for label, warning in warnings if warning]
