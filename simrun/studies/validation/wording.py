"""A validation's sentences and table, for the terminal and the report."""

from scenarios.checks.messages import count
from simrun.report.measures import Measure
from simrun.studies.validation.measures import CRITERIA
from simrun.writing import Document

_FAULTS = {  # what is wrong if the simulated figure is too low, or too high
    "trip_min": ("trips are too quick", "trips are too slow"),
    "trip_sd_min": ("trip times vary too little", "trip times vary too much"),
    "middle_headway_cv": ("headways are too even midway", "headways are too uneven midway"),
    "last_headway_cv": ("headways are too even at the end", "headways are too uneven at the end"),
    "last_bunched": ("buses bunch too seldom", "buses bunch too often"),
}


def heading(found: Document) -> str:
    window = "".join(f" {key} {found[key]}" for key in ("from", "to") if found[key])
    trips, days = count(found["trips"], "observed trip"), count(len(found["days"]), "day")
    return f"{found['scenario']} against {trips}{window}, on {days}"


def table(found: Document) -> list[list[str]]:
    rows = [["Measure", "Observed", "Simulated", "Error", "Allowed", "Fits"]]
    for key, label, unit, tolerance, is_relative in CRITERIA:
        each, measure = found["measures"][key], Measure(key, label, unit, 1 if unit else 3)
        error = Measure(key, label, "%") if is_relative else measure
        sign = "%" * (is_relative and each["error"] is not None)
        rows.append(
            [
                f"{label}, {unit}" if unit else label,
                *(measure.show(each[side]) for side in ("observed", "simulated")),
                error.show(each["error"], signed=True) + sign,
                error.show(tolerance) + "%" * is_relative,
                {True: "yes", False: "NO", None: "-"}[each["fits"]],
            ]
        )
    return rows


def verdict(measures: Document) -> str:
    judged = {key: each for key, each in measures.items() if each["fits"] is not None}
    faults = [_FAULTS[key][each["error"] > 0] for key, each in judged.items() if not each["fits"]]
    if not faults:
        which = "all" if len(judged) == len(measures) else "the available"
        return f"The simulation fits the observed buses on {which} {len(judged)} measures."
    return f"The simulation misses on {len(faults)} of {len(judged)} measures: {'; '.join(faults)}."
