"""An experiment: one policy on one scenario, with all that decides its result."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from attrs import field, frozen

from optimizers import Optimizer
from optimizers.driver import Effort, check_effort
from scenarios import load_scenario, scenario_files
from scenarios.checks import limits
from scenarios.reading.load import DEFAULT_SCENARIO
from sim import (
    InputError,
    Network,
    NetworkOutcome,
    NetworkPlan,
    Outcome,
    Plan,
    Policy,
    Scenario,
    check_plan,
)
from simrun.running.given_plans import own_scenario, plan_file, read_given_plan
from simrun.running.plugins import OPTIMIZERS, POLICIES, REPLAY, Plugin, find
from simrun.running.user_code import SourceFile

DEFAULT_POLICY = "combined"
DEFAULT_OPTIMIZER = "annealing"

AnyPlan = Plan | NetworkPlan
AnyOutcome = Outcome | NetworkOutcome
PolicyLike = str | type[Policy] | Policy
OptimizerLike = str | type[Optimizer] | Optimizer


@frozen(kw_only=True)
class Experiment:
    """`arguments` and `files` say where it came from, so that a result can record it."""

    scenario: Scenario | Network
    policy: Plugin[Policy]
    optimizer: Plugin[Optimizer]
    reps: int
    seed: int
    plan: AnyPlan | None
    effort: Effort
    time_limit_s: float | None
    arguments: Mapping[str, Any] = field(factory=dict)
    files: tuple[Path, ...] = ()
    is_from_objects: bool = False
    first_replication: int = 1
    search_each: bool = False
    hindsight: bool = False  # each search knows all of its day

    @property
    def replications(self) -> range:
        return range(self.first_replication, self.first_replication + self.reps)

    @property
    def searches_each(self) -> bool:
        return self.plan is None and (self.search_each or self.scenario.has_rates)

    @property
    def planned_replications(self) -> range:
        """Those that get a search. A list of riders gets one for all, unless `search_each`."""
        return self.replications if self.searches_each else self.replications[:1]

    @property
    def whole_plan(self) -> AnyPlan | None:
        """The given plan, unless it is that of a network and has yet to get its modules."""
        return (
            None if isinstance(self.plan, NetworkPlan) and self.plan.modules is None else self.plan
        )


def prepare(
    scenario: str | Path | Scenario | Network,
    policy: PolicyLike | None = None,
    *,
    reps: int = 1,
    seed: int = 0,
    plan: str | Path | AnyPlan | None = None,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    effort: str = "normal",
    time_limit_s: float | None = None,
    settings: Mapping[str, object] | None = None,
    params: Mapping[str, object] | None = None,
    search_each: bool = False,
) -> Experiment:
    """Read and check everything that a user has asked for."""
    check_count("reps", reps, least=1)
    limits.REPLICATIONS.check(reps, "reps")
    check_count("seed", seed, least=0)
    known_effort = check_effort(effort)
    if time_limit_s is not None and not (
        isinstance(time_limit_s, Real) and 0 < time_limit_s < math.inf
    ):
        raise InputError(f"the time limit is {time_limit_s}. Give a number of seconds above 0.")
    if search_each and plan is not None:
        raise InputError("--search-each makes a plan for each day, and --plan gives one. Keep one.")
    if policy is None:
        policy = DEFAULT_POLICY if plan is None else REPLAY
    if policy == REPLAY and plan is None:
        raise InputError("the policy 'replay' follows a given plan. Add --plan FILE.")
    found_policy, found_optimizer = find(POLICIES, policy, params), find(OPTIMIZERS, optimizer)
    if isinstance(plan, str | Path):
        if scenario is DEFAULT_SCENARIO and (own := own_scenario(Path(plan))):
            scenario, settings = own[0], own[1] | dict(settings or {})
        plan = plan_file(Path(plan))
    loaded, files = _load(scenario, settings)
    if isinstance(plan, AnyPlan):
        check_plan(loaded, plan)
    elif plan is not None:
        files.append(Path(plan))
    sources = (found_policy.source, found_optimizer.source)
    files += [path for each in sources if isinstance(each, SourceFile) for path in each.files]
    return Experiment(
        scenario=loaded,
        policy=found_policy,
        optimizer=found_optimizer,
        reps=int(reps),
        seed=int(seed),
        plan=read_given_plan(Path(plan), loaded) if isinstance(plan, str | Path) else plan,
        effort=known_effort,
        time_limit_s=time_limit_s,
        arguments={
            "scenario": None if isinstance(scenario, Scenario | Network) else str(scenario),
            "settings": dict(settings or {}),
            "plan": str(plan) if isinstance(plan, str | Path) else None,
        },
        files=tuple(files),
        search_each=bool(search_each),
        is_from_objects=not all(
            isinstance(given, str | Path | None) for given in (scenario, policy, plan, optimizer)
        ),
    )


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")


def _load(
    scenario: str | Path | Scenario | Network, settings: Mapping[str, object] | None
) -> tuple[Scenario | Network, list[Path]]:
    if isinstance(scenario, str | PathLike):
        return load_scenario(scenario, settings), scenario_files(scenario, settings)
    if not isinstance(scenario, Scenario | Network):
        raise InputError(f"the scenario is {scenario!r}. Give a name, a path or a sim.Scenario.")
    if settings:
        raise InputError("settings apply as a scenario is read. Give them to load_scenario.")
    return scenario, []
