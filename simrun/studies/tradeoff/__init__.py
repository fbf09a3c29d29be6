"""``simrun tradeoff``: operator cost against waiting, for modular buses and fixed ones."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from sim import InputError
from simrun.report.static import save_figure
from simrun.running.experiment import prepare
from simrun.running.options import RunOptions
from simrun.running.plugins import split_parameters
from simrun.studies.running import run_study
from simrun.studies.tradeoff.page import tradeoff_figure, write_tradeoff_page
from simrun.studies.tradeoff.savings import points, trade_off
from simrun.writing import Document, write_json, write_records

_DEFAULT_MULTIPLES = (0.25, 0.5, 1, 2, 4, 8)  # of the scenario's own value of waiting


def tradeoff(
    policy: str, values: str | None, options: RunOptions, **asked: Any
) -> tuple[Document, Path | None]:
    """`values` are those of a minute's wait, with commas. `asked` are arguments of `prepare`."""
    name, params = split_parameters(policy)
    base = prepare(policy=name, params=params, **asked)
    usual = ",".join(str(base.scenario.costs.wait_per_min * each) for each in _DEFAULT_MULTIPLES)
    made = list(points(base, _parse_values(values or usual)))
    writers: dict[str, Any] = {
        "tradeoff.csv": lambda path, found: write_records(path, found["points"]),
        "tradeoff.png": lambda path, found: save_figure(tradeoff_figure(found), path),
        "tradeoff.svg": lambda path, found: save_figure(tradeoff_figure(found), path),
        "report.html": write_tradeoff_page,
        "tradeoff.json": write_json,
    }
    return run_study(
        "tradeoff",
        [point.experiment for point in made],
        options,
        lambda results: trade_off(base, made, [result.records for result in results]),
        writers,
    )


def _parse_values(text: str) -> list[float]:
    with suppress(ValueError):
        values = sorted({float(part) for part in text.split(",")})
        if len(values) > 1 and all(0 <= value < math.inf for value in values):
            return values
    raise InputError(
        f"the values of waiting are {text!r}. Give two or more different numbers, 0 or above, "
        "such as --values 0.5,1,2,4."
    )
