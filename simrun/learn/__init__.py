"""Reinforcement learning. Importing this registers the Gymnasium environment simrun/Control-v0."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "simrun.learn needs Gymnasium. In simrun's folder, run: pip install '.[learn]'"
    ) from error

from simrun.learn.actions import ACTIONS
from simrun.learn.agent import Agent
from simrun.learn.environment import ControlEnv
from simrun.learn.features import FEATURES, observe

__all__ = ["ACTIONS", "FEATURES", "Agent", "ControlEnv", "observe"]

gymnasium.register("simrun/Control-v0", "simrun.learn:ControlEnv")
