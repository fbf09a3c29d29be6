"""The model and its SimPy simulation. This package reads no files."""

from sim.control.policy import Add, Cancel, Change, Decision, Lever, Policy, WaitFor
from sim.control.views import BookingView, BusView, TerminalView, Transfer, View
from sim.engine import simulate
from sim.errors import InputError, InputWarning, PolicyError
from sim.matching.matcher import Promise
from sim.model.day import Day, NetworkDay, draw_day
from sim.model.demand import Demand, Rate, Rider
from sim.model.network import EmptyRun, Network, NetworkPlan
from sim.model.plan import Plan, Trip
from sim.model.route import Link, Route, Stop
from sim.model.rules import check_plan
from sim.model.scenario import Costs, Scenario, Service, Vehicle
from sim.results.events import Event
from sim.results.network_outcome import NetworkOutcome
from sim.results.outcome import Outcome

__all__ = [
    "Add",
    "BookingView",
    "BusView",
    "Cancel",
    "Change",
    "Costs",
    "Day",
    "Decision",
    "Demand",
    "EmptyRun",
    "Event",
    "InputError",
    "InputWarning",
    "Lever",
    "Link",
    "Network",
    "NetworkDay",
    "NetworkOutcome",
    "NetworkPlan",
    "Outcome",
    "Plan",
    "Policy",
    "PolicyError",
    "Promise",
    "Rate",
    "Rider",
    "Route",
    "Scenario",
    "Service",
    "Stop",
    "TerminalView",
    "Transfer",
    "Trip",
    "Vehicle",
    "View",
    "WaitFor",
    "check_plan",
    "draw_day",
    "simulate",
]
