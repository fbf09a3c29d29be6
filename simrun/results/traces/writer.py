"""Writes ``trace.jsonl``: a header, then each replication's events and a line that closes it."""

import io
import json
from collections.abc import Callable, Iterator
from heapq import merge
from itertools import islice
from operator import itemgetter
from typing import Any

from attrs import asdict

from sim import Event, Network, Outcome, Scenario
from sim.model.clock import format_clock
from simrun.results.traces.schema import (
    DURATION_KEYS,
    EMPTY_RUN,
    FORMAT,
    PICKUP_KEYS,
    PLAIN_FORMAT,
    Record,
)
from simrun.running.experiment import AnyOutcome, Experiment

_RECORDS_AT_ONCE = 5000

_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode


def _line(event: str, **values: object) -> str:
    return _encode({"event": event, **values}) + "\n"


def header_line(experiment: Experiment, reps: int) -> str:
    """What the events need in order to be measured and drawn with no other file."""
    scenario = experiment.scenario
    costs = asdict(scenario.costs)
    if not scenario.has_promises:
        del costs["shift_per_min"]
    if not costs["per_fleet_module"]:
        del costs["per_fleet_module"]
    if isinstance(scenario, Network):
        terminals = {
            name: {"terminals": ends._asdict()} for name, ends in scenario.terminals.items()
        }
        layout = {
            "routes": {
                name: _layout(each) | terminals[name] for name, each in scenario.routes.items()
            }
        }
    else:
        layout = _layout(scenario)
    is_plain = isinstance(scenario, Scenario) and not scenario.is_live
    return _line(
        "run",
        format=PLAIN_FORMAT if is_plain and "per_fleet_module" not in costs else FORMAT,
        scenario=scenario.name,
        note=scenario.note,
        policy=experiment.policy.name,
        seed=experiment.seed,
        reps=reps,
        **layout,
        vehicle=asdict(scenario.vehicle),
        costs=costs,
    )


def _layout(scenario: Scenario) -> dict[str, Any]:
    window_s = scenario.service.promise_window_s
    return {
        "stops": [{"id": stop.id, "name": stop.name} for stop in scenario.route.stops],
        "distances_m": [link.distance_m for link in scenario.route.links],
        **({} if window_s is None else {"promise_window_s": window_s}),
    }


def event_records(replication: int, outcome: AnyOutcome) -> Iterator[Record]:
    if isinstance(outcome, Outcome):
        return map(_recorder(replication, outcome), outcome.events)
    recorders = {name: _recorder(replication, each) for name, each in outcome.routes.items()}
    events = (recorders[name](event) | {"route": name} for name, event in outcome.events())
    runs = (
        {
            **{"event": EMPTY_RUN, "replication": replication, "time": format_clock(run.start_ms)},
            **{"time_ms": run.start_ms, "route": None, "from": run.origin, "to": run.destination},
            **{"end_s": run.end_ms / 1000, "modules": run.modules, "reason": run.reason},
        }
        for run in outcome.empty_runs
    )
    return merge(events, runs, key=itemgetter("time_ms"))


def _recorder(replication: int, outcome: Outcome) -> Callable[[Event], Record]:
    route = outcome.scenario.route
    stop_ids = [route.stop_at(position).id for position in range(route.last_position + 1)]

    def to_record(event: Event) -> Record:
        record: Record = {
            "event": event.kind,
            "replication": replication,
            "time": format_clock(event.time_ms),
            "time_ms": event.time_ms,
            "trip": event.trip,
            "stop": stop_ids[event.position],
            "position": event.position,
            "load": event.load,
        }
        if event.rider is not None:
            record["rider"] = outcome.riders[event.rider].id
        if event.destination is not None:
            record["destination"] = stop_ids[event.destination]
        if event.modules is not None:
            record["modules"] = event.modules
        if event.duration_ms is not None and event.kind in PICKUP_KEYS:
            record[PICKUP_KEYS[event.kind]] = (event.time_ms + event.duration_ms) / 1000
        elif event.duration_ms is not None:
            record[DURATION_KEYS[event.kind]] = event.duration_ms / 1000
        if event.reason is not None:
            record["reason"] = event.reason
        return record

    return to_record


def replication_lines(replication: int, outcome: AnyOutcome) -> str:
    text, events, records = io.StringIO(), 0, event_records(replication, outcome)
    while some := list(islice(records, _RECORDS_AT_ONCE)):
        # One call for many is several times as fast. No text can hold an unescaped quotation mark.
        text.write(_encode(some)[1:-1].replace('},{"event":', '}\n{"event":') + "\n")
        events += len(some)
    text.write(_line("end", replication=replication, events=events))
    return text.getvalue()
