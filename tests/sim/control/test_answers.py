"""A `Decision` or a `WaitFor` acts as its seconds."""

import math

import numpy as np
import pytest

from sim import Decision, WaitFor

ANSWERS = [Decision(45.5, "why"), WaitFor([], 45.5), Decision(WaitFor([], 45.5), "why")]


@pytest.mark.parametrize("answer", ANSWERS)
def test_arithmetic_gives_an_answer_of_the_same_kind(answer):
    for change in (
        *(lambda x: x // 10, lambda x: 100 // x, lambda x: x % 10, lambda x: 100 % x),
        *(lambda x: x**0.5, lambda x: 1.1**x, lambda x: 100 / x, lambda x: x / x),
        *(abs, lambda x: -x, lambda x: +x, lambda x: np.float32(0.5) * x),
        *(lambda x: np.minimum(x, 30), np.sqrt, np.ceil, np.round, lambda x: np.round(x, -1)),
    ):
        changed = change(answer)
        assert float(changed) == change(45.5)
        assert type(changed) is type(answer)
        assert "WaitFor" in repr(changed) or "WaitFor" not in repr(answer)


@pytest.mark.parametrize("answer", ANSWERS)
def test_the_rest_gives_plain_values(answer):
    for read in (
        *(int, math.floor, math.ceil, math.trunc, "{:.0f}".format, np.isfinite),
        *(lambda x: divmod(x, 10), lambda x: np.clip(x, 0, 30), lambda x: np.float64(50) > x),
        *(lambda x: list(x * np.arange(3)), lambda x: list(np.minimum(x, [30, 60]))),
    ):
        assert read(answer) == read(45.5)
    assert f"{answer}" == repr(answer)


def test_the_reason_notes_the_change():
    assert np.minimum(Decision(45, "why"), 30) == Decision(30, "changed from 45 s: why")
