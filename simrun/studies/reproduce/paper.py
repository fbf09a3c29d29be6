"""What the paper ran, and the figures that it published."""

CITATION = "Shen, Cao and Zhao, Sustainability 17(6), 2645, 2025"

RIDERS = 1865
CURRENCY = "CNY"

POLICIES = {
    "1": "conventional",
    "2": "fixed-capacity",
    "3": "modular",
    "4": "dwell-only",
    "5": "skip-only",
    "6": "combined",  # with one module more. The paper does not name its controls.
    "7": "combined",
}

COLUMNS = ("wait_min", "ride_min", "dispatch_cost", "running_cost", "passenger_cost", "total_cost")

_ROWS = {
    "1": (9386.94, 82292.00, 9408, None, 80858.96, None),
    "2": (7096.33, 72067.33, 12768, 9789.40, 69406.97, 91964.37),
    "3": (6257.40, 71863.29, 8383, 8072.78, 68186.91, 84642.69),
    "4": (6163.82, 71789.22, 8651, 9083.90, 68007.72, 85742.62),
    "5": (5662.77, 70405.73, 11635, 10772.00, 66219.27, 88626.27),
    "6": (13701.22, 69956.08, 6534, 7592.60, 75889.64, 90016.24),
    "7": (5257.12, 71304.80, 8976, 9050.80, 66467.43, 84494.23),
}

TABLE_2: dict[str, dict[str, float | None]] = {
    key: dict(zip(COLUMNS, row, strict=True)) for key, row in _ROWS.items()
}
