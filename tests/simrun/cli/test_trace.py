import csv
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from rich.cells import cell_len

from simrun.results.traces.layout import duration
from tests.builders import CASES

NAMES = ["<script>", "[bold]和平东桥", "=1+1", "red\x1b[31m\nline"]


@pytest.fixture
def replay(simrun, monkeypatch):
    """Replay a case into the folder `out`."""
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setenv("COLUMNS", "100")

    def run(case, *flags, names=None):
        folder = shutil.copytree(CASES / case, Path("case"))
        if names:
            rows = [(id_, name, 1300, 120) for id_, name in zip("ABCD", names, strict=True)]
            with (folder / "stops.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([("stop_id", "name", "distance_m", "run_s"), *rows])
        plan = folder / "plan.json"
        ran = simrun("--scenario", folder, "--plan", plan, "--out", "out", "--jobs", 1, *flags)
        assert ran.status == 0, ran.err

    return run


@pytest.fixture
def shown(simrun):
    def run(*flags):
        ran = simrun("trace", "out", *flags)
        assert ran.status == 0, ran.err
        return ran.out

    return run


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def table(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_a_trip_reads_like_a_timetable(replay, shown):
    replay("skip-alight-early")
    assert shown("--trip", 1).splitlines()[2:] == [
        "Trip 1 in replication 1: 2 modules, 4 places",
        "",
        "Stop  Arrive    Depart    Off  On  Load  Notes",
        "A     08:00:00  08:00:00        1   1/4",
        "B     08:02:20  08:02:23    1   1   1/4  1 off early, to walk 16 min 40 s",
        "                                         1 left behind: destination skipped",
        "C        |      08:04:33            1/4  skip: as planned",
        "                                         1 left behind",
        "D     08:06:43  08:06:45    1       0/4",
        "A     08:09:05  08:09:05            0/4",
        "",
        "Took 9 min 5 s. Carried 2 riders, at most 1 at once.",
        "0 holds, 1 skip, 2 riders left behind.",
    ]


def test_a_long_reason_becomes_a_footnote(replay, shown, monkeypatch):
    replay("short-fleet")
    assert "starts 6 min 20 s late: waited for free modules" in shown("--trip", 2)
    monkeypatch.setenv("COLUMNS", "80")
    assert "late [1]\n" in shown("--trip", 2)
    assert "\n[1] waited for free modules\n" in shown("--trip", 2)


def test_a_hold_shows_in_the_timetable_and_in_the_journey(replay, shown):
    replay("hold")
    assert "B 08:02:20 08:02:59 3 3/4 hold 30 s: as planned" in squeezed(shown("--trip", 1))
    assert "08:02:23 B the bus is held 30 s: as planned" in squeezed(shown("--rider", 1))


def test_a_rider_reads_as_a_journey(replay, shown):
    replay("full-bus")
    assert squeezed(shown("--rider", 4))[5:] == [
        "08:02:00 B reaches the stop",
        "08:02:23 B trip 1 leaves without them: full (2/2)",
        "08:07:20 B trip 2 arrives, after a wait of 5 min 20 s",
        "08:07:20 B gets on (load 1/2)",
        "08:12:03 D gets off, after a ride of 4 min 43 s",
        "",
        "Took 10 min 3 s: wait 5 min 20 s, ride 4 min 43 s. Left behind by 1 trip.",
    ]


@pytest.mark.parametrize(
    ("case", "rider", "line"),
    [
        ("full-bus", 5, "08:30:00 C is still waiting when the day ends"),
        ("skip-wait", 1, "08:00:00 A trip 1 leaves without them: it is to skip C"),
        ("skip-wait", 4, "08:04:33 C trip 1 passes without stopping: as planned"),
        ("skip-alight-early", 1, "08:19:00 C arrives on foot, after a walk of 16 min 40 s"),
        ("through-terminal", 1, "08:12:00 A trip 3 arrives, after a wait of 2 min 34 s"),
    ],
)
def test_awkward_journeys(case, rider, line, replay, shown):
    replay(case)
    assert line in squeezed(shown("--rider", rider))


def test_filters_combine_in_the_log(replay, shown):
    replay("full-bus", "--reps", 2)
    flags = ("--stop", "B", "--event", "board", "--event", "left_behind")
    assert squeezed(shown(*flags))[3:] == [
        "08:02:20 1 B 2 board rider 3",
        "08:02:23 1 B 2 left_behind rider 4: full",
        "08:07:20 2 B 1 board rider 4",
    ]
    assert squeezed(shown(*flags, "--trip", 2, "--replication", "all"))[3:] == [
        "1 08:07:20 2 B 1 board rider 4",
        "2 08:07:20 2 B 1 board rider 4",
    ]
    assert squeezed(shown("--rider", 4, "--log"))[3] == "08:02:00 B appear rider 4, for D"
    assert shown("--trip", 1, "--replication", "all").count("Trip 1 in replication") == 2


def test_a_window_takes_in_its_last_second(replay, shown):
    replay("full-bus", "--set", "vehicle.accel_s=10.2")
    rows = table(shown("--from", "8:02:20", "--to", "8:02:20", "--csv", "-"))
    assert [(row["event"], row["time"]) for row in rows] == [
        (kind, "08:02:20.400") for kind in ("arrive", "alight", "board")
    ]


def test_a_name_finds_every_stop_that_has_it(replay, shown):
    replay("full-bus", names=["B", "桥", "Mill", "桥"])
    assert {row["stop"] for row in table(shown("--stop", "桥", "--csv", "-"))} == {"B", "D"}
    assert {row["stop"] for row in table(shown("--stop", "B", "--csv", "-"))} == {"B"}


def test_a_wrong_value_gets_a_hint_and_nothing_else(replay, simrun):
    replay("full-bus", names=["Quay", "Market", "Mill", "Park"])
    for flags, hint in [
        (("--stop", "markt"), "Did you mean 'Market'?"),
        (("--event", "left-behind"), "Did you mean 'left_behind'?"),
        (("--rider", "44"), "Did you mean '4'?"),
        (("--trip", 0), "from 1 to 2"),
        (("--trip", 3, "--csv", "-"), "from 1 to 2"),
        (("--trip", 3, "--csv", "new.csv"), "from 1 to 2"),
        (("--replication", 2), "has 1 replication"),
        (("--replication", "every"), "or 'all'"),
        (("--from", "8"), "--from: '8' is not a time"),
        (("--from", "9:00", "--to", "8:00"), "is after --to"),
        (("--csv", "out"), "is not a file"),
        (("--csv", "no/such.csv"), "cannot be written"),
        (("--csv", "out/trace.jsonl", "--force"), "is the trace itself"),
    ]:
        ran = simrun("trace", "out", *flags)
        assert (ran.status, ran.out) == (2, ""), flags
        assert hint in ran.err
    assert {path.name for path in Path().iterdir()} == {"case", "out"}


def test_no_match_says_so(replay, simrun):
    replay("full-bus")
    ran = simrun("trace", "out", "--event", "hold")
    assert (ran.status, ran.out) == (0, "")
    assert "No event passes" in ran.err


def test_a_cut_beyond_what_is_asked_for_is_refused(replay, simrun):
    replay("full-bus", "--reps", 2)
    path = Path("out/trace.jsonl")
    path.write_bytes(path.read_bytes()[:-100])
    ran = simrun("trace", "out", "--trip", 1)
    assert (ran.status, ran.out) == (2, "")
    assert "is cut off" in ran.err


def test_names_stay_text_and_line_up(replay, shown, simrun):
    replay("full-bus", "--set", "note=[red]Made up", names=[*NAMES[:3], "Last"])
    path = Path("out/trace.jsonl")  # a scenario's tables may hold no control characters
    path.write_bytes(path.read_bytes().replace(b'"Last"', json.dumps(NAMES[3]).encode()))
    for flags in (["--trip", 1], ["--log"]):
        text = shown(*flags)
        assert all(name in text for name in [*NAMES[:3], r"red\x1b[31m\nline", "[red]Made up"])
        assert "\x1b" not in text
    rows = [line for line in shown("--trip", 1).splitlines() if "  08:" in line]
    assert len(rows) == 5
    assert len({cell_len(row[: row.index("  08:")]) for row in rows}) == 1
    ran = simrun("trace", "out", "--csv", "-")
    assert {row["stop_name"] for row in table(ran.out)} == {*NAMES[:2], "'=1+1", NAMES[3]}
    assert "[red]Made up" in ran.err


@pytest.mark.parametrize("width", [60, 80])
def test_a_narrow_terminal_loses_no_word(width, replay, shown, monkeypatch):
    replay("skip-alight-early", names=["北京西站南广场"] * 4)
    wide = shown("--rider", 1).split()
    monkeypatch.setenv("COLUMNS", str(width))
    assert shown("--rider", 1).split() == wide
    for flags in (["--rider", 1], ["--trip", 1], ["--log"]):
        assert max(map(cell_len, shown(*flags).splitlines())) <= width


def test_csv_holds_every_value_and_replaces_nothing_unasked(replay, simrun, shown):
    replay("skip-alight-early")
    file = Path("events.csv")
    file.write_text("mine")
    assert "--force" in simrun("trace", "out", "--csv", file).err
    assert file.read_text() == "mine"
    shown("--csv", file, "--force")
    assert file.read_bytes() == b"\xef\xbb\xbf" + shown("--csv", "-").encode()
    events = map(json.loads, Path("out/trace.jsonl").read_text().splitlines()[1:-1])
    for event, row in zip(events, table(file.read_text("utf-8-sig")), strict=True):
        assert {key: row[key] for key in event} == {
            key: "" if value is None else str(value) for key, value in event.items()
        }


def test_a_closed_pipe_ends_quietly_and_nothing_heavy_is_loaded(replay):
    replay("one-rider")
    code = (
        "import atexit, sys; from simrun.cli import main\n"
        "heavy = {'numba', 'pandas', 'plotly', 'scipy', 'matplotlib'}\n"
        "atexit.register(lambda: sys.stderr.write(' '.join(heavy & set(sys.modules))))\n"
        "main(['trace', 'out'])"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("duration_ms", "text"),
    [(0, "0 s"), (250, "0.25 s"), (59_600, "1 min"), (3_605_000, "1 h 5 s")],
)
def test_durations(duration_ms, text):
    assert duration(duration_ms) == text
