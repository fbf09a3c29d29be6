"""Keeps a study's finished work. A file appears whole or not at all, so a study can stop anywhere.

Each file is named after all that decides it, so an old result cannot pass for a new one.
"""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from scenarios import read_plan, write_plan
from scenarios.checks.messages import warn
from sim import InputError, Network, NetworkPlan, Plan, Scenario
from simrun.running.fingerprint import digest
from simrun.writing import write_json

FORMAT = 1
UNFINISHED = ".unfinished-"


def plan_file(key: str) -> str:
    return f"plans/{key}.json"


def records_file(inputs: Mapping[str, str]) -> str:
    return f"cells/{digest(inputs)}.json"


class Store:
    """Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder

    def save_records(self, inputs: Mapping[str, str], records: list[Any]) -> None:
        document = {"format": FORMAT, "inputs": inputs, "runs": records}
        self.write(records_file(inputs), lambda path: write_json(path, document))

    def plan(self, key: str, scenario: Scenario | Network) -> Plan | NetworkPlan | None:
        with suppress(InputError):
            return read_plan(self.folder / plan_file(key), scenario) if self.folder else None
        return None

    def save_plan(self, key: str, plan: Plan | NetworkPlan, scenario: Scenario | Network) -> None:
        self.write(plan_file(key), lambda path: write_plan(plan, scenario, path))

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        if self.folder is None:
            return
        target = self.folder / name
        draft = target.with_name(f"{UNFINISHED}{os.getpid()}-{target.name}")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            writer(draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)
        except (OSError, InputError) as error:
            with suppress(OSError):
                draft.unlink()
            raise InputError(
                f"{target}: cannot be written ({getattr(error, 'strerror', error)}). Finished "
                "work is safe: make room, and run the same command again."
            ) from None

    def read(self, name: str, key: str) -> Any:
        if self.folder is None:
            return None
        path = self.folder / name
        try:
            document = json.loads(path.read_bytes())
            if document["format"] <= FORMAT:
                return document[key]
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, LookupError, TypeError):
            warn(f"{path}: is damaged, and is not used.")
            return None
        raise InputError(f"{path}: has format {document['format']}, from a later simrun. Upgrade.")
