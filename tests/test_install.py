"""The package as installed: what it declares, its completion, and where it may write."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from tests.builders import CASES

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
PACKAGES = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]


def test_the_command_and_the_citation_give_the_projects_version(simrun):
    assert simrun("--version") == (0, f"simrun {PROJECT['version']}\n", "")
    assert f"\nversion: {PROJECT['version']}\n" in (ROOT / "CITATION.cff").read_text()


def test_every_package_is_marked_as_typed():
    assert {marker.parent.name for marker in ROOT.glob("*/py.typed")} == set(PACKAGES)


def imported_modules():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_the_dependencies_are_what_the_source_imports():
    modules = {name.partition(".")[0] for name in imported_modules()}
    modules -= {*sys.stdlib_module_names, *PACKAGES}
    providers = packages_distributions()
    imported = {providers.get(name, [name])[0].lower().replace("_", "-") for name in modules}
    extras = PROJECT["optional-dependencies"]
    requirements = PROJECT["dependencies"] + extras["dask"] + extras["learn"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    assert imported | {"defusedxml"} == declared  # openpyxl imports that one


COMPLETE = """
eval "$(simrun --show-completion)"
export PYTHONPROFILEIMPORTTIME=1
COMP_WORDS=(simrun "$@") COMP_CWORD=$#
_simrun_completion simrun
echo "${COMPREPLY[@]}"
"""


@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash here")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [("tra", "trace tradeoff"), ("--eff", "--effort"), ("sweep --v", "--vary")],
)
def test_bash_completes_commands_and_flags_and_imports_nothing_heavy(typed, offered):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-c", COMPLETE, "bash", *typed.split()],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == offered.split()
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert "typer" in imported
    assert not {"numba", "numpy", "pandas", "plotly"} & imported


@pytest.fixture
def read_only(tmp_path):
    """Run Python on a copy of simrun, with nowhere for a cache unless `places` gives one.

    Root ignores permission bits, so a file stands where each folder would have to be made.
    """
    site = tmp_path / "site"
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, site / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    for marker in list(site.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(("HOME", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(tmp_path / "file"))
    installed = set(site.rglob("*"))

    def python(*arguments, **places):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ | nowhere | places | {"PYTHONPATH": str(site)},
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        assert set(site.rglob("*")) == installed
        return done

    return python


def test_a_read_only_install_with_no_home_runs_without_a_cache(read_only, simrun):
    flags = ("--scenario", CASES / "one-rider", "--policy", "conventional", "--json")
    command = (
        "import sys, simrun.cli\n"
        "try: simrun.cli.main()\n"
        "finally: assert sys.modules['optimizers.evaluator.jit']._CACHE_FOLDER is None"
    )
    done = read_only("-c", command, *flags)
    assert json.loads(done.stdout) == simrun(*flags).json
    assert "warning" not in done.stderr.lower()


@pytest.mark.parametrize("place", ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"])
def test_a_read_only_install_keeps_its_cache_where_it_can(read_only, tmp_path, place):
    (tmp_path / "twice.py").write_text(
        "from optimizers.evaluator.jit import kernel\n"
        "@kernel\n"
        "def twice(x): return 2 * x\n"
        "print(twice(21))\n"
    )
    assert read_only("twice.py", **{place: str(tmp_path / "cache")}).stdout == "42\n"
    assert len(list(tmp_path.glob("cache/**/simrun-*/*/twice.*.nbc"))) == 1
