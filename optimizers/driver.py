"""Runs a search from start to finish: the time limit, Ctrl-C, and the choice among finalists."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Generic, Literal, NamedTuple, TypeVar, cast

from attrs import field, frozen

from optimizers.annealing import Annealing
from optimizers.conventional import conventional_plan
from optimizers.evaluator.base_policy import BasePolicy
from optimizers.problem import Optimizer, OutOfTime, Problem, Sampler
from sim import Day, InputError, Lever, Outcome, Plan, Scenario
from sim.control.asking import locate
from sim.errors import suggest

Effort = Literal["quick", "normal", "thorough"]
EFFORTS: dict[str, float] = {"quick": 0.15, "normal": 1.0, "thorough": 6.0}

_REPLAYED_DAYS = 6
_LEAST_TIME_LEFT = 0.25  # of a time limit, for a second search to be worth beginning

PlanT = TypeVar("PlanT")
Replay = Callable[[Plan, Day], Outcome]


@frozen
class Search(Generic[PlanT]):
    """A search's plan, with its convergence history and its front as rows of named figures.

    With `assumes_control`, the plan counts on the policy's holds or skips on the road.
    """

    plan: PlanT
    history: tuple[dict[str, float], ...] = field(default=(), repr=False)
    front: tuple[dict[str, float], ...] = field(default=(), repr=False)
    interrupted: bool = False
    assumes_control: bool = False
    _base_policy: BasePolicy = field(factory=BasePolicy, repr=False, eq=False, alias="_base_policy")


class _Attempt(NamedTuple):
    problem: Problem
    finalists: list[Plan]
    interrupted: bool

    def choose(self, plan: Plan, interrupted: bool) -> Search[Plan]:
        self.problem._record({})
        history, front = tuple(self.problem._history), tuple(self.problem._front)
        assumes_control = self.problem.evaluator._tables.base_policy.active
        return Search(plan, history, front, interrupted, assumes_control, self.problem._base_policy)


def check_effort(effort: str) -> Effort:
    """Return the effort if it is known, and raise an `InputError` if not."""
    if effort not in EFFORTS:
        raise InputError(f"unknown effort {effort!r}. {suggest(effort, EFFORTS)}")
    return cast(Effort, effort)


def optimize(
    scenario: Scenario,
    days: Sequence[Day],
    levers: Lever,
    *,
    road_levers: Lever = Lever.NONE,
    replay: Replay | None = None,
    optimizer: Optimizer | None = None,
    effort: Effort = "normal",
    seed: int = 0,
    jobs: int = 1,
    time_limit_s: float | None = None,
    on_progress: Callable[[float], None] = lambda done: None,
    _sampler: Sampler | None = None,
) -> Search[Plan]:
    """Find a cheap plan for these days that uses only these levers.

    In traffic, the search assumes a base policy that uses the `road_levers`. `replay` simulates a
    plan with the real policy: it shows how else that policy holds, and chooses among the finalists.
    Ctrl-C ends the search with the best plan so far.
    """
    check_effort(effort)
    timetable = None if Lever.DEPARTURES in levers else conventional_plan(scenario, days)
    if timetable is not None and not levers:
        return Search(timetable)

    def attempt(base_policy: BasePolicy, share_of_time: float) -> _Attempt:
        problem = Problem(
            scenario,
            days,
            levers,
            timetable=timetable,
            base_policy=base_policy,
            effort=EFFORTS[effort],
            seed=seed,
            jobs=jobs,
            time_limit_s=time_limit_s and time_limit_s * share_of_time,
            on_progress=on_progress,
            _sampler=_sampler,
        )
        return _run(optimizer or Annealing(), problem)

    first = attempt(BasePolicy(road_levers if len(days) > 1 else Lever.NONE), 1.0)
    plan, replayed = first.finalists[0], days[:_REPLAYED_DAYS]
    if replay is None or first.interrupted:
        return first.choose(plan, first.interrupted)
    try:
        entries = [(first, each) for each in first.finalists]
        if not road_levers and (time_left := 1 - first.problem.time_used) > _LEAST_TIME_LEFT:
            learnt = BasePolicy.learn(plan, [replay(plan, day) for day in replayed])
            if learnt != BasePolicy():
                second = attempt(learnt, time_left)
                if second.interrupted:
                    return first.choose(plan, True)
                entries = [entries[0], *((second, each) for each in second.finalists)]
        if len(entries) > 1:
            source, best = min(entries, key=lambda entry: _mean_cost(replay, entry[1], replayed))
            return source.choose(best, False)
    except KeyboardInterrupt:
        return first.choose(plan, True)
    return first.choose(plan, False)


def _mean_cost(replay: Replay, plan: Plan, days: Sequence[Day]) -> float:
    return fmean(replay(plan, day).metrics["total_cost"] or 0 for day in days)


def _run(optimizer: Optimizer, problem: Problem) -> _Attempt:
    """The finalists are the optimizer's answer, or else its cheapest plans."""
    name, interrupted = f"{type(optimizer).__name__}.optimize", False
    try:
        answer = optimizer.optimize(problem)
        if isinstance(answer, Plan):
            problem._evaluate(answer)
            return _Attempt(problem, [answer], False)
        if answer is not None:
            raise TypeError(f"it returned a {type(answer).__name__}. Return a Plan or None.")
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        if not problem._cheapest:
            raise
        interrupted = True
    except (Exception, SystemExit) as error:
        if type(optimizer).__module__.startswith("optimizers."):
            raise  # a built-in optimizer words its own refusals, and anything else is a bug
        what = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{locate(optimizer.optimize, error)}: {name} failed: {what}") from error
    if not problem._cheapest:
        raise InputError(
            f"{locate(optimizer.optimize)}: {name} ended without a plan. "
            "Return one, or price some with problem.cost(plan) before the time is up."
        )
    return _Attempt(problem, [plan for _, plan in problem._cheapest], interrupted)
