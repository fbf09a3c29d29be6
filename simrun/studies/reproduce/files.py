"""The study's folder: JSON and CSV for programs, Markdown and a page for people."""

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from simrun.report.page import Section
from simrun.results.record import describe
from simrun.results.run_folder import write_json
from simrun.results.sheets import write_records
from simrun.running.experiment import Experiment
from simrun.running.summary import estimate
from simrun.studies.reproduce import paper
from simrun.studies.reproduce.page import write_report
from simrun.studies.reproduce.study import Study
from simrun.studies.reproduce.tables import PUBLISHED, list_notes, list_tables
from simrun.studies.reproduce.verdicts import RULE

FORMAT = 1

NAMES = ("table2.csv", "claims.csv", "runs.csv", "table.md", "report.html", "study.json")

Record = dict[str, Any]


def describe_study(base: Experiment, accounting: str) -> Record:
    """What is needed to repeat the study."""
    run = describe(base)
    words = ["simrun", "reproduce", "--scenario", run["scenario"], "--accounting", accounting]
    for key, value in run["settings"].items():
        words += ["--set", f"{key}={json.dumps('' if value is None else value, default=str)}"]
    words += ["--optimizer", run["optimizer"], "--effort", base.effort]
    words += ["--runs", str(base.reps), "--seed", str(base.seed)]
    kept = ("scenario", "settings", "optimizer", "effort", "seed", "sha256", "versions")
    return {"command": shlex.join(words), "runs": base.reps} | {key: run[key] for key in kept}


def write_study(folder: Path, base: Experiment, record: Record, studies: Sequence[Study]) -> Record:
    """Write every file, and return what ``study.json`` holds."""
    document = {
        "format": FORMAT,
        **record,
        "notes": list_notes(base),
        "rule": RULE,
        "accountings": {study.accounting: _study_record(study) for study in studies},
    }
    tables = {"table2.csv": _table_2, "claims.csv": _claims, "runs.csv": _runs}
    for name, records in tables.items():
        rows = [{"accounting": each.accounting} | row for each in studies for row in records(each)]
        write_records(folder / name, rows)
    markdown = "\n".join(_markdown(section) for study in studies for section in list_tables(study))
    (folder / "table.md").write_text(markdown, "utf-8", "replace", newline="\n")
    write_report(folder / "report.html", base, record["command"], studies)
    write_json(folder / "study.json", document)
    return document


def _study_record(study: Study) -> Record:
    scenarios = {
        key: {
            "label": row.case.label,
            "published": paper.TABLE_2.get(key),
            "metrics": {metric: estimate(row.values(metric)) for metric in row.runs[0].metrics},
            "runs": [run.metrics for run in row.runs],
        }
        for key, row in study.rows.items()
    }
    return {"claims": list(_claims(study)), "scenarios": scenarios}


def _claims(study: Study) -> Iterator[Record]:
    return (finding._asdict() for finding in study.findings)


def _table_2(study: Study) -> Iterator[Record]:
    for key, row in study.rows.items():
        record: Record = {"scenario": key, "label": row.case.label}
        for metric in (*paper.COLUMNS, "trips", "alighted_early", "unserved"):
            ours = estimate(row.values(metric))
            record |= {metric: ours["mean"], f"{metric}_ci95": ours["ci95"]}
            if metric in paper.COLUMNS:
                record[f"{metric}_published"] = paper.TABLE_2.get(key, {}).get(metric)
        yield record | {"share_alighted_early": study.share_put_off(key)}


def _runs(study: Study) -> Iterator[Record]:
    for key, row in study.rows.items():
        for number, run in enumerate(row.runs, start=1):
            yield {"scenario": key, "label": row.case.label, "run": number, **run.metrics}


def _markdown(section: Section) -> str:
    assert section.table is not None
    header, rows = section.table
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *map(_italic_if_published, rows)]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    text = re.sub(r"[\\`*_\[\]<>&|]", r"\\\g<0>", section.text)  # it has the user's currency
    return f"### {section.title}\n\n{text}\n\n{table}"


def _italic_if_published(cells: Sequence[str]) -> Sequence[str]:
    return [f"*{cell.strip()}*" for cell in cells] if cells[0] == PUBLISHED else cells
