"""Tuning, the hindsight reference, and what the intervals cover."""

import json
from pathlib import Path

import pytest
from attrs import evolve

import simrun as library
from optimizers import Optimizer
from sim import Policy, draw_day
from simrun.cli.terminal import print_rows
from simrun.report.measures import Measure
from simrun.running.experiment import prepare
from simrun.running.known_traffic import with_known_traffic
from simrun.studies.tradeoff import wording
from simrun.studies.tradeoff.savings import points, trade_off
from tests.builders import CASES, at, square, trips
from tests.networks import network, route

LINE = CASES / "through-terminal"
FLAGS = ("--scenario", LINE, "--set", "route.run_time_cv=0.3", "--jobs", 1, "--effort", "quick")
GIVEN = (*FLAGS, "--plan", LINE / "plan.json")

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning")


class Holding(Policy):
    def __init__(self, seconds):
        self.seconds = seconds

    def hold(self, view):
        return self.seconds


def test_a_sweep_names_the_best_parameter_and_scores_it_on_new_days(simrun):
    vary = ("--policy", "schedule-holding", "--vary", "policy.slack_s=40,0,20", "--reps", 3)
    ran = simrun("sweep", *GIVEN, *vary, "--out", "grid")
    swept = json.loads(Path("grid/sweep.json").read_text())
    (choice,) = swept["best"]
    assert (choice["cell"], choice["runner_up"]) == (1, 2)
    assert "The best is schedule-holding,slack_s=0. On replications 4 to 6" in ran.out
    alone = simrun(*GIVEN, "--policy", "schedule-holding,slack_s=0", "--reps", 6, "--json").json
    costs = [run["total_cost"] for run in alone["runs"]]
    assert swept["cells"][1]["metrics"]["total_cost"]["mean"] == pytest.approx(sum(costs[:3]) / 3)
    assert choice["total_cost"]["mean"] == pytest.approx(sum(costs[3:]) / 3)
    assert simrun("sweep", *GIVEN, *vary, "--out", "grid").out == ran.out


def test_each_setting_has_its_own_best_and_a_parameter_may_be_required():
    vary = {"seconds": [5, 0], "costs.per_trip": [1, 2]}
    swept = library.sweep(LINE, [Holding, "modular"], vary, reps=2, plan=LINE / "plan.json", jobs=1)
    assert swept.best[["policy", "costs.per_trip"]].to_numpy().tolist() == [
        ["modular", 1],
        ["modular", 2],
    ]
    assert len(swept.metrics) == 16


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--policy", "even-headway", "--vary", "alpah=0,1"), "Did you mean 'alpha'"),
        (("--policy", "modular", "--vary", "scale=1,2"), "demand.scale"),
        (("--policy", "even-headway,alpha=1", "--vary", "policy.alpha=0,1"), "given twice"),
        (("--policy", "even-headway", "--vary", "alpha=7,8"), "Give a number from 0 to 1"),
        (("--search-each",), "Keep one"),
    ],
)
def test_mistakes_in_tuning_get_a_message(simrun, flags, message):
    ran = simrun("sweep", *GIVEN, *flags)
    assert (ran.status, message in ran.err) == (2, True), ran.err


def test_hindsight_plans_each_day_as_it_turns_out(simrun):
    ran = simrun("compare", "modular", "--hindsight", *FLAGS, "--reps", 4, "--out", "both")
    assert "no proven bound" in " ".join(ran.out.split())
    own, reference = json.loads(Path("both/comparison.json").read_text())["policies"]
    gaps = [
        a["total_cost"] - b["total_cost"]
        for a, b in zip(own["runs"], reference["runs"], strict=True)
    ]
    assert min(gaps) >= 0 < max(gaps)
    assert own["above_hindsight"]["mean"] == pytest.approx(sum(gaps) / 4)


def test_hindsight_knows_walk_ups_and_networks():
    line = square([("A", "C", 600)] * 2)
    line = evolve(line, demand=evolve(line.demand, walk_ups=2))
    whole = network(
        {name: route(name) for name in ("ABC", "CBA")}, [("A", "C", 5), ("B", "A", 400)]
    )
    whole = evolve(
        whole,
        routes={
            n: evolve(r, route=evolve(r.route, run_time_cv=0.3)) for n, r in whole.routes.items()
        },
    )
    for scenario in (line, whole):
        found = library.compare(
            scenario, ["modular"], hindsight=True, reps=3, effort="quick", jobs=1
        )
        costs = found.summary.loc["total_cost"]["mean"]
        assert costs["hindsight"] < costs["modular"]


def test_with_promises_hindsight_meets_the_same_traffic_and_strands_nobody():
    line = square(
        [("A", "C", 200 * n) for n in range(12)] + [("B", "D", 150 * n) for n in range(9)]
    )
    line = evolve(
        line,
        route=evolve(line.route, run_time_cv=0.3),
        demand=evolve(line.demand, same_day=0.5, punctuality_s=60),
        service=evolve(line.service, promise_window_s=300),
    )
    known = with_known_traffic(evolve(prepare(line), hindsight=True), 2).scenario
    for link, number in zip(known.route.links, range(4), strict=False):
        for time_ms in range(at(0), at(3000), 77_777):
            factor = draw_day(line, 0, 2).traffic_factor(number, time_ms)
            assert link.run_ms(time_ms) == line.route.links[number].run_ms(time_ms, factor)
    assert list(draw_day(known, 0, 2).riders) == list(draw_day(line, 0, 2).riders)
    found = library.compare(line, ["modular"], hindsight=True, reps=3, effort="quick", jobs=1)
    means = found.metrics.groupby(level=0).mean()
    assert means.unserved["hindsight"] == 0
    assert means.total_cost["hindsight"] < means.total_cost["modular"]


def test_the_table_says_what_its_intervals_cover(simrun):
    one = simrun(*FLAGS, "--policy", "modular", "--reps", 2)
    each = simrun(*FLAGS, "--policy", "modular", "--reps", 2, "--search-each", "--out", "each")
    assert "intervals are for one plan" in one.out
    assert "Each day has its own plan" in each.out
    assert "--search-each" in json.loads(Path("each/run.json").read_text())["command"]


def test_searching_each_day_gives_each_a_search_of_its_own():
    class Lucky(Optimizer):
        def optimize(self, problem):
            return trips(60 * (problem.seed % 50))

    def departures(**flags):
        calls = library.run(square(), "modular", optimizer=Lucky, reps=4, jobs=1, **flags).calls
        return calls[calls.position == 0].depart_s.nunique()

    assert departures() == 1 < departures(search_each=True)


def test_an_interval_stops_at_what_is_possible():
    count, share = Measure("", "", decimals=2), Measure("", "", "%")
    assert count.with_interval({"mean": 0.1, "ci95": 0.23}) == "0.10 (0.00 to 0.33)"
    assert count.with_interval({"mean": 0.1, "ci95": 0.23}, signed=True) == "+0.10 ± 0.23"
    assert share.with_interval({"mean": 0.99, "ci95": 0.02}) == "99.0 (97.0 to 100.0)"
    assert count.with_interval({"mean": 0, "ci95": 0}) == "0.00 ± 0.00"


def test_a_label_does_not_break_inside_a_word(capsys):
    words = [
        "docs/examples/express_when_late.py:ExpressWhenLate",
        "module_capacity",
        "不可分割的站名",
    ]
    print_rows([["Policy", *words * 2], [words[0], *["not distinguishable from zero"] * 6]])
    shown = capsys.readouterr().out.split()
    whole = ("express_when_late.py:", "ExpressWhenLate", *words[1:], "distinguishable")
    assert [sum(word in each for each in shown) for word in whole] == [3, 3, 2, 2, 6]


def test_the_saving_of_a_trade_off_has_the_interval_that_its_days_imply():
    def day(cost, wait):
        zeros = dict.fromkeys(("running_cost", "fleet_cost", "unserved", "mean_ride_min"), 0)
        return zeros | {"dispatch_cost": cost, "mean_wait_min": wait, "trips": 1, "riders": 1}

    base = prepare(square(vehicle={"max_modules": 1}), "modular", reps=3)
    own, fixed = [day(cost, 2) for cost in (70, 80, 90)], [[day(110, 1)] * 3, [day(90, 3)] * 3]
    found = trade_off(base, list(points(base, [1, 2])), [own, own, *fixed])
    assert found["savings"][0]["saving_share_ci95"] == pytest.approx(4.3027 * 0.1 / 3**0.5, 1e-4)
    assert wording.savings_table(found)[1][-1] == "20.0% ± 24.8%"
