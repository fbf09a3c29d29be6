"""Runs the code in README.md and docs/*.md, so that the manual cannot go stale.

Every ``python`` block is run, and every line of an ``sh`` block that starts with ``simrun``. The
blocks of a page run in order, in one namespace and one empty folder. That folder has
``docs/examples``, and a tiny scenario in ``my-line`` that stands for the reader's own.

A comment on the line above a block's fence changes what happens:

    <!-- save as FILE -->             the block, in any language, is written to FILE instead
    <!-- not run, because REASON -->  the block is left out

To be quick, every run gets one core, a token search, at most two replications and a route's first
500 riders. So a page may assert what always holds, but no figure.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from attrs import evolve

from sim import BookingView, BusView, TerminalView, View
from simrun.running import experiment
from tests.builders import CASES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)


def run_page(page, simrun):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = list(BLOCK.finditer(text))
    fences = re.findall(r"^[ \t]*```", text, re.MULTILINE)
    assert len(fences) == 2 * len(blocks), f"{page.name}: a fence is indented or not closed"
    for block in blocks:
        note, language, code = block.groups()
        line = text.count("\n", 0, block.start("code"))
        if note and note.startswith("save as "):
            Path(note.removeprefix("save as ")).write_text(code, encoding="utf-8")
        elif note:
            assert note.startswith("not run, because "), f"{page.name}: unknown comment {note!r}"
        elif language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), namespace)
        elif language == "sh":
            for command in re.findall(r"^simrun\b.*", code.replace("\\\n", " "), re.MULTILINE):
                ran = simrun(*shlex.split(command, comments=True)[1:])
                assert ran.status == 0, f"{page.name}: {command}\n{ran.err}"


@pytest.fixture
def reader(simrun, tmp_path, monkeypatch, token_search):
    """The command, in a reader's folder, with runs cut short."""
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    shutil.copytree(CASES / "through-terminal", tmp_path / "my-line")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    whole = experiment.Experiment.__init__

    def cut_short(self, *, scenario, reps, effort, **rest):
        if len((demand := scenario.demand).riders) > 500:
            scenario = evolve(scenario, demand=evolve(demand, riders=demand.riders[:500]))
        whole(self, scenario=scenario, reps=min(reps, 2), effort="quick", **rest)

    monkeypatch.setattr(experiment.Experiment, "__init__", cut_short)
    yield simrun
    for saved in tmp_path.glob("*.py"):
        sys.modules.pop(saved.stem, None)


@pytest.mark.filterwarnings("ignore::sim.InputWarning")  # a token search may strand riders
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, reader):
    run_page(page, reader)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nx = 0\n```\n```python\n1 / x\n```\n", ZeroDivisionError),
        ("```sh\nsimrun \\\n  --no-such-flag\n```\n", AssertionError),
        (
            "<!-- save as a.py -->\n```python\n1 / 0\n```\n```python\nimport a\n```\n",
            ArithmeticError,
        ),
        ("<!-- not run -->\n```python\npass\n```\n", AssertionError),
        ("- item\n  ```python\n  pass\n  ```\n", AssertionError),
    ],
)
def test_a_broken_page_fails(text, error, reader, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(error):
        run_page(tmp_path / "page.md", reader)


def test_a_block_with_an_excuse_is_left_out(reader, tmp_path):
    block = "```python\nopen('{}', 'w').close()\n```\n"
    text = "<!-- not run, because it is slow -->\n" + block.format("one") + block.format("two")
    (tmp_path / "page.md").write_text(text)
    run_page(tmp_path / "page.md", reader)
    assert (Path("one").exists(), Path("two").exists()) == (False, True)


@pytest.mark.parametrize("view", [View, BusView, TerminalView, BookingView])
def test_the_reference_lists_all_that_a_view_has_and_no_more(view):
    listed = set()
    text = (ROOT / "docs" / "write-a-policy.md").read_text(encoding="utf-8")
    for section in text.split("\n### ")[1:]:
        if view.__name__ in re.findall(r"\w+", section.splitlines()[0]):
            first_cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
            listed |= set(re.findall(r"`(\w+)", " ".join(first_cells)))
    assert listed == {name for name in dir(view) if not name.startswith("_")}


def test_the_guides_agent_trains_and_then_runs_as_a_policy(reader):
    plan = reader("--scenario", "my-line", "--policy", "modular", "--out", "planned")
    script = "docs/examples/train_agent.py"
    subprocess.run([sys.executable, script, "planned", "1"], check=True, capture_output=True)
    ran = reader("--policy", f"{script}:Linear", "--plan", "planned", "--json")
    assert (plan.status, len(Path("weights.txt").read_text().split())) == (0, 24)
    assert ran.json["metrics"]["served"]["mean"] > 0
