import numpy as np

from optimizers.evaluator.tables import MODULES, SLOT, build_tables, plan_to_rows, rows_to_plan
from optimizers.tdlpso.encodings import KNOTS, Holds, Outline, Skips, Timetable
from sim import Plan, Trip
from sim.model.day import draw_day
from tests.builders import at, square

SCENARIO = square(
    vehicle={"max_modules": 3}, service={"slot_s": 60, "min_headway_s": 120, "max_hold_s": 25}
)
RULES = build_tables(SCENARIO, [draw_day(SCENARIO)]).rules
ROWS = plan_to_rows(RULES, [Trip(at(0), 1, [2]), Trip(at(600), 2)])


def decoded(encoding, position):
    return rows_to_plan(RULES, encoding.rows(encoding.repair(np.array([position], float))[0]))


def test_an_outline_with_a_level_headway_and_growing_buses():
    position = np.array([4 / 31, 0.25, 1, *[0.5] * KNOTS, *np.linspace(0.1, 1, KNOTS)])
    rows = Outline(RULES, fewest_modules=1, riders=0).rows(position)
    assert rows[:, SLOT].tolist() == [15, 30, 45, 60]
    assert rows[:, MODULES].tolist() == [1, 2, 3, 3]


def test_a_timetable_keeps_the_skips_and_any_given_departures():
    position = [[3.4, 3.6], [7, 0]]
    free, timed = (Timetable(RULES, ROWS, 1, is_timed) for is_timed in (False, True))
    assert decoded(free, position) == Plan([Trip(at(180), 3, [2]), Trip(at(300), 1)])
    assert decoded(timed, position) == Plan([Trip(at(0), 3, [2]), Trip(at(600), 1)])


def test_skips_cover_the_inner_stops():
    skips = Skips(RULES, ROWS)
    assert skips.start.tolist() == [[0, 1, 0], [0, 0, 0]]
    plan = decoded(skips, [[1, 0, 0], [0, 0, 1]])
    assert plan == Plan([Trip(at(0), 1, [1]), Trip(at(600), 2, [3])])


def test_holds_stop_at_the_longest_allowed_and_avoid_skipped_stops():
    plan = decoded(Holds(RULES, ROWS), [[1, 0, 2, 0], [-1, 0, 0, 9]])
    assert plan == Plan([Trip(at(0), 1, [2], {0: 10_000}), Trip(at(600), 2, [], {3: 25_000})])
