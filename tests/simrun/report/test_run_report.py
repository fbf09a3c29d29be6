"""What a run's report says, read from the file."""

import html
import json
import re

import pytest

import simrun as library
from optimizers import Optimizer
from sim import Plan, Trip, simulate
from simrun.report import bus_sections
from simrun.report.grid import Grid
from tests.builders import CASES, SHARED, at, needs_shared, square, trips

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning")


class Report:
    def __init__(self, folder):
        page = (folder / "report.html").read_text(encoding="utf-8")
        body = page[page.index("<body>") : page.index("</main>")]
        self.text = " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())
        titles = map(html.unescape, re.findall(r'class="chart".*?aria-label="(.*?)"', body))
        figures = json.loads(page.rpartition("const figures = ")[2].partition(";\n")[0])
        self.charts = {title: each["data"] for title, each in zip(titles, figures, strict=True)}

    def series(self, title, name):
        return next(each for each in self.charts[title] if each.get("name") == name)


@pytest.fixture
def report(tmp_path):
    def make(scenario, **options):
        result = library.run(scenario, jobs=1, **options)
        return Report(result.save(tmp_path / "out", force=True)), result

    return make


def test_a_worked_day(report):
    # Trip 1 is at B at 08:02:00 and takes both riders from there; trip 2 takes the one from A.
    riders = [("B", "C", 0), ("B", "D", 60), ("A", "B", 480)]
    plan = Plan([Trip(at(0), 1), Trip(at(600), 2)])
    page, _ = report(square(riders, vehicle={"accel_s": 0}), plan=plan)
    assert "serves 3 of 3 booked riders, with a mean wait of 1.67 min" in page.text
    assert page.series("Load profile", "mean load")["y"] == [0.5, 1, 0.5, 0]
    assert page.series("Load profile", "fullest trip of a day")["y"][:4] == [1, 2, 1, 0]
    assert page.series("Load profile", "mean places")["y"] == [3, 3]
    assert page.charts["Waiting time"][0]["y"] == pytest.approx([0, 0, 100 / 3, 0, 200 / 3])
    by_distance = page.charts["Wait by journey distance"][0]
    assert (by_distance["x"], by_distance["y"]) == ([1.25, 2.75], [2, 1])
    assert page.charts["Demand by stop and time"][0]["z"] == [[1], [2], [0], [0]]
    lines = [each for each in page.charts["Time-space diagram"] if each["x"] != [None]]
    (full,) = (each for each in lines if each.get("legendgroup") == "full")
    assert full["y"] == [1.3, 1.3, 2.6, 2.6, None]


def test_a_journey_through_the_terminal_has_its_whole_length(report):
    page, _ = report(square([("D", "B", 0)]), plan=trips(0, 900))
    assert page.charts["Ride by journey distance"][0]["customdata"] == [[2.5, 3, 1]]


def test_the_matrix_has_each_skip_and_hold_in_its_cell(report):
    plan = Plan([Trip(at(0), 1, skips=frozenset({2})), Trip(at(600), 1, holds_ms={1: 30_000})])
    page, _ = report(square([("A", "B", 0)]), plan=plan)
    holds, skips = (each["z"] for each in page.charts["Skips and holds"])
    empty = [None, None]
    assert holds == [empty, [None, 30], empty, empty, empty]
    assert skips == [empty, empty, [1, None], empty, empty]
    assert page.series("Time-space diagram", "skip")["y"] == [2.6]
    assert page.series("Time-space diagram", "hold")["y"] == [1.3]


def test_pooled_charts_agree_with_the_frames_of_all_replications(report):
    riders = [("ABC"[n % 3], "D", 37 * n) for n in range(30)]
    page, result = report(square(riders, cv=0.3), plan=trips(0, 300, 720, 1200, modules=2), reps=4)
    calls, served = result.calls.query("position < 4"), result.riders.query("served")
    loads = calls.groupby("position").load.mean()
    assert page.series("Load profile", "mean load")["y"] == pytest.approx(list(loads))
    days = calls.groupby(["position", "replication"]).depart_s
    medians = days.apply(lambda times: times.diff().median() / 60).groupby("position").mean()
    assert page.series("Headways along the route", "median")["y"] == pytest.approx(list(medians))
    for _, under_min, share in page.charts["Waiting time"][0]["customdata"]:
        assert share == pytest.approx(100 * (served.wait_s < 60 * under_min).mean())
    rides = served.groupby("origin").ride_s.mean()[::-1] / 60
    assert page.charts["Ride by journey distance"][0]["y"] == pytest.approx(list(rides))
    mean, half_width = result.summary.loc["total_cost"]
    assert sum(page.charts["Cost breakdown"][0]["x"]) == pytest.approx(mean)
    assert f"A day costs {mean:,.0f} ± {half_width:,.0f} CNY" in page.text


@pytest.mark.parametrize(
    ("riders", "plan", "sentences"),
    [
        ([], trips(), ["No trips ran", "Nobody booked"]),
        ([], trips(0), ["Nobody booked", "Headways need two trips"]),
        ([("A", "B", 0)], trips(), ["No rider is served", "Caution: riders were left unserved"]),
    ],
)
def test_an_empty_day_is_explained(report, riders, plan, sentences):
    page, _ = report(square(riders), plan=plan)
    assert all(sentence in page.text for sentence in sentences)
    assert not re.search(r"\b(nan|None)\b", page.text)


class Frontier(Optimizer):
    def optimize(self, problem):
        for plan in (trips(900, modules=3), trips(0, modules=3)):
            problem.cost(plan)
        problem.report_front([{"a": 1, "b": 4, "chosen": 0}, {"a": 2, "b": 3, "chosen": 1}])
        raise KeyboardInterrupt


def test_a_search_shows_its_convergence_its_front_and_that_it_was_cut_short(report):
    page, result = report(square([("A", "B", 0)]), policy="modular", optimizer=Frontier)
    costs = page.charts["Convergence"][0]["y"]
    assert costs[0] > costs[-1] == pytest.approx(result.metrics.total_cost[1])
    assert page.series("The optimizer's front", "front")["y"] == [4, 3]
    assert page.series("The optimizer's front", "chosen")["x"] == [2]
    assert "Caution: the search was interrupted" in page.text


def test_thousands_of_trips_are_cut_to_what_a_page_can_hold():
    scenario = square(stops=10, service={"min_headway_s": 0, "slot_s": 1})
    grid = Grid.of(simulate(scenario, trips(*range(2000))))
    section = bus_sections.time_space(scenario, grid)
    assert section.text.startswith("The first 1,818 of 2,000 trips")
    assert len(json.dumps(section.figure, default=lambda array: array.tolist())) < 8e6


def test_the_same_run_gives_the_same_bytes(simrun, tmp_path):
    case = CASES / "rush-hour"
    for out in "ab":
        simrun("--scenario", case, "--plan", case / "plan.json", "--out", out)
    assert len({(tmp_path / out / "report.html").read_bytes() for out in "ab"}) == 1


@needs_shared
def test_the_report_of_a_real_day_is_small_and_does_not_grow(report, tmp_path):
    data, sizes = SHARED / "data" / "xiamen" / "back", []
    plan = Plan(Trip(minute * 60_000, 2, holds_ms={5: 9000}) for minute in range(330, 1411, 9))
    for reps in (1, 2):
        report(data, plan=plan, reps=reps)
        sizes.append((tmp_path / "out" / "report.html").stat().st_size)
    assert sizes[0] + (sizes[1] - sizes[0]) * 99 < 15e6
