import numpy as np
import pytest

from optimizers.tdlpso.pareto import (
    Archive,
    adaptive_delta,
    closeness,
    delta_dominates,
    dominates,
    one_per_cell,
)


def test_dominance_needs_one_better_objective_and_none_worse():
    others = np.array([[2, 6], [3, 6], [2, 5], [1, 9]])
    assert dominates(np.array([2, 5]), others).tolist() == [True, True, False, False]


def test_delta_forgives_being_worse_by_up_to_delta_on_each_objective():
    others = np.array([[9, 90], [8.9, 200], [50, 89]])
    verdicts = delta_dominates(np.array([10, 100]), others, np.array([1, 10]))
    assert verdicts.tolist() == [True, False, False]


def test_delta_is_the_range_over_the_capacity():
    assert adaptive_delta(np.array([[10, 700], [14, 600], [30, 500]]), 4).tolist() == [5, 50]
    assert adaptive_delta(np.array([[10, 700]]), 4).tolist() == [0, 0]


def archive_of(capacity, points):
    """Each point is its own position."""
    points = np.array(points, float)
    archive = Archive(capacity, points[:1], points[:1])
    archive.add(points[1:], points[1:])
    assert (archive.positions == archive.objectives).all()
    return archive.objectives


def test_a_cell_keeps_its_extreme_point_or_else_the_one_nearest_its_corner():
    # The first two share cell (0, 3), the next two cell (1, 1). Each second is nearer the corner.
    front = np.array([[0, 39], [1, 31], [11, 19], [14, 13], [40, 0]])
    assert one_per_cell(front, np.array([10, 10])) == [0, 3, 4]


def test_dominated_points_and_those_beyond_the_extremes_go():
    kept = archive_of(4, [[30, 30], [40, 0], [0, 40], [15, 15], [50, 1]])
    assert kept.tolist() == [[0, 40], [15, 15], [40, 0]]


def test_a_delta_dominated_point_goes_though_it_has_a_cell_to_itself():
    points = [[0, 40], [12, 15], [21, 14], [40, 0]]
    assert archive_of(4, points).tolist() == [[0, 40], [12, 15], [40, 0]]  # delta is 10
    assert archive_of(80, points).tolist() == points  # delta is 0.5


def test_equal_points_have_no_range_and_become_one():
    assert archive_of(4, [[3, 7]] * 3).tolist() == [[3, 7]]


@pytest.mark.parametrize("capacity", [2, 3, 10])
def test_a_long_front_is_cut_to_capacity_and_keeps_its_ends(capacity):
    kept = archive_of(capacity, [[step, 100 - step] for step in range(101)])
    assert capacity // 2 <= len(kept) <= capacity
    assert kept[[0, -1]].tolist() == [[0, 100], [100, 0]]
    assert not dominates(kept[:, None], kept).any()


def test_a_worked_front():
    # The columns' lengths are 7 and 90, so the points are (2, 8), (3, 4), (6, 1) in units of
    # (1/7, 1/9), or (18, 56), (27, 28), (54, 7) in 63rds. The best is (18, 7), the worst (54, 56).
    front = np.array([[2, 80], [3, 40], [6, 10]])
    middle = np.hypot(27, 28) / (np.hypot(27, 28) + np.hypot(9, 21))
    assert closeness(front, (1, 1)) == pytest.approx([36 / 85, middle, 49 / 85])
    assert closeness(front, (1, 0)) == pytest.approx([1, 0.75, 0])


def test_a_lone_point_that_costs_nothing_is_the_ideal():
    assert closeness(np.zeros((1, 2)), (1, 1)).tolist() == [1]
