"""Turn scenario and plan files into the model's objects."""

from scenarios.reading.load import load_scenario
from scenarios.reading.load import scenario_files as scenario_files
from scenarios.reading.locate import bundled_names as bundled_names
from scenarios.reading.network_plans import read_plan, write_plan

__all__ = ["load_scenario", "read_plan", "write_plan"]
