"""Lets hindsight promise pickups that fit its day, by writing that day's traffic into the roads."""

from attrs import evolve

from sim import Day, Link, Scenario, draw_day
from sim.model.clock import HOUR_MS, to_ms
from sim.model.day import PERIOD_MS
from simrun.running.experiment import Experiment

_SLOWEST = 3  # times a trip's usual time, after which no bus is expected on the road


def with_known_traffic(experiment: Experiment, replication: int) -> Experiment:
    """The replication is the same day in both experiments. Only hindsight with promises changes."""
    whole = experiment.scenario
    if not (experiment.hindsight and whole.has_promises):
        return experiment
    if isinstance(whole, Scenario):
        day = draw_day(whole, experiment.seed, replication)
        return evolve(experiment, scenario=_as_it_ran(whole, day))
    days = draw_day(whole, experiment.seed, replication).routes
    routes = {name: _as_it_ran(route, days[name]) for name, route in whole.routes.items()}
    return evolve(experiment, scenario=evolve(whole, routes=routes))


def _as_it_ran(scenario: Scenario, day: Day) -> Scenario:
    route, slots = scenario.route, scenario.service.slots_ms
    if not (route.run_time_cv or route.day_cv):
        return scenario
    end_ms = slots[-1] + to_ms(_SLOWEST * sum(link.run_s for link in route.links)) + HOUR_MS
    starts_ms = range(slots.start - slots.start % PERIOD_MS, end_ms, PERIOD_MS)

    def as_it_ran(number: int, link: Link) -> Link:
        times_ms = {*starts_ms, *(start_ms + PERIOD_MS - 1 for start_ms in starts_ms)}
        times_ms = times_ms.union(time_ms for time_ms, _ in link.run_times)
        knots = (
            (t, link.run_ms(t, day.traffic_factor(number, t)) / 1000) for t in sorted(times_ms)
        )
        return evolve(link, run_times=tuple(knots))

    links = tuple(as_it_ran(number, link) for number, link in enumerate(route.links))
    return evolve(scenario, route=evolve(route, links=links, run_time_cv=0, day_cv=0))
