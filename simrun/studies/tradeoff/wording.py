"""A trade-off's sentences and table, for the terminal and the report."""

from simrun.report.measures import Measure
from simrun.writing import Document


def _estimate(row: Document, key: str, measure: Measure) -> str:
    return measure.with_interval({"mean": row[key], "ci95": row[f"{key}_ci95"]})


def _saving(row: Document) -> str:
    share, half_width = row["saving_share"], row["saving_share_ci95"]
    if share is None:
        return "-"
    return f"{share:z.1%}" + ("" if half_width is None else f" ± {half_width:.1%}")


def savings_table(tradeoff: Document) -> list[list[str]]:
    rows = [["Wait's value", "Wait, min", "Operator cost", "Fixed buses, same wait", "Saving"]]
    for row in tradeoff["savings"]:
        known = row["fixed_cost"] is not None
        rows.append(
            [
                f"{row['wait_per_min']:g}",
                _estimate(row, "mean_wait_min", Measure("", "", decimals=2)),
                _estimate(row, "operator_cost", Measure("", "", decimals=0)),
                f"{row['fixed_cost']:,.0f} ({row['fixed_buses'].removeprefix('fixed, ')})"
                if known
                else "out of range",
                _saving(row),
            ]
        )
    return rows


def tradeoff_lead(tradeoff: Document) -> str:
    shares = [row["saving_share"] for row in tradeoff["savings"] if row["saving_share"] is not None]
    if not shares:
        return "No fixed buses reached the same waits. Try a wider range of --values."
    span = " to ".join(dict.fromkeys(f"{share:z.1%}" for share in (min(shares), max(shares))))
    return (
        f"At the same mean wait, {tradeoff['policy']} saves the operator {span} against the best "
        "size of fixed bus."
    )


def tradeoff_cautions(tradeoff: Document) -> list[str]:
    points = tradeoff["points"]
    stranding = [row for row in points if not row["serves_all"]]
    if not stranding:
        return []
    fleets = "; ".join(dict.fromkeys(row["buses"] for row in stranding))
    return [
        f"{len(stranding)} of {len(points)} plans leave over 0.1% of riders unserved ({fleets}). "
        "They are drawn as crosses, and no saving counts them."
    ]
