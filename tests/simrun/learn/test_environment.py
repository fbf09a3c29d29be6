"""The Gymnasium environment, and agents as policies."""

import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from attrs import evolve
from gymnasium.utils.env_checker import check_env

import simrun
from sim import InputError, Plan, Rider, Scenario, Trip, draw_day, simulate
from sim.model.demand import Logged
from sim.results.accrual import Accrual
from sim.results.invariants import broken_invariants
from simrun.learn import ACTIONS, FEATURES, Agent, ControlEnv
from tests.builders import (
    CASES,
    at,
    crowded_scenario,
    random_plan,
    square,
    trips,
    with_uncertain_riders,
)
from tests.networks import random_network

LOOP = CASES / "through-terminal"


def play(env, choose, seed=0):
    """The observations and the rewards of an episode."""
    (observation, info), seen, rewards, done = env.reset(seed=seed), [], [], False
    while not done:
        seen.append(observation)
        observation, reward, done, cut, info = env.step(choose(observation, info["action_mask"]))
        assert not cut
        rewards.append(reward)
    return seen, rewards


def cases(seeds):
    for seed in seeds:
        scenario = crowded_scenario(seed)
        if seed % 2:
            scenario = with_uncertain_riders(scenario, seed, promises=seed % 4 == 1)
        if (plan := random_plan(scenario, seed)).trips:
            yield seed, scenario, plan
    for seed in seeds[::4]:
        network, plan = random_network(seed)
        if any(each.trips for each in plan.routes.values()):
            yield seed, network, plan


class Arbitrary(Agent):
    def act(self, observation, mask):
        allowed = np.flatnonzero(mask)
        return allowed[int(1e4 * abs(observation).sum()) % len(allowed)]


def test_gymnasium_accepts_it():
    settings = {"route.run_time_cv": 0.2}
    env = gymnasium.make(
        "simrun/Control-v0", scenario=LOOP, plan=LOOP / "plan.json", settings=settings
    )
    check_env(env.unwrapped)
    assert env.observation_space.shape == (len(FEATURES),)


def test_action_0_gives_minus_the_cost_of_a_plain_replay():
    for seed, scenario, plan in cases(range(60)):
        _, rewards = play(ControlEnv(scenario, plan), lambda *_: 0, seed)
        plain = simulate(scenario, plan, day=draw_day(scenario, seed)).metrics["total_cost"]
        assert -sum(rewards) == pytest.approx(plain, abs=1e-6), seed


def test_an_agent_as_a_policy_runs_the_day_that_it_ran_in_the_environment():
    taken = set()
    for seed, scenario, plan in cases(range(60)):
        env, agent = ControlEnv(scenario, plan), Arbitrary()
        seen, rewards = play(env, lambda *a, agent=agent: taken.add(n := agent.act(*a)) or n, seed)
        outcome = simulate(scenario, plan, agent, draw_day(scenario, seed))
        assert env.outcome.metrics == outcome.metrics, seed
        assert -sum(rewards) == pytest.approx(outcome.metrics["total_cost"], abs=1e-6)
        assert all(each in env.observation_space for each in seen), seed
        if isinstance(scenario, Scenario):
            assert broken_invariants(env.outcome) == []
    assert taken == set(range(len(ACTIONS)))


def test_the_mask_allows_nothing_that_the_dispatcher_would_cut_back():
    for seed in range(0, 80, 2):
        scenario = crowded_scenario(seed)
        plan = Plan(Trip(t.departure_ms, t.modules) for t in random_plan(scenario, seed).trips)
        assert simulate(scenario, plan, Arbitrary()).metrics["refused"] == 0, seed


def test_rewards_come_when_the_cost_arises():
    env = ControlEnv(square([("B", "C", 0)]), trips(0), questions=["hold"])
    seen, rewards = play(env, lambda *_: 0)
    assert len(seen) == 4
    to_b, to_c = 94 + (143 * 1.5 + 140 * 1.25 + 3 * 0.84) / 60, (142 * 1.5 + 140 * 0.84) / 60
    assert rewards == pytest.approx([-to_b, -to_c, -140 * 1.5 / 60, -140 * 1.5 / 60])


def test_the_accrued_cost_leaves_nothing_for_the_end_if_all_are_served():
    checked = 0
    for seed, scenario, plan in cases(range(200)):
        outcome = simulate(scenario, plan, day=draw_day(scenario, seed))
        metrics = outcome.metrics
        if metrics["unserved"] == metrics["refused_bookings"] and isinstance(scenario, Scenario):
            accrued = Accrual(scenario, list(outcome.events)).until(at(10**5))
            assert accrued == pytest.approx(metrics["total_cost"], abs=1e-5), seed
            checked += 1
    assert checked > 10


def test_observations_do_not_depend_on_what_is_yet_to_come():
    def first_steps(late_riders):
        scenario = square([("A", "C", 0), ("B", "D", 100)], cv=0.2)
        log = [Logged(Rider(f"w{n}", 2, 3, at(2000)), "walk-up") for n in range(late_riders)]
        scenario = evolve(scenario, demand=evolve(scenario.demand, log=tuple(log)))
        seen, _ = play(ControlEnv(scenario, trips(0, 1920)), lambda *_: 0)
        return np.array(seen)

    one, other = first_steps(1), first_steps(5)
    assert (one[:8] == other[:8]).all()
    assert (one != other).any()


def test_resets_go_through_the_replications_of_a_seed():
    scenario, plan = square([("A", "C", 0)], cv=0.3), trips(0)
    env, costs = ControlEnv(scenario, plan), []
    for seed in (7, None, None):
        costs.append(-sum(play(env, lambda *_: 0, seed)[1]))
    assert costs == pytest.approx(
        [*simrun.run(scenario, plan=plan, reps=3, seed=7, jobs=1).metrics.total_cost]
    )
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_users_supply_their_own_observation():
    env = ControlEnv(
        square(), trips(0), questions="hold", observe=lambda v: np.float32([v.position])
    )
    assert np.ravel(play(env, lambda *_: 0)[0]).tolist() == [0, 1, 2, 3]
    assert env.observation_space.shape == (1,)


def test_mistakes_get_a_message():
    with pytest.raises(InputError, match="Did you mean 'skip_next'"):
        ControlEnv(square(), trips(0), questions=["skip"])
    with pytest.raises(InputError, match="nothing to decide"):
        ControlEnv(square(), trips())
    with pytest.raises(ValueError, match=r"the action is 1\.5"):
        ControlEnv(square(), trips(0)).step(1.5)
    code = "import sys; sys.modules['gymnasium'] = None; import simrun.learn"
    assert (
        ".[learn]"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("case", [(LOOP, LOOP / "plan.json"), random_network(0)])
def test_a_copy_plays_the_same_days_after_a_reset(case, duplicate):
    env = gymnasium.make("simrun/Control-v0", scenario=case[0], plan=case[1])
    fresh = duplicate(env)
    env.reset(seed=0)
    midway = duplicate(env)
    with pytest.raises(gymnasium.error.ResetNeeded, match="a copy has no day"):
        midway.step(0)
    env.step(0)
    _, rewards = play(env, lambda *_: 2)
    for each in (fresh, midway, duplicate(env)):
        assert play(each, lambda *_: 2)[1] == rewards


@pytest.mark.parametrize("observation", [{"a": 1}, [1, None], None, "a", [[1], [1, 2]]])
def test_an_observation_that_is_no_array_of_numbers_needs_a_space(observation):
    with pytest.raises(InputError, match=r"observe: returned .* give an observation_space"):
        ControlEnv(LOOP, LOOP / "plan.json", observe=lambda _: observation)


@pytest.mark.parametrize("kind", [bool, np.uint8, int, float])
def test_an_array_of_any_kind_of_number_gets_a_box(kind):
    env = ControlEnv(LOOP, LOOP / "plan.json", observe=lambda _: np.ones(2, kind))
    assert env.reset()[0] in env.observation_space
