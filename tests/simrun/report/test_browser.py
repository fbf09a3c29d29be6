"""The report in real Chromium, with no network."""

import json
import os
import shutil
from itertools import pairwise

import pytest
from attrs import evolve
from playwright.sync_api import expect, sync_playwright

import simrun as library
from policies import Combined
from sim import Plan, Stop, Trip
from tests.builders import at, square, trips

NAMES = ["<script>", "[bold]", "=1+1", "%{x}", "<b>&amp;</b>", "$和平$"]
NOTE = "</script><img src=x onerror=alert(1)> {{ 7 * 7 }} <plotly.js>"
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

pytestmark = pytest.mark.xdist_group("browser")  # so that it starts only once

# Where on the screen the diagram has a moment and a distance.
PIXEL = """([time_ms, km]) => {
    const chart = document.querySelector(".chart");
    const { xaxis, yaxis } = chart._fullLayout, box = chart.getBoundingClientRect();
    return [box.x + xaxis._offset + xaxis.l2p(time_ms), box.y + yaxis._offset + yaxis.l2p(km)];
}"""


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        excuse = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        excuse("Chromium is not on the PATH")
    riders = [("A", "F", 0), ("B", "D", 400), ("B", "F", 420)]
    scenario = square(riders, stops=6, loop=False, vehicle={"turnaround_s": 600})
    stops = tuple(Stop(stop.id, n) for stop, n in zip(scenario.route.stops, NAMES, strict=True))
    scenario = evolve(scenario, name="<i>", note=NOTE, route=evolve(scenario.route, stops=stops))
    plan = Plan(
        [
            Trip(at(0), 1, skips=frozenset({2})),
            Trip(at(300), 2, holds_ms={3: 45_000}),
            Trip(at(480), 3),
        ]
    )
    result = library.run(scenario, plan=plan, jobs=1)
    address = (result.save(tmp_path_factory.mktemp("run")) / "report.html").as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        size = {"width": 1280, "height": 1000}
        page = browser.new_page(offline=True, viewport=size, timezone_id="Asia/Shanghai")
        troubles = []
        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("request", lambda sent: sent.url.startswith("http") and troubles.append(sent.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]")
        yield page, result.calls, troubles
        browser.close()


def hover(page, time_s, km):
    page.mouse.move(*page.evaluate(PIXEL, [time_s * 1000, km]))
    return expect(page.locator(".chart").first.locator(".hovertext"))


def test_every_chart_is_drawn_with_no_error_and_no_request(opened):
    page, _, troubles = opened
    assert page.locator(".chart .cartesianlayer").count() == page.locator(".chart").count() == 11
    assert troubles == []


def test_pointing_at_a_trajectory_names_its_trip(opened):
    page, calls, _ = opened
    for trip, load in ((2, "2 aboard, 50%"), (1, "1 aboard, 50%"), (3, "0 aboard, 0%")):
        here, there = list(pairwise(calls[calls.trip == trip].itertuples()))[1]
        time_s = here.depart_s + 0.37 * (there.arrive_s - here.depart_s)
        label = hover(page, time_s, 1.3 * 1.37)
        label.to_contain_text(f"Trip {trip}, {trip} module")
        label.to_contain_text(f"[bold] → =1+1{load}")


def test_pointing_at_a_call_tells_of_its_skip_or_hold(opened):
    page, calls, _ = opened
    times_s = calls.set_index(["trip", "position"]).arrive_s
    hover(page, times_s[1, 2], 2.6).to_contain_text("=1+1skipped at 08:04:")
    label = hover(page, times_s[2, 3] + 20, 3.9)
    label.to_contain_text("Trip 2, 2 modules%{x}")
    label.to_contain_text("1 off, 0 onheld 45 s")


def test_users_text_stays_text(opened):
    page, calls, troubles = opened
    assert page.locator("h1").text_content() == "<i>, policy replay"
    assert page.locator("header > .note").all_text_contents() == [NOTE]
    for title in ("Time-space diagram", "Skips and holds", "Demand by stop and time"):
        assert page.get_by_label(title).locator(".ytick text").all_text_contents() == NAMES
    assert page.locator(".playback .stop title").all_text_contents() == NAMES
    times_s = calls[calls.trip == 3].arrive_s.tolist()
    for position, name in enumerate(NAMES):
        hover(page, times_s[position], 1.3 * position).to_contain_text(f"3 modules{name}08:")
    assert troubles == []


def test_a_phone_fits_the_page_and_keeps_its_zoom_on_a_tap(opened, tmp_path):
    result = library.run(square(service={"last_departure_ms": at(9000)}), plan=trips(0, 9000))
    size = {"width": 390, "height": 800}
    browser = opened[0].context.browser
    phone = browser.new_page(offline=True, viewport=size, has_touch=True, is_mobile=True)
    phone.goto((result.save(tmp_path) / "report.html").as_uri())
    phone.wait_for_selector("body[data-drawn]")
    assert phone.evaluate("document.documentElement.scrollWidth") == 390
    phone.locator(".updatemenu-header").tap()
    phone.locator(".updatemenu-dropdown-button", has_text="10:00 to 12:00").tap()
    diagram = phone.get_by_label("Time-space diagram")
    expect(diagram.locator(".xtick text").last).to_have_text("12:00")
    phone.touchscreen.tap(*phone.evaluate(PIXEL, [at(9210), 1.95]))
    expect(diagram.locator(".hovertext")).to_contain_text("Trip 2")
    assert diagram.locator(".xtick text").last.text_content() == "12:00"


def test_the_diagram_numbers_its_trips(opened):
    assert opened[0].locator(".chart").first.locator(".textpoint").all_text_contents() == [*"123"]


SHOWN = """(seconds) => {
    const slider = document.querySelector(".playback input");
    slider.value = seconds;
    slider.dispatchEvent(new Event("input"));
    const all = (selector, root = document) => [...root.querySelectorAll(selector)];
    return {
        queues: all(".playback .queue").map((each) => +each.textContent),
        buses: all(".playback .bus").map((bus) => [
            +bus.dataset.trip,
            Math.floor(bus.dataset.place),
            all(".module", bus).length,
            parseInt(bus.querySelector(".load").textContent),
            bus.querySelector(".state").textContent.trim(),
        ]),
    };
}"""


def as_traced(events, now_ms, last):
    """What the lines of the trace say of one moment."""
    queues, buses = [0] * (last + 1), {}
    for event in (each for each in events if each["time_ms"] <= now_ms):
        kind, trip, position = event["event"], event["trip"], event["position"]
        queues[position] += (kind == "appear") - (kind == "board")
        queues[0] += event.get("reason") == "passes the terminal"
        if kind == "dispatch":
            buses[trip] = [trip, 0, event["modules"], 0, ""]
        elif kind in ("arrive", "skip", "board", "alight"):
            buses[trip][1], buses[trip][3] = position, event["load"]
        elif kind == "depart" and position == last and event["time_ms"] < now_ms:
            del buses[trip]
    for event in (each for each in events if each["trip"] in buses):
        bus, time_ms, hold_ms = (
            buses[event["trip"]],
            event["time_ms"],
            1000 * event.get("hold_s", 0),
        )
        if hold_ms and 0 <= now_ms - time_ms + hold_ms * (event["event"] == "held") < hold_ms:
            bus[4] = "held"
        if event["event"] == "skip" and event["position"] == bus[1] + 1:
            own = (e for e in events if e["trip"] == bus[0] and e["event"] == "depart")
            left_ms = next(e["time_ms"] for e in own if e["position"] == bus[1])
            bus[4] = "skips" if left_ms < now_ms else bus[4]
    return {"queues": queues, "buses": list(buses.values())}


def test_the_playback_shows_what_the_trace_says(opened, tmp_path):
    riders = [("ABCDEF"[n % 6], "ABCDEF"[(n + 2 + n % 3) % 6], 31 * n) for n in range(40)]
    scenario = square(riders, stops=6, cv=0.3, vehicle={"module_capacity": 4})
    scenario = evolve(scenario, demand=evolve(scenario.demand, punctuality_s=20))
    plan = Plan(Trip(at(240 * n), 1 + n % 3, holds_ms={1: 30_000}) for n in range(12))
    folder = library.run(scenario, Combined(replan=False), plan=plan, jobs=1).save(tmp_path)
    events = [*map(json.loads, (folder / "trace.jsonl").read_text().splitlines())][1:-1]
    page = opened[0].context.browser.new_page(offline=True)
    page.goto((folder / "report.html").as_uri())
    states = set()
    for seconds in range(at(0) // 1000, at(3300) // 1000, 23):
        shown = page.evaluate(SHOWN, seconds)
        assert shown == as_traced(events, 1000 * seconds, 6), seconds
        states |= {bus[4] for bus in shown["buses"]}
    assert states == {"", "held", "skips"}
    page.evaluate(SHOWN, at(60) // 1000)
    expect(page.locator(".playback output")).to_have_text("08:01:00")
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".playback output")).not_to_have_text("08:01:00")
    page.get_by_role("button", name="Pause").click()
