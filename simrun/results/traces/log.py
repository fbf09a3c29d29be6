"""Events as a log, a line for each."""

from collections.abc import Iterable, Iterator, Mapping

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim.model.clock import to_ms
from simrun.results.traces.layout import Column, Note, Page, because, duration, fit, stop_labels
from simrun.results.traces.reader import Trace
from simrun.results.traces.schema import PICKUP_KEYS, Record


def log_lines(
    trace: Trace, records: Iterable[Record], page: Page, *, with_replication: bool
) -> Iterator[str]:
    labels = stop_labels(trace.route)
    by_id = {stop.id: label for stop, label in zip(trace.route.stops, labels, strict=False)}
    first = 0 if with_replication else 1
    columns = [
        fit("Rep", [trace.header["reps"]], numeric=True),
        Column("Time", 8),
        Column("Trip", numeric=True),
        fit("Stop", labels),
        Column("Load", numeric=True),
    ][first:]
    yield from page.heading(columns, "Event")
    for record in records:
        cells = (
            record["replication"],
            to_the_second(record["time_ms"]),
            record.get("trip"),
            labels[record["position"]],
            record.get("load"),
        )
        yield from page.row(columns, cells[first:], [Note(_words(record, by_id), record["event"])])


def _words(record: Record, labels: Mapping[str, str]) -> str:
    """The kind, as --event takes it, and then the details."""
    text = record["event"]
    if "rider" in record:
        text += f" rider {record['rider']}"
    if record["event"] in ("appear", "book"):
        text += f", for {labels[record['destination']]}"
    if key := PICKUP_KEYS.get(record["event"]):
        text += f", pickup at {to_the_second(to_ms(record[key]))}"
    if "modules" in record:
        text += f" {count(record['modules'], 'module')}"
    for key, words in (("hold_s", " {}"), ("late_s", ", {} late"), ("walk_s", ", to walk {}")):
        if record.get(key):
            text += words.format(duration(record[key] * 1000))
    return because(text, record.get("reason"))
