"""``simrun validate``: simulated buses beside observed ones, on days that were not fitted."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from scenarios import scenario_files
from scenarios.checks.messages import count
from scenarios.importers.arrivals.importing import HELD_OUT, fitted_dates
from scenarios.importers.arrivals.trips import read_trips, warn_of_faults
from scenarios.importers.arrivals.visits import Source
from scenarios.reading.load import load_route
from scenarios.reading.locate import locate
from scenarios.tables.times import time_window
from sim import InputError
from simrun.results.folder import result_folder
from simrun.running.experiment import check_count
from simrun.running.options import RunOptions
from simrun.studies.validation.measures import compare_measures, in_window, measure_both
from simrun.studies.validation.page import write_validation_page
from simrun.studies.validation.wording import verdict
from simrun.writing import Document, write_json

FORMAT = 1

_NAMES = ("report.html", "validation.json")
_FEW_DAYS = 5


class Request(NamedTuple):
    scenario: str
    settings: Mapping[str, object]
    source: Source
    start: str | None
    end: str | None
    reps: int
    seed: int


def held_out_file(scenario: str) -> Path:
    if not (path := locate(scenario).with_name(HELD_OUT)).is_file():
        raise InputError(
            f"{scenario}: has no days that were held out. Name a file of stop times, or run "
            "simrun import-arrivals with --hold-out."
        )
    return path


def validate(request: Request, options: RunOptions) -> tuple[Document, Path]:
    check_count("reps", request.reps, least=1)
    check_count("seed", request.seed, least=0)
    window_ms = time_window(request.start, request.end)
    scenario = load_route(request.scenario, request.settings)
    fitted = fitted_dates(locate(request.scenario).parent)

    def not_fitted(dates: Sequence[datetime.date]) -> Sequence[datetime.date]:
        chosen = request.source.days(dates)
        return [date for date in chosen if date not in (fitted or ())] or chosen

    inputs = [request.source.path, *scenario_files(request.scenario, request.settings)]
    label, out = f"{scenario.name}-validate", options.out
    with result_folder(out, label, _NAMES, force=options.force, inputs=inputs) as (folder, files):
        read = read_trips(evolve(request.source, days=not_fitted), scenario.route)
        warn_of_faults(read.rows)
        days = [day for day in read.trips.by_day() if in_window(day, window_ms).sum() >= 3]
        if not days:
            raise InputError(
                f"{request.source.path}: has no day with three trips to compare. "
                "Give more trips, or widen --from and --to."
            )
        tracked = options.progress.track(f"Replaying {count(len(days), 'day')}", days, len(days))
        sides = measure_both(scenario, tracked, window_ms, request.reps, request.seed)
        dates = [day.dates[0] for day in days]
        route, measures = scenario.route, compare_measures(**sides)
        found = {
            "format": FORMAT,
            "scenario": scenario.name,
            "note": scenario.note,
            "reps": request.reps,
            "seed": request.seed,
            "from": request.start,
            "to": request.end,
            "days": [date and date.isoformat() for date in dates],
            "trips": sum(int(in_window(day, window_ms).sum()) for day in days),
            "stops": [route.stop_at(at).name for at in range(route.last_position + 1)],
            "verdict": verdict(measures),
            "cautions": _cautions(dates, fitted),
            "measures": measures,
            **sides,
        }
        write_validation_page(files / _NAMES[0], found)
        write_json(files / _NAMES[1], found)
    return found, folder


def _cautions(dates: list[datetime.date | None], fitted: set[datetime.date] | None) -> list[str]:
    cautions = []
    if fitted is None or None in dates:
        cautions.append("nothing records whether the scenario was fitted to these days.")
    elif fitted.intersection(dates):
        cautions.append(
            "the scenario was fitted to these days, so this is no test of it. Give other days, or "
            "run simrun import-arrivals with --hold-out."
        )
    if len(dates) < _FEW_DAYS:
        cautions.append(f"with {count(len(dates), 'day')}, chance alone can exceed the tolerances.")
    return cautions
