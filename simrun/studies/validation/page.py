"""A validation's page: the verdict, and each measure observed and simulated."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sim import Stop
from simrun.report.axes import stop_axis
from simrun.report.page import Section, Table, write_page
from simrun.report.style import BLUE, INK, Chart, label
from simrun.studies.validation import wording
from simrun.studies.validation.measures import BUNCHED_SHARE
from simrun.writing import Document

_SIDES = {"observed": (INK, "circle", "solid"), "simulated": (BLUE, "diamond-open", "dash")}


def write_validation_page(path: Path, found: Document) -> None:
    rows, names = wording.table(found), found["stops"]
    hours = [f"{hour:02}:00" for hour in found["observed"]["hours"]]
    by_hour = {"type": "category", "title": {"text": "Hour of departure"}}
    along = stop_axis([Stop(name, name) for name in names], np.arange(len(names), dtype=float), 300)
    along["title"] = {"text": "Stop"}
    bins = [round(BUNCHED_SHARE * (n + 0.5), 3) for n in range(13)]
    days = [label(day or "undated") for day in found["days"]]

    def chart(key: str, x: Sequence[Any], axis: Document, title: str, **style: Any) -> Chart:
        data = [
            {
                "name": side,
                "x": list(x),
                "y": found[side][key],
                "mode": style.get("mode", "lines+markers"),
                "line": {"color": colour, "dash": dash, "width": 1.5},
                "marker": {"color": colour, "symbol": symbol, "size": 7},
            }
            for side, (colour, symbol, dash) in _SIDES.items()
        ]
        up = {"title": {"text": title}, "rangemode": style.get("rangemode", "tozero")}
        up |= (
            {"tickformat": ".0%", "hoverformat": ".1%"}
            if "Share" in title
            else {"hoverformat": ".2f"}
        )
        return {"data": data, "layout": {"xaxis": axis, "yaxis": up, "hovermode": "x"}}

    charts = [
        (
            "Trip time",
            "From leaving the first stop to reaching the last, for trips seen at both.",
            chart("trip_min_by_hour", hours, by_hour, "Mean (min)", rangemode="normal"),
        ),
        (
            "Spread of trip times",
            "Among the trips of all days that left in the same hour.",
            chart("trip_sd_min_by_hour", hours, by_hour, "Standard deviation (min)"),
        ),
        (
            "Headway variation along the route",
            "Each day's coefficient of variation (CV), averaged over the days.",
            chart("headway_cv_by_stop", range(len(names)), along, "Headway CV"),
        ),
        (
            "Bunching along the route",
            f"Headways under {BUNCHED_SHARE:.0%} of the day's mean headway.",
            chart("bunched_by_stop", range(len(names)), along, "Share of headways"),
        ),
        (
            "Headways at the last stop",
            "In bands a quarter wide. The last band has all longer headways.",
            chart(
                "last_headway_shares",
                bins,
                {"title": {"text": "Headway over the day's mean"}},
                "Share of headways",
            ),
        ),
        (
            "Day by day",
            "A simulated day has the real departures but other traffic, so single days differ.",
            chart(
                "last_headway_cv_by_day",
                days,
                {"type": "category"},
                "Headway CV at the last stop",
                mode="markers",
            ),
        ),
    ]
    method = (
        f"Each day's observed departures were replayed {found['reps']} times (seed "
        f"{found['seed']}), with no control. SD is the standard deviation."
    )
    write_page(
        path,
        title=wording.heading(found),
        lead=found["verdict"],
        notes=[*(f"Caution: {caution}" for caution in found["cautions"]), found["note"]],
        sections=[
            Section("Simulated beside observed", method, table=Table(rows[0], rows[1:])),
            *(Section(*each, half=True) for each in charts),
        ],
    )
