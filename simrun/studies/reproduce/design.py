"""Which experiments make up the study, under each accounting."""

from collections.abc import Collection

from attrs import evolve, frozen

from scenarios.checks.messages import count, warn
from scenarios.reading.keys import CALM
from scenarios.reading.load import single_route
from sim import InputError, Lever, Scenario
from sim.errors import suggest
from simrun.running.experiment import Experiment
from simrun.running.plugins import POLICIES, find
from simrun.studies.reproduce import paper

ACCOUNTINGS = {"paper": "The paper's accounting", "ours": "Our accounting"}

_FIXED_BY_THE_PAPER = (*CALM, "service.skipped_riders", "costs.walk_per_min")


@frozen
class Case:
    """One of the paper's scenarios, keyed "1" to "7", or an even headway of one bus size."""

    accounting: str
    key: str
    label: str
    experiment: Experiment

    @property
    def can_vary(self) -> bool:
        """Whether two runs can differ. An even headway's scan draws no random numbers."""
        scenario = single_route(self.experiment.scenario)
        is_searched = self.experiment.policy.make().levers != Lever.NONE
        return is_searched or not scenario.is_calm or bool(scenario.demand.rates)


def choose_accountings(choice: str, settings: Collection[str] = ()) -> list[str]:
    choices = [*ACCOUNTINGS, "both"]
    if choice not in choices:
        raise InputError(f"unknown accounting {choice!r}. {suggest(choice, choices)}")
    if choice != "ours" and (fixed := [key for key in _FIXED_BY_THE_PAPER if key in settings]):
        warn(f"the paper's accounting fixes {' and '.join(fixed)}. --set changes only ours.")
    return list(ACCOUNTINGS) if choice == "both" else [choice]


def list_cases(base: Experiment, accounting: str) -> list[Case]:
    """The paper's seven scenarios, then the cheapest even headway for each size of bus."""

    def case(key: str, label: str, policy: str, scenario: Scenario) -> Case:
        experiment = evolve(base, scenario=scenario, policy=find(POLICIES, policy))
        return Case(accounting, key, label, experiment)

    given = single_route(base.scenario)
    scenario = _as_the_paper(given) if accounting == "paper" else given
    cases = {key: case(key, name, name, scenario) for key, name in paper.POLICIES.items()}
    larger, policy = scenario.vehicle.max_modules + 1, paper.POLICIES["6"]
    cases["6"] = case("6", f"{policy}, max {larger}", policy, _with_largest(scenario, larger))
    service = evolve(scenario.service, conventional_trips=None, timetable=None)
    free = evolve(scenario, service=service)
    evens = [
        case(f"even-{n}", f"even, {count(n, 'module')}", "conventional", _with_largest(free, n))
        for n in range(1, scenario.most_modules + 1)
    ]
    return [*cases.values(), *evens]


def _as_the_paper(scenario: Scenario) -> Scenario:
    return evolve(
        scenario,
        route=evolve(scenario.route, run_time_cv=0.0, day_cv=0.0),
        service=evolve(scenario.service, skipped_riders="alight_early", departure_sd_s=0),
        costs=evolve(scenario.costs, walk_per_min=0.0),
    )


def _with_largest(scenario: Scenario, modules: int) -> Scenario:
    return evolve(scenario, vehicle=evolve(scenario.vehicle, max_modules=modules))
