"""Lines up text by terminal cells, a row at a time, so that nothing waits for the last row."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from attrs import frozen
from rich.cells import cell_len, chop_cells
from rich.color import ColorSystem
from rich.style import Style

from sim import Route
from simrun.writing import printable

STYLES = {
    "hold": "yellow",
    "held": "yellow",
    "decline": "red",
    "skip": "cyan",
    "left_behind": "red",
    "unserved": "red",
    "replan": "magenta",
    "refused": "magenta",
}

_GAP = "  "
_NARROWEST_NOTES = 24
_LINE_BREAKS = {ord(char): ascii(char)[1:-1] for char in "\n\u2028\u2029"}


class Column(NamedTuple):
    title: str
    width: int = 0
    numeric: bool = False


class Note(NamedTuple):
    """Words at the end of a row. The kind of event that they are about gives their colour."""

    text: str
    kind: str = ""
    reason: str | None = None

    def __str__(self) -> str:
        return because(self.text, self.reason)


@frozen
class Page:
    """Where lines are shown. With no `width`, nothing is wrapped."""

    width: int | None = None
    coloured: bool = False

    def paragraph(self, text: str, style: str = "", indent: int = 0) -> Iterator[str]:
        for line in _wrap(visible(text), self.width, " " * indent):
            yield self._paint(line, style)

    def heading(self, columns: Sequence[Column], last_title: str) -> Iterator[str]:
        titles = _align(columns, [column.title for column in columns])
        yield self._paint(titles + last_title * self._has_room(titles), "bold").rstrip()

    def row(
        self, columns: Sequence[Column], cells: Sequence[object], notes: Iterable[Note]
    ) -> Iterator[str]:
        """Notes follow the cells, or go below them where the page is too narrow."""
        start = _align(columns, cells)
        beside = self._has_room(start)
        margin = " " * (cell_len(start) if beside else 4)
        room = self.width and self.width - len(margin)
        lines = [
            self._paint(line, STYLES.get(note.kind, ""))
            for note in notes
            for line in _wrap(visible(str(note)), room, indent=_GAP)
        ]
        yield (start + lines.pop(0) if beside and lines else start).rstrip()
        yield from (margin + line for line in lines)

    def fits(self, columns: Sequence[Column], note: Note) -> bool:
        """Whether a note can stand beside the cells on one line."""
        line = _align(columns, [""] * len(columns)) + visible(str(note))
        return self.width is None or cell_len(line) <= self.width

    def _has_room(self, start: str) -> bool:
        return self.width is None or self.width - cell_len(start) >= _NARROWEST_NOTES

    def _paint(self, text: str, style: str) -> str:
        if not (self.coloured and style):
            return text
        return Style.parse(style).render(text, color_system=ColorSystem.STANDARD)


@lru_cache(maxsize=4096)
def visible(text: str) -> str:
    """Users' text on one line, with its control characters spelled out."""
    return text if text.isprintable() else printable(text).translate(_LINE_BREAKS)


def fit(title: str, cells: Iterable[object], numeric: bool = False) -> Column:
    """A column as wide as the widest of `cells`."""
    return Column(title, max(cell_len(visible(str(cell))) for cell in (title, *cells)), numeric)


def stop_labels(route: Route) -> list[str]:
    """For each position, the stop's id, and its name where that says more."""
    stops = map(route.stop_at, range(route.last_position + 1))
    return [stop.id if stop.name in ("", stop.id) else f"{stop.id} {stop.name}" for stop in stops]


def duration(duration_ms: float) -> str:
    if duration_ms < 1000:
        return f"{duration_ms / 1000:g} s"
    minutes, seconds = divmod(int(duration_ms + 500) // 1000, 60)
    parts = [(minutes // 60, "h"), (minutes % 60, "min"), (seconds, "s")]
    return " ".join(f"{number} {unit}" for number, unit in parts if number)


def because(text: str, reason: str | None) -> str:
    return f"{text}: {reason}" if reason else text


def _align(columns: Sequence[Column], cells: Sequence[object]) -> str:
    parts = []
    for column, cell in zip(columns, cells, strict=True):
        text = "" if cell is None else visible(str(cell))
        padding = " " * (max(column.width, len(column.title)) - cell_len(text))
        parts.append(padding + text if column.numeric else text + padding)
    return _GAP.join(parts) + _GAP


def _wrap(text: str, width: int | None, indent: str = "") -> list[str]:
    """Like `textwrap.wrap`, which counts characters and so overruns with Chinese."""
    if width is None or cell_len(text) <= width:
        return [text]
    longest = max(width - len(indent), 2)
    first, *rest = [part for word in text.split() for part in chop_cells(word, longest)] or [""]
    lines = [first]
    for word in rest:
        if cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(indent + word)
    return lines
