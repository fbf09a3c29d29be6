"""Reinforcement learning: what a step costs, and how the guide's agent does."""

import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import gymnasium

import policies
import simrun
import simrun.learn
from sim import Policy, draw_day, simulate
from tests.benchmarks.control import show
from tests.benchmarks.measuring import check, duration, median_seconds, print_table, ratio, seconds

TRAINER = Path(__file__).parents[2] / "docs" / "examples" / "train_agent.py"
AGENT = "train_agent.py:Linear"
LAWS = [name for name, kind in policies.BY_NAME.items() if hasattr(kind, "law")]


class Plain(Policy):
    """Is asked the same questions as the environment, and looks at nothing."""

    def hold(self, view):
        return view.planned_hold_s

    def skip_next(self, view):
        return view.planned_skip


def run(cases, options):
    warnings.simplefilter("ignore")
    sources = [cases[0].source, "riverside", *(case.source for case in cases[1:])]
    sources = [Path(each).absolute() if Path(each).exists() else each for each in sources]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        planned = [simrun.run(each, "modular", jobs=options.jobs) for each in sources]
        time_a_step(planned[0])
        shutil.copy(TRAINER, folder)
        train = [sys.executable, TRAINER.name, planned[0].save("plan")]
        print(f"Training: {duration(seconds(lambda: subprocess.check_output(train)))}\n")
        columns = [savings(each, options) for each in planned]
    rows = [[f"`{name}`", *(column[name] for column in columns)] for name in columns[0]]
    header = ["Policy", *(each.scenario.name for each in planned)]
    print_table(f"Cost above the modular plan alone ({options.reps} replications)", header, rows)


def time_a_step(result):
    scenario, plan = result.scenario, result.plan
    env = gymnasium.make("simrun/Control-v0", scenario=scenario, plan=plan)

    def episode():
        rewards, done, _ = [], False, env.reset(seed=0)
        while not done:
            _, reward, done, *_ = env.step(0)
            rewards.append(reward)
        return rewards

    def replay():
        return simulate(scenario, plan, Plain(), draw_day(scenario)).metrics["total_cost"]

    rewards = episode()
    check(abs(sum(rewards) + replay()) < 1e-6, "the episode and the replay differ in cost.")
    times_s = median_seconds(episode, replay)
    row = [
        len(rewards),
        *(duration(s / len(rewards)) for s in times_s),
        ratio(times_s[0] / times_s[1]),
    ]
    print_table("One decision", ["Steps", "Environment", "Plain policy", "Ratio"], [row])


def savings(result, options):
    flags = {"plan": result.plan, "reps": options.reps, "jobs": options.jobs}
    names = ["modular", AGENT, *LAWS, "combined"]
    costs = simrun.compare(result.scenario, names, **flags).metrics.total_cost
    above = {name: show(costs[name] - costs["modular"]) for name in names[1:]}
    return {"modular": f"({show(costs['modular'])})", **above}
