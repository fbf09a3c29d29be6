"""One replication: a scenario, a plan, a policy and a day go in, and events come out."""

from functools import partial

import numpy as np
from attrs import evolve

from sim.control.policy import Policy
from sim.control.schedule import Schedule
from sim.model.day import Day, calm_day, draw_day, sample_days
from sim.model.plan import Plan
from sim.model.rules import check_plan
from sim.model.scenario import Scenario
from sim.model.turnout import Turnout
from sim.processes.bookings import Bookings
from sim.processes.dispatcher import Dispatcher
from sim.processes.rider import travel
from sim.processes.stop import StopProcess
from sim.processes.terminal import send_buses
from sim.results.events import DECLINED, Event, collector_paused
from sim.results.outcome import Outcome
from sim.results.records import Call
from sim.state import DayState


@collector_paused()
def simulate(
    scenario: Scenario, plan: Plan, policy: Policy | None = None, day: Day | None = None
) -> Outcome:
    """Run one day in SimPy. Without a policy the plan is followed as written."""
    check_plan(scenario, plan)
    day = day or draw_day(scenario)
    state = DayState(scenario, plan, day)
    schedule = Schedule(state.scenario, plan, partial(_calm_calls, state.scenario, plan, day))
    dispatcher = Dispatcher(state, Policy() if policy is None else policy, schedule)
    env, stops = state.env, [StopProcess(state, position) for position in range(len(state.queues))]
    if scenario.is_live or isinstance(day.riders, Turnout):
        env.process(Bookings(state, stops, dispatcher).run())
    else:
        for rider in sorted(state.add_riders(day.riders), key=lambda each: each.booking.time_ms):
            state.booked[rider.booking.origin].append(rider)
        for stop in stops:
            env.process(stop.run(partial(travel, stops)))
    env.process(send_buses(state, stops, dispatcher))
    env.run()
    end_ms = env.events[-1].time_ms if env.events else 0
    for stop in stops:
        env.events += (Event("unserved", end_ms, stop.position, rider=r.index) for r in stop.queue)
    declined = (
        [event for event in env.events if event.kind == "decline"] if scenario.is_live else []
    )
    env.events += (e._replace(kind="unserved", time_ms=end_ms, reason=DECLINED) for e in declined)
    return Outcome(scenario, tuple(day.riders), tuple(env.events))


def _calm_calls(scenario: Scenario, plan: Plan, day: Day) -> list[Call]:
    """The plan's calls in calm traffic with no promises, for the riders that could be forecast."""
    riders = day.riders
    if isinstance(riders, Turnout):
        riders = sample_days(scenario, riders, np.random.default_rng(0), 2)[0].riders
    scenario = evolve(scenario, service=evolve(scenario.service, promise_window_s=None))
    return simulate(scenario, plan, day=calm_day(scenario, riders)).calls
