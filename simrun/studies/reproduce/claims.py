"""The paper's claims, each measured and judged."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simrun.running.summary import Estimate, estimate, paired_difference
from simrun.studies.reproduce import paper
from simrun.studies.reproduce.bands import Band
from simrun.studies.reproduce.rows import Row
from simrun.studies.reproduce.verdicts import (
    judge_direction,
    judge_size,
    percent_change,
)

_WAIT_LIMIT_MIN = 4


class Finding(NamedTuple):
    """`paper` is None where the paper gives no figure, and a verdict where there can be none."""

    key: str
    claim: str
    scenarios: str
    unit: str
    paper: float | None
    ours: float | None
    ci95: float | None
    direction: str | None
    size: str | None


class Change(NamedTuple):
    """A claim that a metric differs by `percent` between a scenario and a baseline."""

    key: str
    claim: str
    metric: str
    scenario: str
    baseline: str
    percent: float


# The two changes of total cost are worked out from Table 2. The others are as the text has them.
CHANGES = (
    Change("dispatch_cost", "Dispatch cost falls", "dispatch_cost", "7", "2", -29.7),
    Change("total_cost", "Total cost falls", "total_cost", "7", "2", -8.12),
    Change("wait", "Waiting falls", "wait_min", "7", "1", -44.15),
    Change("skip_wait", "Skipping cuts waiting", "wait_min", "5", "3", -9.5),
    Change("skip_ride", "Skipping cuts riding", "ride_min", "5", "3", -2.03),
    Change("hold_wait", "Holding cuts waiting", "wait_min", "4", "3", -1.5),
    Change("both_wait", "Both cut waiting", "wait_min", "7", "3", -15.99),
    Change("extra_module", "A module more is dearer", "total_cost", "6", "7", 6.54),
)


def judge_claims(rows: Mapping[str, Row], bands: Sequence[Band]) -> list[Finding]:
    published_wait_min = (paper.TABLE_2["7"]["wait_min"] or 0) / paper.RIDERS
    return [
        *(_change(change, rows) for change in CHANGES),
        _short_wait("mean_wait_min", "Mean wait", rows["7"], published_wait_min),
        _short_wait("p95_wait_min", "95% of waits", rows["7"], None),
        _distance(rows["7"], rows["1"], bands),
    ]


def _change(change: Change, rows: Mapping[str, Row]) -> Finding:
    key, claim, metric, scenario, baseline, percent = change
    ours = percent_change(rows[scenario].values(metric), rows[baseline].values(metric))
    direction = judge_direction(ours, 1 if percent > 0 else -1)
    return _finding(key, claim, f"{scenario} v {baseline}", "%", percent, ours, direction)


def _short_wait(metric: str, subject: str, row: Row, published: float | None) -> Finding:
    ours = estimate(row.values(metric))
    direction = judge_direction(ours, -1, _WAIT_LIMIT_MIN)
    claim = f"{subject} < {_WAIT_LIMIT_MIN} min"
    return _finding(metric, claim, row.case.key, "min", published, ours, direction)


def _distance(row: Row, baseline: Row, bands: Sequence[Band]) -> Finding:
    """The minutes that a rider saves in the longest band, less those saved in the shortest."""
    ours = estimate([])
    if len(bands) > 1:
        ours = paired_difference(*(_saved(row, baseline, band) for band in (bands[-1], bands[0])))
    claim, scenarios = "Gain grows with distance", f"{row.case.key} v {baseline.case.key}"
    return _finding("distance", claim, scenarios, "min", None, ours, judge_direction(ours, 1))


def _saved(row: Row, baseline: Row, band: Band) -> list[float | None]:
    pairs = zip(band.means(baseline, "journey_min"), band.means(row, "journey_min"), strict=True)
    return [None if before is None or after is None else before - after for before, after in pairs]


def _finding(
    key: str,
    claim: str,
    scenarios: str,
    unit: str,
    published: float | None,
    ours: Estimate,
    direction: str | None,
) -> Finding:
    size = judge_size(ours, published, direction)
    mean, ci95 = ours["mean"], ours["ci95"]
    return Finding(key, claim, scenarios, unit, published, mean, ci95, direction, size)
