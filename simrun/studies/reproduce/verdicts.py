"""The rule by which a claim holds, and the paired changes that it judges."""

from statistics import fmean

from simrun.running.summary import Estimate, Values, estimate, pair

SIZE_FACTOR = 1.5

RULE = (
    "The direction holds (yes) if our whole 95% interval is on the paper's side of zero, or of "
    "the limit that it names. It is unclear if the interval spans that point, and otherwise no. "
    f"The size holds if the direction does and our mean is within a factor of {SIZE_FACTOR:g} of "
    "the paper's figure. Runs are paired by day. One run has no interval, so its sign decides."
)


def percent_change(values: Values, baseline: Values) -> Estimate:
    """The paired difference and its interval, as percentages of the baseline's mean."""
    pairs = pair(values, baseline)
    whole = fmean(base for _, base in pairs) if pairs else 0
    return estimate(100 * (value - base) / whole for value, base in pairs if whole)


def judge_direction(ours: Estimate, sign: int, limit: float = 0) -> str | None:
    """Whether our figure is above `limit` (`sign` 1) or below it (-1), as the paper says."""
    if ours["mean"] is None:
        return None
    lead, margin = sign * (ours["mean"] - limit), ours["ci95"] or 0
    if lead > margin:
        return "yes"
    return "no" if lead <= -margin else "unclear"


def judge_size(ours: Estimate, published: float | None, direction: str | None) -> str | None:
    if published is None or ours["mean"] is None:
        return None
    if direction != "yes":
        return "no"
    ratio = ours["mean"] / published
    if ratio > SIZE_FACTOR:
        return "no, larger"
    return "no, smaller" if ratio < 1 / SIZE_FACTOR else "yes"
