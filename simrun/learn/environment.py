"""The SimPy simulation as a Gymnasium environment, with a step for each decision."""

import reprlib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from scenarios.reading.load import DEFAULT_SCENARIO
from sim import InputError, Network, Policy, Scenario, TerminalView, View, draw_day
from sim.engine import start_day
from sim.results.accrual import Accrual
from sim.timeline import Timeline
from simrun.learn import features
from simrun.learn.actions import ACTIONS, QUESTIONS, check_questions, choices, planned
from simrun.learn.agent import Mask, check_action, to_mask
from simrun.running.experiment import AnyOutcome, AnyPlan, prepare
from simrun.running.planning import plan_replication

Info = dict[str, Any]


class _Relay(Policy):
    """Passes on the answer that the environment has ready."""

    answer: Any = None

    def _relay(self, view: Any) -> Any:
        return self.answer

    hold = skip_next = dispatch = _relay


def _box_around(observation: Any, bound: float) -> spaces.Box:
    """The space of observations that have the shape and the type of this one."""
    with suppress(ValueError):  # as from rows of unequal length
        array = np.asarray(observation)
        kind: Any = array.dtype
        if kind.kind in "if":
            return spaces.Box(-bound, bound, array.shape, kind)
        if kind.kind in "bu":
            return spaces.Box(0, 1 if kind.kind == "b" else np.iinfo(kind).max, array.shape, kind)
    raise InputError(
        f"observe: returned {reprlib.repr(observation)}, which is not an array of numbers. Return "
        "one, with a number in place of any None, or give an observation_space that describes it."
    )


class ControlEnv(gymnasium.Env[Any, Any]):
    """An episode is one day, and its rewards add up to minus the day's total cost.

    Without a `plan`, that of `modular` is searched for once. `observe` replaces the default
    observation with a function of the view. After an episode, `outcome` has its events.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario | Network = DEFAULT_SCENARIO,
        plan: str | Path | AnyPlan | None = None,
        settings: Mapping[str, object] | None = None,
        *,
        questions: Collection[str] = QUESTIONS,
        observe: Callable[[View | TerminalView], Any] | None = None,
        observation_space: spaces.Space[Any] | None = None,
        render_mode: None = None,
    ) -> None:
        self._questions, self._observe = check_questions(questions), observe or features.observe
        experiment = prepare(scenario, "modular", plan=plan, settings=settings)
        self.scenario = experiment.scenario
        self.plan: AnyPlan = experiment.whole_plan or plan_replication(experiment, 1, 1).plan
        self.outcome: AnyOutcome | None = None
        self.action_space = spaces.Discrete(len(ACTIONS))
        self._seed: int | None = None
        self._cost = 0.0  # of the day, up to the last step
        self._replication, self._relay = 0, _Relay()
        self._answers: dict[int, Any] = {}
        self._view: View | TerminalView
        self._begin(0, 1)
        if observation_space is None:
            observation_space = _box_around(self._observation, np.inf if observe else 1)
        self.observation_space = observation_space

    def __getstate__(self) -> dict[str, Any]:
        """A copy has all but the day in progress, whose processes are generators."""
        return vars(self) | dict.fromkeys(("_timeline", "_day", "_accruals", "_view"))

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        """A seed begins with replication 1 of a run with that seed, and later resets go on.

        ``options={"replication": n}`` chooses another.
        """
        super().reset(seed=seed)
        if seed is not None or self._seed is None:
            self._seed = int(self.np_random.integers(1 << 62)) if seed is None else int(seed)
            self._replication = 0
        self._replication = (options or {}).get("replication", self._replication + 1)
        self._begin(self._seed, self._replication)
        return self._observation, {"action_mask": self._mask}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        if self.outcome is not None:
            raise gymnasium.error.ResetNeeded("the day is over. Call reset() for another.")
        if self._day is None:
            raise gymnasium.error.ResetNeeded("a copy has no day in progress. Call reset() first.")
        action, paid = check_action(action), self._cost
        self._relay.answer = self._answers.get(action, self._relay.answer)
        if self._advance():
            self._cost = 0.0
            for accrual in self._accruals:
                self._cost += accrual.until(self._timeline.now)
            return self._observation, paid - self._cost, False, False, {"action_mask": self._mask}
        self.outcome = self._day.finish()
        metrics = self.outcome.metrics
        info = {"action_mask": self._mask, "metrics": metrics}
        return self._observation, paid - (metrics["total_cost"] or 0), True, False, info

    def action_masks(self) -> Any:
        """The present mask, as sb3-contrib asks for it."""
        return self._mask.astype(bool)

    def _begin(self, seed: int, replication: int) -> None:
        scenario, self._timeline = self.scenario, Timeline(self._is_a_step)
        policy = (lambda: self._relay) if isinstance(scenario, Network) else self._relay
        day = draw_day(scenario, seed, replication)
        self._day = start_day(self._timeline, scenario, self.plan, policy, day)
        self._accruals = [Accrual(state.scenario, state.events) for state in self._day.states]
        self._cost, self.outcome = 0.0, None
        if not self._advance() and self._seed is None:
            raise InputError(
                f"{scenario.name}: this plan leaves nothing to decide. Give a plan with trips, "
                "or allow more questions."
            )

    def _advance(self) -> bool:
        """Go to the next step, and say whether there is one."""
        goes_on = self._timeline.advance()
        self._mask: Mask = to_mask(self._answers if goes_on else ())
        if goes_on:
            self._observation = self._observe(self._view)
        return goes_on

    def _is_a_step(self, view: View | TerminalView) -> bool:
        """Whether a question has more than one answer."""
        self._view, self._relay.answer = view, planned(view)
        self._answers = choices(view) if view.question in self._questions else {}
        return bool(self._answers)
