"""Writes ``trace.jsonl``: a header, then each replication's events and a line that closes it."""

import io
import json
from collections.abc import Iterator
from typing import Any

import structlog
from attrs import asdict

from sim import Outcome
from sim.model.clock import format_clock
from simrun.results.traces.schema import DURATION_KEYS, FORMAT, PICKUP_KEYS, PLAIN_FORMAT
from simrun.running.experiment import Experiment

_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def _logger(text: io.StringIO) -> Any:
    def event_first(logger: object, method: str, line: Any) -> str:
        return _encode({"event": line.pop("event"), **line})

    # Nothing here reads structlog's global settings, which are the user's.
    return structlog.BoundLogger(structlog.WriteLogger(text), [event_first], {})


def header_line(experiment: Experiment, reps: int) -> str:
    """What the events need in order to be measured and drawn with no other file."""
    scenario, text = experiment.scenario, io.StringIO()
    costs, promises = asdict(scenario.costs), {}
    if scenario.has_promises:
        promises["promise_window_s"] = scenario.service.promise_window_s
    else:
        del costs["shift_per_min"]
    _logger(text).msg(
        "run",
        format=FORMAT if scenario.is_live else PLAIN_FORMAT,
        scenario=scenario.name,
        note=scenario.note,
        policy=experiment.policy.name,
        seed=experiment.seed,
        reps=reps,
        stops=[{"id": stop.id, "name": stop.name} for stop in scenario.route.stops],
        distances_m=[link.distance_m for link in scenario.route.links],
        vehicle=asdict(scenario.vehicle),
        costs=costs,
        **promises,
    )
    return text.getvalue()


def event_records(replication: int, outcome: Outcome) -> Iterator[dict[str, Any]]:
    route = outcome.scenario.route
    stop_ids = [route.stop_at(position).id for position in range(route.last_position + 1)]
    for event in outcome.events:
        record: dict[str, Any] = {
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
        yield record


def replication_lines(replication: int, outcome: Outcome) -> str:
    text = io.StringIO()
    log = _logger(text).msg
    for record in event_records(replication, outcome):
        log(**record)
    log("end", replication=replication, events=len(outcome.events))
    return text.getvalue()
