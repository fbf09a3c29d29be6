from collections import Counter

import pytest
from attrs import evolve

from policies import Combined, EvenHeadway
from sim import (
    Add,
    Cancel,
    Change,
    Costs,
    EmptyRun,
    InputError,
    Network,
    NetworkPlan,
    Plan,
    Policy,
    WaitFor,
    draw_day,
    simulate,
)
from sim.results.events import renumbering
from sim.results.invariants import broken_invariants
from simrun.testing.random_cases import crowded_scenario, random_plan, with_uncertain_riders
from tests.builders import at
from tests.networks import INSTANT, network, random_network, route, timetable

TWO_WAY = {"out": route("ABC"), "back": route("CBA")}


def legs(whole, origin, destination):
    names, found = (
        list(whole.routes),
        whole.itinerary(*map(whole.places.index, (origin, destination))),
    )
    return [
        (
            "|".join(names[ride.route] for ride in leg.rides),
            whole.roads[leg.rides[0].route].place_at(leg.rides[0].end),
        )
        for leg in found
    ]


def starts_s(outcome, name):
    return [(c.arrive_ms - at(0)) / 1000 for c in outcome.routes[name].calls if c.position == 0]


def test_itineraries_are_the_quickest_with_penalties_and_ties_as_stated():
    routes = {"slow": route("AXC", 250), "one": route("AB"), "two": route("BC")}
    assert legs(network(routes, transfer_penalty_s=299), "A", "C") == [("one", "B"), ("two", "C")]
    assert legs(network(routes), "A", "C") == [("slow", "C")]
    overlapping = {"one": route("ABC"), "two": route("BCD"), "three": route("BD", 200)}
    assert legs(network(overlapping), "A", "D") == [("one", "B"), ("two|three", "D")]
    assert legs(network({"loop": route("ABCA")}), "C", "B") == [("loop", "A"), ("loop", "B")]


@pytest.mark.parametrize(("transfer_s", "trip", "wait_s"), [(0, 1, 10), (30, 2, 10 + 270)])
def test_a_rider_changes_buses_even_in_the_millisecond_of_leaving(transfer_s, trip, wait_s):
    whole = network(
        {"two": route("BC"), "one": route("AB")}, [("A", "C", 0)], transfer_s=transfer_s
    )
    outcome = simulate(whole, NetworkPlan({"one": timetable(10), "two": timetable(110, 410)}))
    assert [(name, part.legs[0].trip) for name, part in outcome.journeys[0]] == [
        ("one", 1),
        ("two", trip),
    ]
    figures = [outcome.metrics[key] for key in ("riders", "served", "wait_min", "ride_min")]
    assert figures == [1, 1, wait_s / 60, 200 / 60]


def test_a_rider_takes_the_first_bus_of_equal_routes():
    whole = network({"one": route("AB"), "two": route("AB")}, [("A", "B", 0), ("A", "B", 900)])
    outcome = simulate(whole, NetworkPlan({"one": timetable(60), "two": timetable(30)}))
    by_route = [
        (each.metrics["served"], each.metrics["unserved"]) for each in outcome.routes.values()
    ]
    assert (by_route, outcome.metrics["unserved"]) == ([(0, 1), (1, 0)], 1)


def test_a_trip_waits_for_modules_from_another_route():
    whole = network(
        TWO_WAY, vehicle=evolve(INSTANT, turnaround_s=50), costs=Costs(per_fleet_module=9)
    )
    plans = {"out": timetable(0, 300, modules=2), "back": timetable(100, 400, modules=2)}
    outcome = simulate(whole, NetworkPlan(plans, {"A": 2}))
    assert (starts_s(outcome, "out"), starts_s(outcome, "back")) == ([0, 500], [250, 750])
    assert [move.route for module, move in outcome.duties if module == 2] == ["out", "back"] * 2
    assert [outcome.metrics[key] for key in ("modules_needed", "fleet_cost", "empty_runs")] == [
        2,
        18,
        0,
    ]


def test_waiting_trips_are_supplied_by_planned_departure_and_then_by_route():
    whole = network({name: route("ABA") for name in ("x", "y", "z")})
    plans = {"x": timetable(10), "y": timetable(10), "z": timetable(0)}
    outcome = simulate(whole, NetworkPlan(plans, {"A": 1}))
    assert [starts_s(outcome, name) for name in "xyz"] == [[200], [400], [0]]


def test_empty_runs_are_charged_and_the_day_ends_as_it_began():
    plans = {"out": timetable(0, 600, modules=2), "back": Plan([])}
    outcome = simulate(
        network(TWO_WAY), NetworkPlan(plans, {"A": 2}, [EmptyRun(at(100), "C", "A", 2)])
    )
    assert [(run.start_ms, run.end_ms) for run in outcome.empty_runs] == [
        (at(200), at(400)),
        (at(800), at(1000)),
    ]
    assert outcome.metrics["total_cost"] == pytest.approx(2 * 29 + 8 * 65 + 1.5 * 800 / 60)


def test_a_route_that_can_never_be_supplied_gets_a_message():
    plan = NetworkPlan({"out": timetable(0, 600), "back": Plan([])}, {"A": 1})
    with pytest.raises(InputError, match="trip of route 'out' would never get its 1 module at 'A'"):
        simulate(network(TWO_WAY), plan)


class Orders(Policy):
    def __init__(self, order):
        self.order = order

    def dispatch(self, view):
        return self.order if view.route_name == "out" and view.now_ms == at(0) else None


@pytest.mark.parametrize(
    ("order", "stock", "formations", "empty_modules"),
    [
        (Cancel(), 2, [2], 0),
        (Change(modules=1), 2, [2], 0),
        (Change(modules=3), 2, [2], 0),
        (Change(modules=3), 3, [3], 1),
        (Add(3), 3, [1, 2], 1),
    ],
)
def test_an_order_that_leaves_others_short_is_cut_back(order, stock, formations, empty_modules):
    plans = {"out": timetable(60, modules=2), "back": timetable(600, modules=2)}
    outcome = simulate(network(TWO_WAY), NetworkPlan(plans, {"A": stock}), Orders(order))
    assert [c.modules for c in outcome.routes["out"].calls if c.position == 0] == formations
    assert outcome.metrics["empty_modules"] == empty_modules


@pytest.mark.parametrize(("riders", "trip"), [(8, 1), (0, 2)])
def test_combined_holds_for_a_connection_when_that_pays(riders, trip):
    """One rider is not worth a minute of a full bus, but nine are."""
    journeys = [("A", "C", 0)] * (1 + riders) + [("X", "C", 0)] * 20
    whole = network({"one": route("AB", 160), "two": route("XBC")}, journeys)
    plan = NetworkPlan({"one": timetable(0), "two": timetable(0, 300, 600, modules=3)})
    outcome = simulate(whole, plan, Combined)
    assert outcome.journeys[0][1][1].legs[0].trip == trip
    holds = [event.reason for event in outcome.routes["two"].events if event.kind == "held"]
    assert any("9 changing from route one" in reason for reason in holds) == bool(riders)


def test_a_view_shows_transfers_only_once_they_are_on_their_way():
    seen = []

    class Watcher(Policy):
        def hold(self, view):
            coming = [(t.rider.id, t.route, t.expected_s - at(0) / 1000) for t in view.transfers()]
            seen.append((view.route_name, coming, view.free_modules))
            return 0

    whole = network({"one": route("AB"), "two": route("BC")}, [("A", "C", 0)])
    simulate(
        whole,
        NetworkPlan({"one": timetable(20), "two": timetable(0, 50)}, {"A": 1, "B": 3}),
        Watcher,
    )
    assert seen == [("two", [], 2), ("one", [], 0), ("two", [("1", "one", 120)], 1)]


@pytest.mark.parametrize("seed", range(40))
def test_routes_that_share_no_place_run_as_they_do_alone(seed):
    routes, vehicle = {}, evolve(crowded_scenario(seed).vehicle, fleet_modules=None)
    for number in range(3):
        each = crowded_scenario(3 * seed + number)
        each = with_uncertain_riders(each, seed, promises=seed % 4 == 1) if seed % 2 else each
        stops = tuple(evolve(stop, place=f"{number} {stop.id}") for stop in each.route.stops)
        routes[str(number)] = evolve(each, route=evolve(each.route, stops=stops))
    whole = Network(name="apart", routes=routes, vehicle=vehicle)
    plans, day = (
        {name: random_plan(each, seed) for name, each in whole.routes.items()},
        draw_day(whole),
    )
    stocks = {ends.first: 100 for ends in whole.terminals.values()}
    outcome = simulate(whole, NetworkPlan(plans, stocks), EvenHeadway, day)
    alone = {
        n: simulate(each, plans[n], EvenHeadway(), day.routes[n])
        for n, each in whole.routes.items()
    }
    for name, own in outcome.routes.items():
        assert (own.calls, own.journeys, own.metrics) == (
            alone[name].calls,
            alone[name].journeys,
            alone[name].metrics,
        )
    for key in ("total_cost", "modules_needed", "served"):
        assert outcome.metrics[key] == pytest.approx(
            sum(each.metrics[key] for each in alone.values())
        )


class Hostile(Policy):
    def hold(self, view):
        return (
            WaitFor([each.rider for each in view.transfers()], 40) if view.rng.random() < 0.5 else 0
        )

    def skip_next(self, view):
        return view.rng.random() < 0.3

    def dispatch(self, view):
        orders = [
            None,
            Cancel(),
            Add(2),
            Change(modules=1),
            Change(modules=3),
            Change(departure_s=view.now_s + 60),
        ]
        return orders[view.rng.integers(len(orders))]


@pytest.mark.parametrize("policy", [Policy, Hostile, Combined])
def test_modules_are_conserved_and_legs_join_up(policy):
    seen = Counter()
    for seed in range(40 if policy is Combined else 150):
        whole, plan = random_network(seed)
        outcome = simulate(whole, plan, policy, draw_day(whole, seed))
        assert broken_invariants(outcome) == [], seed
        firsts = {module: move.origin for module, move in reversed(outcome.duties)}
        assert Counter(firsts.values()) <= Counter(plan.modules), seed
        kinds = Counter(event.kind for _, event in outcome.events())
        changes = sum(renumbering(event) for _, event in outcome.events())
        assert kinds["dispatch"] == changes + sum(len(p.trips) for p in plan.routes.values()), seed
        assert outcome.metrics["unserved"] == kinds["unserved"], seed
        seen.update(kinds + Counter(empty_run=len(outcome.empty_runs)))
    assert min(seen[kind] for kind in ("connect", "leave", "promise", "empty_run")) > 10
