from attrs import evolve

from scenarios import load_scenario
from scenarios.importers.folder import write_scenario
from sim import Rate, Rider
from tests.builders import at, square, trips

LINKS = list(square().route.links)
LINKS[1] = evolve(LINKS[1], run_times=((at(0), 90.5), (at(600), 120)), cv_factor=1.5)
ROUTE = evolve(square().route, links=tuple(LINKS))


def test_riders_a_timetable_and_settings_read_back(tmp_path):
    riders, timetable = (Rider("1", 0, 2, at(0)),), trips(0, 600)
    settings = {"route.run_time_cv": 0.25, "name": "line"}
    write_scenario(tmp_path, ROUTE, settings, {}, riders=riders, timetable=timetable)
    scenario = load_scenario(tmp_path)
    assert (scenario.name, scenario.route) == ("line", evolve(ROUTE, run_time_cv=0.25))
    assert (scenario.demand.riders, scenario.service.timetable) == (riders, timetable)


def test_rates_read_back(tmp_path):
    rates = (Rate(0, 2, at(0), at(600), 12.5),)
    write_scenario(tmp_path, ROUTE, {}, {}, rates=rates)
    assert load_scenario(tmp_path).demand.rates == rates
