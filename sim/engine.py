"""One replication: a scenario, a plan, a policy and a day go in, and events come out."""

from functools import partial

from sim.control.policy import Policy
from sim.control.schedule import Schedule
from sim.model.day import Day, calm_day, draw_day
from sim.model.plan import Plan
from sim.model.rules import check_plan
from sim.model.scenario import Scenario
from sim.processes.dispatcher import Dispatcher
from sim.processes.rider import travel
from sim.processes.stop import StopProcess
from sim.processes.terminal import send_buses
from sim.results.events import Event, collector_paused
from sim.results.outcome import Outcome
from sim.state import DayState


@collector_paused()
def simulate(
    scenario: Scenario, plan: Plan, policy: Policy | None = None, day: Day | None = None
) -> Outcome:
    """Run one day in SimPy. Without a policy the plan is followed as written."""
    check_plan(scenario, plan)
    day = day or draw_day(scenario)
    state, calm = DayState(scenario, plan, day), calm_day(scenario, day.riders)
    schedule = Schedule(scenario, plan, lambda: simulate(scenario, plan, day=calm).calls)
    dispatcher = Dispatcher(state, Policy() if policy is None else policy, schedule)
    env, stops = state.env, [StopProcess(state, position) for position in range(len(state.queues))]
    for stop in stops:
        env.process(stop.run(partial(travel, stops)))
    env.process(send_buses(state, stops, dispatcher))
    env.run()
    end_ms = env.events[-1].time_ms if env.events else 0
    for stop in stops:
        env.events += (Event("unserved", end_ms, stop.position, rider=r.index) for r in stop.queue)
    return Outcome(scenario, day.riders, tuple(env.events))
