"""Every view of ``simrun trace`` on random days, checked against the run's tables."""

import re

import pytest

import simrun as api
from sim import NetworkPlan
from simrun.results.traces.filters import Filter
from simrun.results.traces.layout import Page
from simrun.results.traces.reader import open_trace
from simrun.results.traces.views import view_lines
from tests.builders import crowded_scenario, random_plan, read_rows, with_uncertain_riders
from tests.networks import network, random_network, route, timetable

pytestmark = pytest.mark.filterwarnings("ignore::sim.InputWarning")

CLOCK = r"^(\d\d:\d\d:\d\d) .*?"


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setenv("COLUMNS", "999")
    monkeypatch.setattr("simrun.results.run_folder.write_run_report", lambda *_: None)


def save(scenario, plan, policy="replay"):
    return api.run(scenario, policy, plan=plan, jobs=1).save("run")


def seconds(text):
    units = {"h": 3600, "min": 60, "s": 1}
    return sum(float(n) * units[unit] for n, unit in re.findall(r"([\d.]+) (\w+)", text))


def check_story(story, row):
    ons = re.findall(CLOCK + "gets on", story, re.MULTILINE)
    offs = re.findall(CLOCK + "gets off", story, re.MULTILINE)
    times = [time for leg in zip(ons, offs, strict=True) for time in leg]
    assert times == sorted(times)
    assert [*ons[:1], *offs[-1:]] == [row[key][:8] for key in ("board", "alight") if row[key]]
    totals = "".join(re.findall(r"^(?:Took|Unserved).*", story, re.MULTILINE))
    for part in ("wait", "ride", "walk"):
        told = re.findall(rf"{part} ((?:\d[\d.]* \w+ ?)+)", totals)
        assert sum(map(seconds, told)) == pytest.approx(float(row[f"{part}_s"]), abs=len(told) / 2)
    assert story.count(" without them") + story.count("passes without") == int(row["left_behind"])
    assert ("Took" in story and "Unserved" not in story) == (row["served"] == "True")


def check_views(simrun, folder):
    def show(*flags):
        ran = simrun("trace", folder, *flags)
        assert ran.status == 0, ran.err
        return ran.out

    trace = open_trace(folder)
    for row in read_rows(folder / "riders.csv"):
        lines = view_lines(trace, Filter(rider=row["rider_id"]), Page(999, False), as_log=False)
        check_story("\n".join(lines), row)
    for flags in (["--waits"], ["--bunching"], ["--why"], ["--log"], ["--csv", "-"]):
        show(*flags)
    for row in {r.get("route"): r for r in read_rows(folder / "timetable.csv")}.values():
        on_route = ["--route", row["route"]] if "route" in row else []
        assert row["depart"][:8] in show("--trip", row["trip"], "--why", *on_route)
    for row in read_rows(folder / "duties.csv")[-1:]:
        assert row["to"] in show("--module", row["module"])


@pytest.mark.parametrize("seed", range(4))
def test_a_random_network(simrun, seed):
    check_views(simrun, save(*random_network(seed)))


@pytest.mark.parametrize("seed", range(2))
def test_a_random_live_route(simrun, seed):
    scenario = with_uncertain_riders(crowded_scenario(seed), seed, promises=bool(seed))
    check_views(simrun, save(scenario, random_plan(scenario, seed)))


def test_a_rider_who_passes_the_terminal_of_a_loop_in_a_network(simrun):
    whole = network({"loop": route("ABCA")}, [("C", "B", 0)])
    folder = save(whole, NetworkPlan({"loop": timetable(0, 600)}))
    assert re.findall(r"^Took.*", simrun("trace", folder, "--rider", 1).out, re.MULTILINE) == [
        "Took 5 min: wait 3 min 20 s, ride 1 min 40 s.",
        "Took 6 min 40 s: wait 5 min, ride 1 min 40 s.",
    ]


def test_a_route_with_no_trips_is_named(simrun):
    whole = network({"busy": route("AB"), "idle": route("CD")}, [("A", "B", 0)])
    folder = save(whole, NetworkPlan({"busy": timetable(0), "idle": timetable()}))
    idle = (folder, "--route", "idle")
    assert "no trips ran in test, route idle," in simrun("plot", *idle, "--out", "i.png").err
    assert "route idle in replication 1 has no trip 1" in simrun("trace", *idle, "--trip", 1).err
    assert "route idle in replication 1 has no rider" in simrun("trace", *idle, "--rider", 1).err
