"""What all sections share: the clock, the checks and the tables."""

import os
import platform
import re
import time
from importlib.metadata import distributions, version
from pathlib import Path
from statistics import median

ROUNDS = 9


class CheckFailed(Exception):
    """Two things that are compared did not do the same work, so their times mean nothing."""


def check(holds, message):
    if not holds:
        raise CheckFailed(message)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_seconds(*works):
    """Each one's median time after a warm-up. They take turns, so that noise falls on all."""
    rounds = [[seconds(work) for work in works] for _ in range(1 + ROUNDS)]
    return [median(times) for times in zip(*rounds[1:], strict=True)]


def duration(time_s):
    scale, unit = (1, "s") if time_s >= 1 else (1e3, "ms") if time_s >= 1e-3 else (1e6, "µs")
    return f"{_three_digits(time_s * scale)} {unit}"


def ratio(value):
    return f"{_three_digits(value)}x"


def _three_digits(value):
    value = float(f"{value:.3g}")
    return f"{value:,.{(value < 100) + (value < 10)}f}"


def print_table(title, header, rows):
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    print(f"**{title}**\n")
    for line in lines:
        print("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |")
    print(flush=True)


def print_by_case(title, cases, measure):
    """A table with a column for each case. `measure(case)` maps each row's name to its cell."""
    columns = [measure(case) for case in cases]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    print_table(title, ["", *(case.name for case in cases)], rows)


def describe_machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ("simrun", "simpy", "numpy", "numba", "eclipse-sumo", "pymoo")
    return (
        f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}.\n"
        + ", ".join(f"{name} {version(name)}" for name in packages if any(distributions(name=name)))
        + "."
    )
