"""Trains a linear agent by CMA-ES. Run: python train_agent.py PLAN [GENERATIONS]"""

import sys
from functools import cache

import cma
import gymnasium
import numpy as np
from joblib import Parallel, delayed

from simrun.learn import ACTIONS, FEATURES, Agent

# The agent scores a few actions, each from a few features. Following the plan scores 0.
SPACING = ["gap_ahead", "gap_behind", "occupancy", "progress"]
INPUTS = {
    "hold 15 s": ["asks_hold", *SPACING],
    "wait for the next rider": ["asks_hold", "gain_of_waiting", *SPACING],
    "wait for the next two riders": ["asks_hold", "gain_of_waiting_for_two", *SPACING],
    "skip the next stop": ["asks_skip", "gain_of_skipping", "is_last_trip", *SPACING],
}
CELLS = [(ACTIONS.index(a), FEATURES.index(f)) for a, names in INPUTS.items() for f in names]


class Linear(Agent):
    questions = ("hold", "skip_next")

    def __init__(self, weights="weights.txt"):
        self.weights = np.zeros((len(ACTIONS), len(FEATURES)))
        values = np.loadtxt(weights) if isinstance(weights, str) else weights
        self.weights[tuple(zip(*CELLS, strict=True))] = values

    def act(self, observation, mask):
        return (self.weights @ observation * mask).argmax()


@cache
def environment(plan):
    return gymnasium.make("simrun/Control-v0", plan=plan, questions=Linear.questions)


def cost(weights, plan, seed):
    env, agent, total, done = environment(plan), Linear(weights), 0, False
    observation, info = env.reset(seed=seed)
    while not done:
        observation, reward, done, _, info = env.step(agent.act(observation, info["action_mask"]))
        total -= reward
    return total


def train(plan, generations=100):
    start = [-0.5 if FEATURES[feature].startswith("asks") else 0 for _, feature in CELLS]
    search = cma.CMAEvolutionStrategy(start, 0.5, {"seed": 1, "popsize": 24, "verbose": -9})
    with Parallel(n_jobs=-1) as parallel:
        for generation in range(int(generations)):
            # All candidates meet the same day, and each generation a new one.
            candidates = search.ask()
            costs = parallel(delayed(cost)(each, plan, 1000 + generation) for each in candidates)
            search.tell(candidates, costs)
            print(f"generation {generation + 1}: median cost {np.median(costs):,.0f}", flush=True)
    np.savetxt("weights.txt", search.result.xfavorite)


if __name__ == "__main__":
    import train_agent  # by name, so that the workers can import it too

    train_agent.train(*sys.argv[1:])
