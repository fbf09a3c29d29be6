"""A saved comparison's chart, as a figure for a paper."""

import json
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sim import InputError
from simrun.report.static import new_figure
from simrun.report.style import BLUE, MUTED
from simrun.running.summary import FORMAT
from simrun.studies.compare import wording
from simrun.studies.compare.differences import JSON_NAME

_CHARTED = ("total_cost", "mean_wait_min", "mean_ride_min")


def comparison_figure(folder: Path) -> Figure:
    """The paired differences in cost, wait and ride."""
    path = folder / JSON_NAME
    try:
        comparison = json.loads(path.read_text(encoding="utf-8-sig"))
        if comparison["format"] <= FORMAT:
            return _draw(comparison)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: is damaged ({error}). Run simrun compare again.") from None
    raise InputError(f"{path}: has format {comparison['format']}, from a later simrun. Upgrade.")


def _draw(comparison: dict[str, Any]) -> Figure:
    entries, measures = comparison["policies"], wording.measures_of(comparison)
    figure = new_figure(9, 1.7 + 0.35 * len(entries))
    panels = figure.subplots(1, 3, sharey=True)
    for axes, key in zip(panels, _CHARTED, strict=True):
        axes.axvline(0, color=MUTED, linewidth=0.8)
        for row, entry in enumerate(entries):
            found = entry["differences"][key]
            if found["mean"] is not None:
                face = BLUE if found["distinguishable"] else "white"
                axes.errorbar(
                    found["mean"], row, xerr=found["ci95"], fmt="o", color=BLUE, mfc=face, capsize=3
                )
        axes.set_xlabel(f"{measures[key].label}, {measures[key].unit}")
        axes.locator_params(axis="x", nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(entries)), [entry["policy"] for entry in entries])
    panels[0].set_ylim(len(entries) - 0.5, -0.5)
    figure.suptitle(
        f"{comparison['scenario']}: differences from {wording.baseline_of(comparison)['policy']} "
        f"over {comparison['reps']} days, with 95% intervals",
        fontsize=11,
    )
    figure.supxlabel(comparison["note"], fontsize=8, color=MUTED)
    return figure
