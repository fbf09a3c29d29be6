import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from sim import InputError, simulate
from sim.results.events import Kind
from simrun.cli import main
from simrun.results.traces import reader, schema, writer
from simrun.results.traces.reader import open_trace
from tests.builders import CASES, crowded_scenario, random_plan


def replay(case, out, *flags):
    arguments = ["--scenario", case, "--plan", case / "plan.json", "--out", out, "--jobs", 1]
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in (*arguments, *flags)])
    assert stopped.value.code == 0
    return out


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    """The lines of a trace with three replications."""
    flags = ("--reps", 3, "--set", "route.run_time_cv=0.3")
    out = replay(CASES / "full-bus", tmp_path_factory.mktemp("run"), *flags)
    return (out / "trace.jsonl").read_bytes().splitlines(keepends=True)


@pytest.fixture
def saved(tmp_path):
    def save(*parts):
        (tmp_path / "trace.jsonl").write_bytes(b"".join(parts))
        return tmp_path / "trace.jsonl"

    return save


def check_against_summary(out, tmp_path):
    runs = json.loads((out / "summary.json").read_text())["runs"]
    trace = open_trace(Path(shutil.move(out / "trace.jsonl", tmp_path / "alone.jsonl")))
    assert [trace.outcome(number + 1).metrics for number in range(len(runs))] == runs
    return runs


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda case: case.name)
def test_metrics_from_the_trace_alone_equal_the_summary(case, tmp_path):
    flags = ("--reps", 3, "--set", "route.run_time_cv=0.3", "--set", "costs.wait_per_min=0.1")
    check_against_summary(replay(case, tmp_path / "out", *flags), tmp_path)


def test_so_do_those_of_days_drawn_from_rates(tmp_path):
    case = shutil.copytree(CASES / "through-terminal", tmp_path / "case")
    toml = case / "scenario.toml"
    toml.write_text(toml.read_text().replace('riders = "riders.csv"', 'rates = "rates.csv"'))
    (case / "rates.csv").write_text(
        "origin,destination,start,end,per_hour\nC,B,07:50,08:30,30\nA,D,07:50,08:30,20\n"
    )
    runs = check_against_summary(replay(case, tmp_path / "out", "--reps", 3), tmp_path)
    assert len({run["riders"] for run in runs}) > 1
    assert all(run["served"] and run["unserved"] for run in runs)


def test_random_days_come_back_event_for_event(saved):
    def named(outcome):
        return [
            event._replace(rider=None if event.rider is None else outcome.riders[event.rider])
            for event in outcome.events
        ]

    reasons = set()
    for seed in range(40):
        scenario = crowded_scenario(seed, most_riders=25, slots=12)
        made = simulate(scenario, random_plan(scenario, seed))
        run = SimpleNamespace(scenario=scenario, seed=0, policy=SimpleNamespace(name="replay"))
        text = writer.header_line(run, 1) + writer.replication_lines(1, made)
        read = open_trace(saved(text.encode())).outcome(1)
        assert named(read) == named(made)
        assert read.metrics == made.metrics
        assert (read.scenario.vehicle, read.scenario.costs) == (scenario.vehicle, scenario.costs)
        reasons |= {(event.kind, event.reason) for event in made.events}
    assert reasons >= {
        ("alight", "passes the terminal"),
        ("alight", "destination skipped"),
        ("dispatch", "waited for free modules"),
        ("unserved", None),
    }


def test_the_reader_knows_all_that_the_writer_writes():
    assert set(schema.KINDS) == {*Kind.__args__, schema.EMPTY_RUN}


def test_records_are_the_events_of_one_replication_or_all(lines, saved):
    trace = open_trace(saved(*lines).parent)
    events = [record for record in map(json.loads, lines[1:]) if record["event"] != "end"]
    assert trace.header == json.loads(lines[0])
    assert list(trace.records()) == events
    for number in (1, 2, 3):
        assert list(trace.records(number)) == [e for e in events if e["replication"] == number]


def test_other_replications_are_not_read(lines, saved, monkeypatch):
    day = b"".join(line for line in lines if b'"replication":1,' in line)
    days = [day.replace(b'"replication":1,', b'"replication":%d,' % n) for n in range(1, 501)]
    trace = open_trace(saved(lines[0].replace(b'"reps":3', b'"reps":500'), *days))
    parsed = []
    monkeypatch.setattr(
        reader, "parse_line", lambda line: parsed.append(line) or schema.parse_line(line)
    )
    assert {record["replication"] for record in trace.records(437)} == {437}
    assert len(parsed) < day.count(b"\n") + 30


@pytest.mark.parametrize(
    "change",
    [
        lambda text: b"\xef\xbb\xbf" + text,
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\n\n"),
        lambda text: text.replace(b',"', b', "'),
        bytes.rstrip,
    ],
)
def test_a_trace_saved_by_an_editor_reads_the_same(change, lines, saved):
    clean = open_trace(saved(*lines)).outcome(2).events
    assert open_trace(saved(change(b"".join(lines)))).outcome(2).events == clean


def test_a_cut_anywhere_is_found_on_opening(lines, saved):
    for index, line in enumerate(lines):
        for length in (5, len(line) - 2, len(line)):
            if (index, length) != (len(lines) - 1, len(line)):
                with pytest.raises(InputError, match="is cut off"):
                    open_trace(saved(*lines[:index], line[:length]))


def test_a_cut_between_replications_says_how_many_are_left(lines, saved):
    first_end = next(index for index, line in enumerate(lines) if b'"end"' in line)
    with pytest.raises(InputError, match="cut off after replication 1 of 3"):
        open_trace(saved(*lines[: first_end + 1]))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"}", b"", "not a JSON object"),
        (b"board", b"\xff\xfe", "not a JSON object"),
        (b"board", b"bored", "no known kind"),
        (b'"time_ms"', b'"when"', "'time_ms' is missing or wrong"),
        (b'"position":', b'"position":9', "not at that position"),
        (b'"rider":"', b'"rider":"x', "has not appeared"),
    ],
)
def test_a_damaged_line_is_named(old, new, cause, lines, saved):
    index = next(i for i, line in enumerate(lines) if b'"board","replication":2' in line)
    trace = open_trace(saved(*lines[:index], lines[index].replace(old, new), *lines[index + 1 :]))
    with pytest.raises(InputError, match=rf"trace.jsonl, line {index + 1}: .*{cause}"):
        trace.outcome(2)
    assert trace.outcome(3).metrics["trips"] > 0


def test_a_lost_line_or_replication_is_noticed(lines, saved):
    kept = [line for line in lines if b'"left_behind"' not in line]
    with pytest.raises(InputError, match=r"closes \d+ events, but \d+ are there"):
        open_trace(saved(*kept)).outcome(1)
    kept = [line for line in lines if b'"replication":2' not in line]
    with pytest.raises(InputError, match="replication 2 should stand here"):
        open_trace(saved(*kept)).outcome(2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: b"", "is empty"),
        (lambda text: b"origin,destination\nA,B\n", "is not a trace"),
        (lambda text: text.partition(b"\n")[2], "is not a trace"),
        (lambda text: text.decode().encode("utf-16"), "Save it as UTF-8"),
        (lambda text: text.replace(b'"format":1', b'"format":3'), "format 3.*Upgrade"),
        (lambda text: text.replace(b'"per_trip"', b'"fare"'), "line 1: .*'per_trip'"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(change, message, lines, saved):
    with pytest.raises(InputError, match=message):
        open_trace(saved(change(b"".join(lines))))


@pytest.mark.parametrize("number", [-1, 0, 4])
def test_a_replication_that_does_not_exist(number, lines, saved):
    with pytest.raises(InputError, match=rf"no replication {number}\. .* 1 to 3"):
        open_trace(saved(*lines)).outcome(number)


@pytest.mark.parametrize(
    ("folder", "message"),
    [
        ("runs", "such as the newest: runs.monday"),
        (".", "such as the newest: runs.monday"),
        ("runs/munday", "no such file or folder. Did you mean 'runs.*monday'"),
        ("nowhere/at/all", "no such file or folder. Name the result folder"),
        ("runs/both", "holds a comparison.*simrun --policy NAME"),
        ("runs/empty", "has no trace.jsonl"),
    ],
)
def test_a_wrong_folder_says_what_to_name(folder, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in ("monday/trace.jsonl", "both/comparison.json", "empty/notes.txt"):
        Path("runs", file).parent.mkdir(parents=True)
        Path("runs", file).touch()
    with pytest.raises(InputError, match=message):
        open_trace(Path(folder))
