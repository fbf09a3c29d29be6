"""Reads a plan that a user gives, and notices when it is followed without its policy."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

import policies
from scenarios import read_plan, scenario_files
from scenarios.reading.load import DEFAULT_SCENARIO
from scenarios.reading.locate import locate, own_file
from sim import InputError, Network, NetworkPlan, Plan, Policy, Scenario
from sim.control.asking import overrides


def plan_file(path: Path) -> Path:
    """A run's folder stands for its plan, and an import's for its timetable."""
    files = (path / name for name in ("plan.json", "timetable.json"))
    return next((file for file in files if file.is_file()), path)


def own_scenario(plan: Path) -> tuple[str, dict[str, object]] | None:
    """Find the scenario and settings that a folder's plan belongs to, unless it is the default."""
    folder = plan.parent if plan.name == "plan.json" else plan
    try:
        record = json.loads((folder / "run.json").read_bytes())
        source, settings = record["scenario"], dict(record["settings"])
        digests = dict(record.get("sha256", {}))
    except (OSError, ValueError, LookupError, TypeError):
        return (str(file), {}) if (file := own_file(plan)) else None
    if not isinstance(source, str) or source == DEFAULT_SCENARIO:
        return None
    if (found := closest_reading(folder, source, settings, digests)) and not found.changed:
        return found.source, found.settings
    with suppress(InputError):
        locate(source)
        return source, settings
    raise InputError(
        f"{folder}: its scenario, {source}, cannot be found from here. Go to the folder in which "
        "the run was made, or give --scenario."
    )


class Reading(NamedTuple):
    """A run's scenario and settings as seen from here, and those of its files that have changed."""

    source: str
    settings: dict[str, object]
    changed: list[Path]


def closest_reading(
    run: Path, source: str, settings: dict[str, object], digests: dict[str, str]
) -> Reading | None:
    """Read a record's paths as if the run was made here, and then in each folder above the run.

    They are relative to a folder that the record does not name.
    """
    file, found = run / "run.json", []
    for folder in dict.fromkeys([None, *file.absolute().parents, *file.resolve().parents]):
        with suppress(InputError, OSError, ValueError):
            path, moved = source, dict(settings)
            if folder is not None:
                path = os.path.relpath(locate(folder / source))
                for key, value in settings.items():
                    if isinstance(value, str) and str(Path(value)) in digests:
                        moved[key] = os.path.relpath(folder / value)
            files = scenario_files(path, moved)
            changed = [each for each in files if file_digest(each) not in digests.values()]
            found.append(Reading(path, moved, changed))
            if not changed:
                break
    return min(found, key=lambda reading: len(reading.changed), default=None)


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def read_given_plan(path: Path, scenario: Scenario | Network) -> Plan | NetworkPlan:
    """If the file has no `made_for`, the record of the run beside it may still tell."""
    if isinstance(scenario, Network):
        return read_plan(path, scenario)
    plan = read_plan(path, scenario)
    if plan.made_for is None and path.name == "plan.json" and not scenario.is_calm:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            record = json.loads(path.with_name("run.json").read_bytes())
            was_calm = record["settings"].get("route.run_time_cv") == 0 or scenario.has_promises
            if policies.BY_NAME[record["policy"]].road_levers and not (record["plan"] or was_calm):
                return evolve(plan, made_for=record["policy"])
    return plan


def missing_control(plan: Plan | NetworkPlan | None, policy: Policy | None) -> Iterator[str]:
    is_controlled = policy is not None and (
        overrides(policy, "hold") or overrides(policy, "skip_next")
    )
    if plan is not None and plan.made_for and not is_controlled:
        yield (
            f"the plan was made for {plan.made_for}, and counts on that policy's holds or skips "
            "on the road. Followed without them, it may cost more and strand riders."
        )
