"""The arithmetic of the claims, on worked examples."""

import numpy as np
import pytest
from scipy import stats

from sim import Plan
from simrun.running.experiment import prepare
from simrun.studies.reproduce import paper
from simrun.studies.reproduce.bands import choose_bands
from simrun.studies.reproduce.claims import CHANGES
from simrun.studies.reproduce.design import list_cases
from simrun.studies.reproduce.rows import Riders, Row, Run
from simrun.studies.reproduce.study import assess
from simrun.studies.reproduce.tables import list_tables
from simrun.studies.reproduce.verdicts import judge_direction, judge_size, percent_change
from tests.builders import CASES


def run_of(metrics, distances_km=(12, 22), journeys_min=(30, 60)):
    zeros = np.zeros(len(distances_km))
    riders = Riders(np.array(distances_km, float), zeros, zeros, np.array(journeys_min, float))
    return Run(Plan([]), metrics, riders)


@pytest.fixture
def as_published():
    """A study whose one run gave the paper's Table 2."""
    others = {"mean_wait_min": 2.82, "p95_wait_min": 7, "riders": 1865, "alighted_early": 373}
    others |= {"trips": 50, "unserved": 0}
    evens = {"even-1": 95_000, "even-2": 90_000, "even-3": 92_000}
    rows = []
    for case in list_cases(prepare(CASES / "through-terminal"), "paper"):
        table = paper.TABLE_2.get(case.key) or paper.TABLE_2["2"] | {"total_cost": evens[case.key]}
        journeys_min = (29, 56) if case.key == "7" else (30, 60)
        rows.append(Row(case, (run_of(table | others, journeys_min=journeys_min),)))
    return assess(rows)[0]


@pytest.mark.parametrize("row", paper.TABLE_2.values())
def test_the_published_table_adds_up(row):
    passenger = 1.25 * row["wait_min"] + 0.84 * row["ride_min"]
    assert passenger == pytest.approx(row["passenger_cost"], abs=0.01)
    if row["total_cost"] is not None:
        parts = row["dispatch_cost"] + row["running_cost"] + row["passenger_cost"]
        assert parts == pytest.approx(row["total_cost"], abs=0.01)


def test_the_papers_own_table_bears_out_its_changes(as_published):
    findings = {finding.key: finding for finding in as_published.findings}
    for change in CHANGES:
        found = findings[change.key]
        slack = 0.16 if change.key == "wait" else 0.01  # the text says 44.15, the table 44.0
        assert found.ours == pytest.approx(change.percent, abs=slack)
        assert (found.direction, found.size) == ("yes", "yes")


def test_the_claims_about_waits_and_distance(as_published):
    mean, tail, distance = as_published.findings[-3:]
    assert (round(mean.paper, 2), mean.direction, mean.size) == (2.82, "yes", "yes")
    assert (tail.ours, tail.direction, tail.size) == (7, "no", None)
    assert (distance.ours, distance.direction, distance.size) == (4 - 1, "yes", None)


def test_the_tables_have_the_papers_variations_and_the_fair_baselines(as_published):
    _, table_2, fairness = (section.table.rows for section in list_tables(as_published))
    assert table_2[2][:5] == ["2 fixed-capacity", "7,096", "24.4", "72,067", "12.4"]
    assert table_2[10][:3] == ["6 combined, max 4", "13,701", "-46.0"]
    assert [row[0] for row in fairness[-2:]] == ["A even, 3 modules", "B even, 2 modules"]
    assert fairness[6] == ("7 combined", "50.0", "373.0", "20.0%", "0.0", "-6.12%")


def test_a_change_has_scipys_paired_interval():
    values, baseline = [90, 185, 47, 130], [100, 200, 50, 150]
    low, high = stats.ttest_rel(values, baseline).confidence_interval()
    change = percent_change(values, baseline)
    assert change["mean"] == pytest.approx(-9.6)
    assert change["ci95"] == pytest.approx(100 * (high - low) / 2 / 125)


def test_a_change_from_nothing_has_no_figure_and_no_verdict():
    change = percent_change([1, None], [0, 3])
    assert change == {"mean": None, "ci95": None}
    assert (judge_direction(change, -1), judge_size(change, -10, None)) == (None, None)


@pytest.mark.parametrize(
    ("mean", "ci95", "verdicts"),
    [
        (-10, 2, ("yes", "yes")),
        (-15, 2, ("yes", "yes")),
        (-15.1, 2, ("yes", "no, larger")),
        (-6.7, 2, ("yes", "yes")),
        (-6.6, 2, ("yes", "no, smaller")),
        (-10, 11, ("unclear", "no")),
        (1, 2, ("unclear", "no")),
        (10, 2, ("no", "no")),
        (0, 0, ("no", "no")),
        (-10, None, ("yes", "yes")),
        (1, None, ("no", "no")),
    ],
)
def test_the_verdicts_on_a_claimed_fall_of_ten_percent(mean, ci95, verdicts):
    ours = {"mean": mean, "ci95": ci95}
    direction = judge_direction(ours, -1)
    assert (direction, judge_size(ours, -10, direction)) == verdicts


@pytest.mark.parametrize(
    ("distances_km", "bands"),
    [
        ([10.9, 23.1], [(10, 15), (15, 20), (20, 25)]),
        ([1, 2], [(1, 1.5), (1.5, 2), (2, 2.5)]),
        ([3.2], [(3, 3.5)]),
        ([], []),
    ],
)
def test_bands_are_round_and_hold_every_journey(distances_km, bands):
    assert choose_bands([Row(None, (run_of({}, distances_km, distances_km),))]) == bands
