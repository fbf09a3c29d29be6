"""The cells of a sweep, each with digests of all that decides its plan and its result."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

from attrs import evolve, frozen

from scenarios import load_scenario
from scenarios.reading.settings import parse_setting
from sim import InputError, Lever, Scenario
from simrun.running.experiment import Experiment
from simrun.running.fingerprint import digest, simrun_digest, source_digest
from simrun.running.plugins import POLICIES, find
from simrun.studies.variants import split_variant

MOST_CELLS = 10_000

Axes = dict[str, list[object]]


@frozen
class Cell:
    """One policy under one value of each varied key. If it cannot be set up, `error` says why."""

    policy: str
    settings: Mapping[str, object]
    experiment: Experiment | None = None
    inputs: Mapping[str, str] | None = None  # what its result depends on, by name
    plan_key: str = ""
    error: str | None = None

    @property
    def name(self) -> str:
        settings = sorted(f"{key}={value}" for key, value in self.settings.items())
        return ", ".join([self.policy, *settings])

    @property
    def key(self) -> str:
        return digest(self.inputs)


def parse_axes(texts: Sequence[str], fixed: Mapping[str, object]) -> Axes:
    """``table.key=a,b,c`` texts as each key's distinct values."""
    axes: Axes = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals and values):
            raise InputError(f"--vary {text}: write it like --vary demand.scale=0.5,1,2.")
        if key in axes or key in fixed:
            raise InputError(f"--vary {key}: is given twice. List all of its values in one --vary.")
        parsed = (parse_setting(f"{key}={value}")[1] for value in values.split(","))
        axes[key] = list({repr(value): value for value in parsed}.values())
    return axes


def list_cells(
    policies: Sequence[str],
    axes: Axes,
    prepare: Callable[[Scenario], Experiment],
    source: str,
    fixed: Mapping[str, object],
) -> list[Cell]:
    """In the order of the table: the last key varies fastest, and within it the policy."""
    policies = list(dict.fromkeys(policies))
    if (count := len(policies) * math.prod(map(len, axes.values()))) > MOST_CELLS:
        raise InputError(
            f"the sweep has {count:,} cells, and the limit is {MOST_CELLS:,}. Split it."
        )
    plugins = {label: find(POLICIES, *split_variant(label)) for label in policies}
    shared: dict[Any, Any] = {}  # most cells have the same riders and route: keep one copy
    cells = []
    for values in product(*axes.values()):
        settings = dict(zip(axes, values, strict=True))
        try:
            loaded = load_scenario(source, {**fixed, **settings})
        except InputError as error:
            cells += [Cell(label, settings, error=str(error)) for label in policies]
            continue
        demand, route = (shared.setdefault(part, part) for part in (loaded.demand, loaded.route))
        base = prepare(evolve(loaded, demand=demand, route=route))
        cells += [_cell(label, settings, evolve(base, policy=plugins[label])) for label in policies]
    if all(cell.error for cell in cells):
        raise InputError(cells[0].error)
    return cells


def _cell(label: str, settings: Mapping[str, object], experiment: Experiment) -> Cell:
    policy, optimizer = experiment.policy, experiment.optimizer
    search = (source_digest(optimizer.source), experiment.effort, experiment.time_limit_s)
    inputs = {
        "the scenario": digest(experiment.scenario),
        "the policy's code": digest(source_digest(policy.source), sorted(policy.params.items())),
        "the search": digest(*search),
        "the seed": str(experiment.seed),
        "the number of replications": str(experiment.reps),
        "simrun itself": simrun_digest(),
    }
    for_plan = {**inputs, "the scenario": digest(_as_planned(experiment))}
    if not experiment.scenario.demand.rates:
        del for_plan["the number of replications"]
    return Cell(label, settings, experiment, inputs, digest(for_plan))


def _as_planned(experiment: Experiment) -> Scenario:
    """The scenario without what cannot change this policy's plan."""
    scenario = experiment.scenario
    service, vehicle = scenario.service, scenario.vehicle
    if Lever.DEPARTURES in experiment.policy.make().levers:
        service = evolve(service, conventional_trips=None, timetable=None)
    if vehicle.fleet_modules is None:
        vehicle = evolve(vehicle, turnaround_s=0)
    costs = evolve(scenario.costs, currency="")
    return evolve(scenario, name="", note="", service=service, vehicle=vehicle, costs=costs)
