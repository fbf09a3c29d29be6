"""The study's tables and notes as text: the same in the terminal, in Markdown and on the page."""

from collections.abc import Mapping, Sequence

from scenarios.checks.messages import count
from simrun.report.measures import Measure
from simrun.report.page import Section, Table
from simrun.running.experiment import Experiment
from simrun.studies.reproduce import paper
from simrun.studies.reproduce.claims import Finding
from simrun.studies.reproduce.design import ACCOUNTINGS
from simrun.studies.reproduce.study import BEST_EVEN, LARGEST_EVEN, Study

PUBLISHED = "  published"

Figures = Mapping[str, float | None]


def headline(base: Experiment) -> str:
    runs = count(base.reps, "run")
    return (
        f"The paper's study on {base.scenario.name}: {runs}, {base.optimizer.name} "
        f"at {base.effort} effort, seed {base.seed}"
    )


def list_notes(base: Experiment) -> list[str]:
    """What a reader must know before comparing any figure with the paper's."""
    notes = [
        f"Published figures are from {paper.CITATION}. Its {paper.RIDERS:,} riders are not "
        "public, and the default scenario's demand is a reconstruction. Compare changes between "
        "scenarios, not totals.",
        "The paper's scenario 1 is not comparable with ours: it appears to describe the observed "
        "buses, which carried other riders too. That affects every change measured against it.",
        base.scenario.note,
    ]
    return [note for note in notes if note]


def list_tables(study: Study) -> list[Section]:
    return [_claims(study), _table_2(study), _fairness(study)]


def show(value: float | None, decimals: int = 0, signed: bool = False) -> str:
    return Measure("", "", decimals=decimals).show(value, signed)


def show_estimate(mean: float | None, ci95: float | None, unit: str) -> str:
    if mean is None:
        return "-"
    interval = "" if ci95 is None else f" ± {show(ci95, 2)}"
    return f"{show(mean, 2, signed=unit == '%')}{interval}{'%' if unit == '%' else f' {unit}'}"


def describe_accounting(study: Study) -> str:
    scenario = study.scenario
    cv, costs = scenario.route.run_time_cv, scenario.costs
    traffic = f"Running times vary with a CV of {cv:g}" if cv else "Traffic varies"
    traffic = "Traffic is calm" if scenario.is_calm else traffic
    if scenario.service.skipped_riders == "wait":
        return f"{traffic}. Riders bound for a skipped stop wait for another bus."
    price = f"at {costs.walk_per_min:g} {costs.currency} a minute"
    return (
        f"{traffic}. Riders bound for a skipped stop are put off one stop early, and walk "
        f"{price if costs.walk_per_min else 'at no cost'}."
    )


def _claims(study: Study) -> Section:
    header = ("Claim", "Rows", "Paper", "Ours", "Direction", "Size")
    table = Table(header, [_claim_cells(finding) for finding in study.findings])
    title = f"{ACCOUNTINGS[study.accounting]}: the claims"
    text = describe_accounting(study)
    if stranding := [key for key in paper.POLICIES if study.rows[key].mean("unserved")]:
        text += (
            f" Some riders go unserved (row{'s' * (len(stranding) > 1)} {', '.join(stranding)}), "
            "and their time is missing from waits and rides."
        )
    return Section(title, text, table=table)


def _claim_cells(finding: Finding) -> Sequence[str]:
    return (
        finding.claim,
        finding.scenarios,
        show_estimate(finding.paper, None, finding.unit),
        show_estimate(finding.ours, finding.ci95, finding.unit),
        finding.direction or "-",
        finding.size or "-",
    )


def _table_2(study: Study) -> Section:
    rows = []
    for key in study.rows:
        rows.append([study.name(key), *_table_2_cells(study.table_2, key)])
        if key in paper.TABLE_2:
            rows.append([PUBLISHED, *_table_2_cells(paper.TABLE_2, key)])
    header = ("Scenario", "Wait", "Cut %", "Ride", "Cut %")
    header_costs = ("Dispatch", "Running", "Passenger", "Total")
    text = (
        f"Means of the runs, in minutes and {study.scenario.costs.currency} "
        f"(published: {paper.CURRENCY}). A cut is against scenario 1. "
        "Our totals include the penalty for unserved riders."
    )
    title = f"{ACCOUNTINGS[study.accounting]}: Table 2"
    return Section(title, text, table=Table((*header, *header_costs), rows))


def _table_2_cells(table: Mapping[str, Figures], key: str) -> list[str]:
    cells = []
    for column, value in table[key].items():
        cells.append(show(value))
        if column.endswith("_min"):
            first = table["1"][column]
            cut = 100 * (1 - value / first) if key != "1" and value is not None and first else None
            cells.append(show(cut, 1))
    return cells


def _fairness(study: Study) -> Section:
    header = ("Scenario", "Trips", "Put off early", "Share", "Unserved", f"Total v {BEST_EVEN}")
    rows = [
        (
            study.name(key),
            show(row.mean("trips"), 1),
            show(row.mean("alighted_early"), 1),
            show_share(study.share_put_off(key)),
            show(row.mean("unserved"), 1),
            "-"
            if key == BEST_EVEN
            else show_estimate(**study.change("total_cost", key, BEST_EVEN), unit="%"),
        )
        for key, row in study.rows.items()
    ]
    text = (
        f"{LARGEST_EVEN} is the cheapest even headway with the largest bus, and {BEST_EVEN} the "
        "cheapest with any one size. Neither is in the paper."
    )
    title = f"{ACCOUNTINGS[study.accounting]}: riders put off early, and a fair baseline"
    return Section(title, text, table=Table(header, rows))


def show_share(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
