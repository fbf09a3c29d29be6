"""The study's folder: JSON and CSV for programs, Markdown and a page for people."""

import json
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from simrun.report.page import Section
from simrun.results.record import describe
from simrun.running.experiment import Experiment
from simrun.running.summary import estimate, estimate_all
from simrun.studies.reproduce import paper
from simrun.studies.reproduce.page import write_report
from simrun.studies.reproduce.study import Study
from simrun.studies.reproduce.tables import PUBLISHED, list_notes, list_tables
from simrun.studies.reproduce.verdicts import RULE
from simrun.writing import Document, write_json, write_records

FORMAT = 1


class Reproduction(NamedTuple):
    """The finished study, once for each accounting."""

    base: Experiment
    record: Document
    studies: Sequence[Study]

    @property
    def document(self) -> Document:
        """What ``study.json`` holds."""
        return {
            "format": FORMAT,
            **self.record,
            "notes": list_notes(self.base),
            "rule": RULE,
            "accountings": {study.accounting: _study_record(study) for study in self.studies},
        }


def describe_study(base: Experiment, accounting: str) -> Document:
    """What is needed to repeat the study."""
    run = describe(base)
    words = ["simrun", "reproduce", "--scenario", run["scenario"], "--accounting", accounting]
    for key, value in run["settings"].items():
        words += ["--set", f"{key}={json.dumps('' if value is None else value, default=str)}"]
    words += ["--optimizer", run["optimizer"], "--effort", base.effort]
    words += ["--runs", str(base.reps), "--seed", str(base.seed)]
    kept = ("scenario", "settings", "optimizer", "effort", "seed", "sha256", "versions")
    return {"command": shlex.join(words), "runs": base.reps} | {key: run[key] for key in kept}


def _write_csv(
    records: Callable[[Study], Iterator[Document]], path: Path, done: Reproduction
) -> None:
    rows = [{"accounting": each.accounting} | row for each in done.studies for row in records(each)]
    write_records(path, rows)


def _write_markdown(path: Path, done: Reproduction) -> None:
    tables = (_markdown(section) for study in done.studies for section in list_tables(study))
    path.write_text("\n".join(tables), "utf-8", "replace", newline="\n")


def _study_record(study: Study) -> Document:
    scenarios = {
        key: {
            "label": row.case.label,
            "published": paper.TABLE_2.get(key),
            "metrics": estimate_all([run.metrics for run in row.runs]),
            "runs": [run.metrics for run in row.runs],
        }
        for key, row in study.rows.items()
    }
    return {"claims": list(_claims(study)), "scenarios": scenarios}


def _claims(study: Study) -> Iterator[Document]:
    return (finding._asdict() for finding in study.findings)


def _table_2(study: Study) -> Iterator[Document]:
    for key, row in study.rows.items():
        record: Document = {"scenario": key, "label": row.case.label}
        for metric in (*paper.COLUMNS, "trips", "alighted_early", "unserved"):
            ours = estimate(row.values(metric))
            record |= {metric: ours["mean"], f"{metric}_ci95": ours["ci95"]}
            if metric in paper.COLUMNS:
                record[f"{metric}_published"] = paper.TABLE_2.get(key, {}).get(metric)
        yield record | {"share_alighted_early": study.share_put_off(key)}


def _runs(study: Study) -> Iterator[Document]:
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


WRITERS: dict[str, Callable[[Path, Reproduction], None]] = {
    "table2.csv": partial(_write_csv, _table_2),
    "claims.csv": partial(_write_csv, _claims),
    "runs.csv": partial(_write_csv, _runs),
    "table.md": _write_markdown,
    "report.html": lambda path, done: write_report(
        path, done.base, done.record["command"], done.studies
    ),
    "study.json": lambda path, done: write_json(path, done.document),
}
