import numpy as np

from optimizers.evaluator.tables import MODULES, SLOT, build_tables, plan_to_rows, rows_to_plan
from optimizers.tdlpso.encodings import (
    KNOTS,
    CoarseTimetable,
    Holds,
    Skips,
    Timetable,
    repair_skips,
    repair_slots,
)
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


def test_a_coarse_timetable_with_a_level_headway_and_growing_buses():
    position = np.array([4 / 31, 0.25, 1, *[0.5] * KNOTS, *np.linspace(0.1, 1, KNOTS)])
    rows = CoarseTimetable(RULES, fewest_modules=1, riders=0).rows(position)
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


def test_slots_are_rounded_sorted_spaced_and_kept_in_the_window():
    genes = np.array([[5.2, -3, 4.9, 20], [9, 9, 9, 9], [0, 2, 6, 9]])
    assert repair_slots(genes, 10, 2).tolist() == [[0, 5, 7, 9], [3, 5, 7, 9], [0, 2, 6, 9]]


def test_without_a_least_headway_trips_may_share_a_slot():
    assert repair_slots(np.array([3.0, 3, 7]), 4, 0).tolist() == [3, 3, 3]


def test_of_two_neighbouring_skips_the_larger_gene_stays_or_else_the_earlier():
    genes = np.array([[0.6, 0.9, 0.0, 1.0], [0.4, 0.7, 0.0, 1.0], [0.8, 0.0, 0.6, 0.0]])
    assert repair_skips(genes).tolist() == [[0, 1, 0, 1], [0, 0, 0, 0], [1, 0, 1, 0]]
