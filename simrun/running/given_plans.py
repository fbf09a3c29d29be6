"""Reads a plan that a user gives, and notices when it is followed without its policy."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from attrs import evolve

import policies
from scenarios import read_plan
from sim import Plan, Policy, Scenario
from sim.control.asking import overrides


def read_given_plan(path: Path, scenario: Scenario) -> Plan:
    """If the file has no `made_for`, the record of the run beside it may still tell."""
    plan = read_plan(path, scenario)
    if plan.made_for is None and path.name == "plan.json" and not scenario.is_calm:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            record = json.loads(path.with_name("run.json").read_bytes())
            was_calm = record["settings"].get("route.run_time_cv") == 0 or scenario.has_promises
            if policies.BY_NAME[record["policy"]].road_levers and not (record["plan"] or was_calm):
                return evolve(plan, made_for=record["policy"])
    return plan


def missing_control(plan: Plan | None, policy: Policy | None) -> Iterator[str]:
    is_controlled = policy is not None and (
        overrides(policy, "hold") or overrides(policy, "skip_next")
    )
    if plan is not None and plan.made_for and not is_controlled:
        yield (
            f"the plan was made for {plan.made_for}, and counts on that policy's holds or skips "
            "on the road. Followed without them, it may cost more and strand riders."
        )
