"""How each metric is named and rounded for people, in the terminal and in reports."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Measure(NamedTuple):
    key: str
    label: str
    unit: str = ""
    decimals: int = 1

    def show(self, value: float | None, signed: bool = False) -> str:
        if value is None:
            return "-"
        scaled = value * 100 if self.unit == "%" else value
        return f"{scaled:{'+' if signed else ''}z,.{self.decimals}f}"

    def interval(self, value: Mapping[str, Any], signed: bool = False) -> str:
        """Where the half-width would reach below 0 or above 100%, give the ends, cut off there."""
        if (half_width := value["ci95"]) is None:
            return ""
        low, high = value["mean"] - half_width, value["mean"] + half_width
        most = 1 if self.unit == "%" else high
        if signed or (low >= 0 and high <= most):
            return f"± {self.show(half_width)}"
        return f"{self.show(max(low, 0))} to {self.show(min(high, most))}"

    def with_interval(self, value: Mapping[str, Any], signed: bool = False) -> str:
        mean, interval = self.show(value["mean"], signed), self.interval(value, signed)
        return f"{mean} ({interval})" if " to " in interval else f"{mean} {interval}".rstrip()


_MOST_MODULES = Measure("most_modules_needed", "  the most on any day", decimals=0)


_BOOKINGS = (
    Measure("advance_bookings", "Booked in advance"),
    Measure("same_day_bookings", "Booked on the day"),
    Measure("cancelled", "Cancelled"),
    Measure("no_shows", "No-shows"),
    Measure("walk_ups", "Walk-ups"),
    Measure("booked_mean_wait_min", "Mean wait, booked riders", "min", 2),
    Measure("walk_up_mean_wait_min", "Mean wait, walk-ups", "min", 2),
)
_PROMISES = (
    Measure("promises_kept", "Promises kept", "%"),
    Measure("refused_bookings", "Bookings refused", decimals=2),
    Measure("mean_shift_min", "Mean shift of the pickup", "min", 2),
    Measure("late_riders", "Riders who came late"),
    Measure("promise_hold_min", "Time held for promises", "min"),
)
_TRANSFERS = (
    Measure("share_direct", "Journeys with no change", "%", 2),
    Measure("share_one_transfer", "  with one", "%", 2),
    Measure("share_more_transfers", "  with two or more", "%", 2),
)
_EMPTY_RUNS = (Measure("empty_runs", "Empty runs"), Measure("empty_modules", "  their modules"))
_OF_A_ROUTE = (
    Measure("total_cost", "Cost", decimals=0),
    Measure("riders", "Riders", decimals=0),
    Measure("trips", "Trips"),
    Measure("mean_wait_min", "Wait, min", decimals=2),
    Measure("occupancy", "Occupancy, %", "%"),
    Measure("unserved", "Unserved", decimals=2),
)


def route_table(summary: Mapping[str, Any]) -> list[list[str]]:
    """A header, and a row of means for each of a network's routes."""
    rows = [
        [name, *(measure.show(route["metrics"][measure.key]["mean"]) for measure in _OF_A_ROUTE)]
        for name, route in summary["routes"].items()
    ]
    return [["Route", *(measure.label for measure in _OF_A_ROUTE)], *rows]


def sections(metrics: Mapping[str, Any], currency: str) -> dict[str, list[Measure]]:
    """The measures worth showing, under their headings, of a result with these estimates."""
    sizes = [int(key.split("_")[1]) for key in metrics if key.startswith("trips_")]
    means = {key: estimate["mean"] for key, estimate in metrics.items()}
    has_promises = means.get("mean_shift_min") is not None or means.get("refused_bookings")
    is_uncertain = any(means.get(measure.key) for measure in _BOOKINGS[1:5])
    return {
        "Costs": [
            Measure("total_cost", "Total cost", currency, 0),
            Measure("dispatch_cost", "  dispatch", currency, 0),
            Measure("running_cost", "  running", currency, 0),
            *[Measure("fleet_cost", "  owning modules", currency, 0)]
            * bool(means.get("fleet_cost")),
            Measure("passenger_cost", "  passengers' time", currency, 0),
            Measure("unserved_cost", "  unserved riders", currency, 0),
        ],
        "Riders": [
            Measure("served", "Riders served"),
            Measure("mean_wait_min", "Mean wait", "min", 2),
            Measure("p95_wait_min", "95th-percentile wait", "min", 2),
            Measure("share_wait_under_4_min", "Wait under 4 minutes", "%"),
            Measure("mean_ride_min", "Mean ride", "min", 2),
            Measure("left_behind", "Left behind at least once"),
            Measure("alighted_early", "Put off one stop early"),
            Measure("unserved", "Unserved", decimals=2),
        ],
        **({"Bookings": [*_BOOKINGS]} if is_uncertain else {}),
        **({"Promises": [*_PROMISES]} if has_promises else {}),
        **({"Transfers": [*_TRANSFERS]} if means.get("share_direct") not in (None, 1) else {}),
        "Buses": [
            Measure("occupancy", "Occupancy", "%"),
            Measure("speed_kmh", "Speed", "km/h", 2),
            Measure("headway_cv", "Headway variation", "CV", 3),
            Measure("trips", "Trips"),
            *(Measure(f"trips_{n}_module", f"  with {n} module{'s' * (n > 1)}") for n in sizes),
            Measure("modules_needed", "Modules needed"),
            *[_MOST_MODULES] * (_MOST_MODULES.key in metrics),
            *_EMPTY_RUNS * ("empty_runs" in metrics),
        ],
        "Control": [
            Measure("skips", "Skips"),
            Measure("holds", "Holds"),
            Measure("hold_min", "Time held", "min"),
            Measure("dwell_min", "Time boarding and alighting", "min"),
            Measure("refused", "Decisions cut back"),
        ],
    }
