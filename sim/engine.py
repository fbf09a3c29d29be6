"""One replication: a scenario, a plan, a policy and a day go in, and events come out."""

from functools import cached_property

from attrs import field, frozen

from sim.control.policy import Policy
from sim.control.schedule import Schedule
from sim.model.day import Day, calm_day, draw_day
from sim.model.demand import Rider
from sim.model.plan import Plan
from sim.model.rules import check_plan
from sim.model.scenario import Scenario
from sim.processes.dispatcher import Dispatcher
from sim.processes.rider import RiderProcess
from sim.processes.stop import StopProcess
from sim.results.events import Event
from sim.results.metrics import Metrics, measure
from sim.results.records import Call, Journey, list_calls, list_journeys
from sim.timeline import Timeline, collector_paused


@frozen(eq=False)
class Outcome:
    """The events of one replication, and what follows from them."""

    scenario: Scenario = field(repr=False)
    riders: tuple[Rider, ...] = field(repr=False)
    events: tuple[Event, ...] = field(repr=False)

    @cached_property
    @collector_paused()
    def calls(self) -> list[Call]:
        """Every trip's times at every position, by trip and then position."""
        return list_calls(self.events)

    @cached_property
    @collector_paused()
    def journeys(self) -> list[Journey]:
        """What became of each rider, in the order of `riders`."""
        return list_journeys(self.events)

    @cached_property
    @collector_paused()
    def metrics(self) -> Metrics:
        """The costs and other measures of the day."""
        return measure(self.scenario, self.events)


@collector_paused()
def simulate(
    scenario: Scenario, plan: Plan, policy: Policy | None = None, day: Day | None = None
) -> Outcome:
    """Run one day in SimPy. Without a policy the plan is followed as written."""
    check_plan(scenario, plan)
    day = day or draw_day(scenario)
    env, route = Timeline(), scenario.route
    stops = [StopProcess(env, route, position) for position in range(route.last_position + 1)]
    riders = [RiderProcess(index, booking) for index, booking in enumerate(day.riders)]
    for rider in riders:
        stops[rider.booking.origin].booked.append(rider)
    for stop in stops:
        env.process(stop.admit_riders(stops))
    calm = calm_day(scenario, day.riders)
    schedule = Schedule(scenario, plan, lambda: simulate(scenario, plan, day=calm).calls)
    policy = Policy() if policy is None else policy
    dispatcher = Dispatcher(env, scenario, plan, policy, day, stops, schedule)
    env.process(dispatcher.run())
    env.run()
    dispatcher.buses.clear()  # ends a cycle of references, so that the day is freed at once
    end_ms = env.events[-1].time_ms if env.events else 0
    for stop in stops:
        env.events += (Event("unserved", end_ms, stop.position, rider=r.index) for r in stop.queue)
    return Outcome(scenario, day.riders, tuple(env.events))
