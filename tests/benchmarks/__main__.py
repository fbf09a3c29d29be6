"""Runs the named sections, or the default ones, and prints their tables as Markdown."""

import argparse
import os
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# Each section is a module of this name with a function run(cases, options).
DEFAULT_SECTIONS = (
    "release",
    "replication",
    "evaluation",
    "search",
    "scaling",
    "importing",
    "studies",
)
SECTIONS = (
    *DEFAULT_SECTIONS,
    "quality",
    "control",
    "fit",
    "bookings",
    "booking_ahead",
    "weekdays",
    "destinations",
    "networks",
    "learning",
    "agreement",
)


def positive(kind):
    def number(text):
        if not 0 < kind(text) < float("inf"):
            raise argparse.ArgumentTypeError(f"{text} must be a number above 0")
        return kind(text)

    return number


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", help=f"of {', '.join(SECTIONS)} (default: the first seven)")
    add("--scenario", action="append", default=[], metavar="PATH", help="one more; may repeat")
    add(
        "--network",
        action="append",
        default=[],
        metavar="PATH",
        help="release, networks: a network",
    )
    add("--arrivals", type=Path, metavar="FILE", help="fit: observed stop times of many days")
    add("--seconds", type=positive(float), default=5, help="search: the time for each run (5)")
    add("--seeds", type=positive(int), default=3, help="how many seeds, where they vary (3)")
    add("--effort", choices=("quick", "normal", "thorough"), default="normal", help="of a search")
    add("--reps", type=positive(int), default=100, help="control, bookings: days (100)")
    add("--commit", default="5a97d45", help="release: the commit to compare with (5a97d45)")
    add("--days", type=positive(int), default=100_000, help="agreement: random days (100,000)")
    add("--jobs", type=positive(int), default=2, help="the cores for whole runs (2)")
    options = parser.parse_intermixed_args()
    for name in options.sections:
        if name not in SECTIONS:
            parser.error(f"there is no section {name!r}. Choose from {', '.join(SECTIONS)}.")
    needs_peers = {*(options.sections or DEFAULT_SECTIONS)} & {
        "replication",
        "evaluation",
        "search",
    }
    if needs_peers and not (find_spec("sumo") and find_spec("pymoo")):
        parser.error("SUMO or pymoo is missing. Run make bench, or pip install -e '.[bench]'.")
    return options


def main():
    options = parse_options()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core each; numpy reads it when imported

    from sim import InputError
    from tests.benchmarks.cases import Case
    from tests.benchmarks.measuring import CheckFailed, describe_machine

    try:
        cases = [Case(source) for source in ("route300", *options.scenario)]
        print(describe_machine(), end="\n\n", flush=True)
        for name in options.sections or DEFAULT_SECTIONS:
            import_module(f"tests.benchmarks.{name}").run(cases, options)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except CheckFailed as error:
        sys.exit(f"Check failed: {error}")


if __name__ == "__main__":
    main()
