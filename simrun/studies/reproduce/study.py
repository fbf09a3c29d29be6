"""The study's results under one accounting."""

from collections.abc import Sequence
from itertools import groupby

from attrs import frozen

from scenarios.reading.load import single_route
from sim import Scenario
from simrun.running.summary import Estimate
from simrun.studies.reproduce import paper
from simrun.studies.reproduce.bands import Band, choose_bands
from simrun.studies.reproduce.claims import Finding, judge_claims
from simrun.studies.reproduce.rows import Row
from simrun.studies.reproduce.verdicts import percent_change

LARGEST_EVEN, BEST_EVEN = "A", "B"


@frozen
class Study:
    """`rows` has the paper's scenarios, "1" to "7", and then the two fair baselines."""

    accounting: str
    rows: dict[str, Row]
    bands: list[Band]
    findings: list[Finding]

    @property
    def scenario(self) -> Scenario:
        return single_route(self.rows["1"].case.experiment.scenario)

    @property
    def table_2(self) -> dict[str, dict[str, float | None]]:
        """Our means, in the shape of `paper.TABLE_2`."""
        return {
            key: {column: row.mean(column) for column in paper.COLUMNS}
            for key, row in self.rows.items()
        }

    def name(self, key: str) -> str:
        return f"{key} {self.rows[key].case.label}"

    def change(self, metric: str, key: str, baseline: str) -> Estimate:
        return percent_change(self.rows[key].values(metric), self.rows[baseline].values(metric))

    def share_put_off(self, key: str) -> float | None:
        """The share of all riders who were put off one stop early."""
        early, riders = (self.rows[key].mean(metric) for metric in ("alighted_early", "riders"))
        return (early or 0) / riders if riders else None


def assess(rows: Sequence[Row]) -> list[Study]:
    """One study for each accounting, from the rows of `list_cases`."""
    groups = groupby(rows, lambda row: row.case.accounting)
    return [_assess_one(accounting, list(group)) for accounting, group in groups]


def _assess_one(accounting: str, rows: Sequence[Row]) -> Study:
    shown = {row.case.key: row for row in rows if row.case.key in paper.POLICIES}
    evens = [row for row in rows if row.case.key not in paper.POLICIES]
    shown[LARGEST_EVEN] = evens[-1]
    shown[BEST_EVEN] = min(evens, key=lambda row: row.mean("total_cost") or 0)
    bands = choose_bands(shown.values())
    return Study(accounting, shown, bands, judge_claims(shown, bands))
