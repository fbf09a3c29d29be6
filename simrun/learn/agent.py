"""Makes an ordinary policy of anything that chooses actions from observations."""

from collections.abc import Collection, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim import Decision, Policy, TerminalView, View
from simrun.learn import features
from simrun.learn.actions import ACTIONS, QUESTIONS, check_questions, choices, planned

Mask = NDArray[np.int8]


def to_mask(actions: Iterable[int]) -> Mask:
    return _mask_of(0, *actions).copy()


@cache
def _mask_of(*actions: int) -> Mask:
    return np.isin(range(len(ACTIONS)), actions).astype(np.int8)


def check_action(action: Any) -> int:
    if isinstance(action, np.integer):
        action = int(action)
    elif type(action) is not int and np.size(action) == 1 and np.asarray(action).dtype.kind in "iu":
        action = np.asarray(action).item()
    if type(action) is not int or not 0 <= action < len(ACTIONS):
        raise ValueError(f"the action is {action!r}. Give a whole number, 0 to {len(ACTIONS) - 1}.")
    return action


class Agent(Policy):
    """Subclass it and write `act`. It meets just the steps that the environment would give."""

    questions: Collection[str] = QUESTIONS

    def act(self, observation: Any, mask: Mask) -> int:
        """The index of one of `ACTIONS`. One that the mask forbids follows the plan."""
        raise NotImplementedError("write a method act(self, observation, mask)")

    def observe(self, view: View | TerminalView) -> Any:
        """Override it if the agent was trained on observations of your own."""
        return features.observe(view)

    def _answer(self, view: View | TerminalView) -> Any:
        if view.question in check_questions(self.questions) and (answers := choices(view)):
            action = check_action(self.act(self.observe(view), to_mask(answers)))
            if action in answers:
                return Decision(answers[action], f"the agent chose to {ACTIONS[action]}")
        return planned(view)

    hold = skip_next = dispatch = _answer
