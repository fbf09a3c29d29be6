"""The study's page: the verdicts first, then the tables, then the paper's Figures 8 to 17."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sim import Outcome
from simrun.report.bus_sections import skips_and_holds, time_space
from simrun.report.grid import Grid
from simrun.report.page import Section, Tile, write_page
from simrun.running.experiment import Experiment
from simrun.running.replication import replay
from simrun.studies.reproduce import figures
from simrun.studies.reproduce.design import ACCOUNTINGS
from simrun.studies.reproduce.study import BEST_EVEN, Study
from simrun.studies.reproduce.tables import (
    headline,
    list_notes,
    list_tables,
    show_estimate,
    show_share,
)
from simrun.studies.reproduce.verdicts import RULE

_BOXES = (
    "Served riders of all runs: quartiles, the 5th and 95th percentiles, and the mean (dashed)."
)
_JOURNEY = "A journey is the wait, the ride, and any walk that is charged for."


def write_report(path: Path, base: Experiment, command: str, studies: Sequence[Study]) -> None:
    sections = [section for study in studies for section in list_tables(study)]
    sections.append(Section("When a claim holds", RULE))
    for study in studies:
        sections += [
            section._replace(text=f"{ACCOUNTINGS[study.accounting]}. {section.text}")
            for section in (*_riders_and_costs(study), *_operations(study))
        ]
    write_page(
        path,
        title=headline(base),
        lead=" ".join(map(_score, studies)),
        notes=list_notes(base),
        tiles=[tile for study in studies for tile in _tiles(study)],
        sections=[*sections, Section("To repeat this study", command)],
    )


def _score(study: Study) -> str:
    directions = [finding.direction for finding in study.findings if finding.direction]
    sizes = [finding.size for finding in study.findings if finding.size]
    return (
        f"Under {ACCOUNTINGS[study.accounting].lower()}, {directions.count('yes')} of "
        f"{len(directions)} claims hold in direction ({directions.count('unclear')} unclear), "
        f"and {sizes.count('yes')} of {len(sizes)} in size."
    )


def _tiles(study: Study) -> Iterator[Tile]:
    accounting, change = ACCOUNTINGS[study.accounting], study.change("total_cost", "7", BEST_EVEN)
    yield Tile(
        "Scenario 7's cost against the best even headway",
        show_estimate(**change, unit="%"),
        accounting,
    )
    yield Tile(
        "Riders put off early in scenario 7", show_share(study.share_put_off("7")), accounting
    )


def _riders_and_costs(study: Study) -> Iterator[Section]:
    spread, by_distance = figures.spread_by_scenario, figures.means_by_distance
    saved = by_distance(study, "journey_min", "Minutes saved a rider", as_saving=True)
    for title, text, chart in (
        ("Figure 8: waiting times", _BOXES, spread(study, "wait_min", "Wait (min)")),
        ("Figure 9: riding times", _BOXES, spread(study, "ride_min", "Ride (min)")),
        ("Figure 10: journey times", _JOURNEY, spread(study, "journey_min", "Journey (min)")),
        (
            "Figure 11: journey time by distance",
            "The mean saving against scenario 1 in each band.",
            saved,
        ),
        (
            "Figure 12: waiting by distance",
            "The mean in each band.",
            by_distance(study, "wait_min", "Mean wait (min)"),
        ),
        (
            "Figure 13: operating cost and waiting",
            "Operating cost is dispatch and running.",
            figures.operating_and_waiting(study),
        ),
    ):
        yield Section(title, text, chart, half=True)
    yield Section("Figure 14: costs", "Means of the runs.", figures.costs_by_scenario(study))


def _operations(study: Study) -> Iterator[Section]:
    for title, key, draw in (
        ("Figure 15: modular buses in time and space", "3", time_space),
        ("Figure 16: fixed-capacity buses in time and space", "2", time_space),
        ("Figure 17: skipped stops", "7", skips_and_holds),
    ):
        row = study.rows[key]
        outcome = replay(row.case.experiment, row.runs[0].plan, 1)
        assert isinstance(outcome, Outcome)
        section = draw(outcome.scenario, Grid.of(outcome))
        yield section._replace(title=title, text=f"Scenario {key}. {section.text}")
