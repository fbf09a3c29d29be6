"""Events as a log, a line for each."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import compress

from scenarios.checks.messages import count
from scenarios.tables.times import to_the_second
from sim.model.clock import to_ms
from simrun.results.traces.layout import Column, Note, Page, because, duration, fit, stop_labels
from simrun.results.traces.reader import Trace
from simrun.results.traces.schema import EMPTY_RUN, FIRST_MENTIONS, PICKUP_KEYS, Record


def log_lines(
    trace: Trace, records: Iterable[Record], page: Page, *, with_replication: bool
) -> Iterator[str]:
    routes = trace.routes if trace.is_whole_network else {trace.route_name: trace.route}
    labels = {
        name: {stop.id: label for stop, label in zip(route.stops, stop_labels(route), strict=False)}
        for name, route in routes.items()
    }
    shown = [with_replication, True, trace.is_whole_network, True, True, True]
    columns = [
        fit("Rep", [trace.header["reps"]], numeric=True),
        Column("Time", 8),
        fit("Route", routes),
        Column("Trip", numeric=True),
        fit("Stop", (label for own in labels.values() for label in own.values())),
        Column("Load", numeric=True),
    ]
    columns = list(compress(columns, shown))
    yield from page.heading(columns, "Event")
    for record in records:
        own = labels.get(record.get("route"), {})
        cells = (
            record["replication"],
            to_the_second(record["time_ms"]),
            record.get("route"),
            record.get("trip"),
            record["from"] if record["event"] == EMPTY_RUN else own[record["stop"]],
            record.get("load"),
        )
        note = Note(_words(record, own), record["event"])
        yield from page.row(columns, list(compress(cells, shown)), [note])


def _words(record: Record, labels: Mapping[str, str]) -> str:
    """The kind, as --event takes it, and then the details."""
    text = record["event"]
    if "rider" in record:
        text += f" rider {record['rider']}"
    if record["event"] in FIRST_MENTIONS:
        text += f", for {labels[record['destination']]}"
    if key := PICKUP_KEYS.get(record["event"]):
        what = "expected" if key == "expected_s" else "pickup"
        text += f", {what} at {to_the_second(to_ms(record[key]))}"
    if "modules" in record:
        text += f" {count(record['modules'], 'module')}"
    if record["event"] == EMPTY_RUN:
        text += f", to {record['to']}"
    for key, words in (("hold_s", " {}"), ("late_s", ", {} late"), ("walk_s", ", to walk {}")):
        if record.get(key):
            text += words.format(duration(record[key] * 1000))
    return because(text, record.get("reason"))
