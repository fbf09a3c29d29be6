"""The terminal: results on standard output, and everything else on standard error."""

import re
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from time import monotonic
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from optimizers.evaluator import compiling
from simrun.running import options
from simrun.writing import Document, printable, to_json

WIDTH = 80

_ESTIMATE_EVERY_S = 60
_LONGEST_WORD = 24
_PARTS = re.compile(r"[^/\\:,=]*[/\\:,=]|.+")


def plain(text: object, style: str = "") -> Text:
    """Users' text as it is: no markup is read, and control characters are spelled out."""
    return Text(printable(text), style)


def results(width: int = WIDTH) -> Console:
    """Standard output at a fixed width, so that equal runs print equal bytes."""
    return Console(width=width, markup=False, emoji=False, highlight=False)


def tell(message: object, label: str = "", style: str = "") -> None:
    line = Text.assemble((f"{label}: " if label else "", style), plain(message))
    Console(stderr=True).print(line, soft_wrap=True)


def warn(message: object) -> None:
    tell(message, "warning", "bold yellow")


def print_heading(result: Mapping[str, Any], subject: str) -> None:
    """What a result is of, and the scenario's note."""
    console, reps = results(), f"{result['reps']} replication{'s' * (result['reps'] > 1)}"
    console.print(plain(f"{result['scenario']}, {subject}: {reps}, seed {result['seed']}", "bold"))
    if result["note"]:
        console.print(plain(result["note"]))
    console.print()


def print_rows(
    rows: Sequence[Sequence[str]],
    left: Container[int] = (0,),
    styles: Mapping[str, str] | None = None,
    padding: int = 1,
) -> None:
    """Print a table under its first row. An empty row is a gap, and `styles` go by first cell."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.padding = (0, padding)
    gaps = (len(rows[0]) - 1) * (padding + 1)
    widths = _column_widths([row for row in rows if row], WIDTH - gaps)
    for column, (name, width) in enumerate(zip(rows[0], widths, strict=True)):
        justify: Any = "left" if column in left else "right"
        table.add_column(_wrapped(name, width), justify=justify, overflow="fold", width=width)
    for row in rows[1:]:
        if row:
            table.add_row(*map(_wrapped, row, widths), style=(styles or {}).get(row[0]))
        else:
            table.add_section()
    results(max(WIDTH, sum(widths) + gaps + 2 * padding)).print(table, "")


def _words(text: str) -> list[str]:
    """A long name, such as a path with parameters, counts as its parts."""
    return [
        part
        for word in text.split()
        for part in (_PARTS.findall(word) if cell_len(word) > _LONGEST_WORD else [word])
    ]


def _wrapped(text: str, width: int) -> Text:
    """rich breaks at spaces by itself. A word that is too wide is broken between its parts."""

    def broken(word: re.Match[str]) -> str:
        lines = [""]
        for part in _words(word[0]):
            lines += [""] * (cell_len(lines[-1] + part) > width)
            lines[-1] += part
        return "\n".join(lines)

    return Text(re.sub(r"\S+", broken, printable(text)))


def _column_widths(rows: Sequence[Sequence[str]], room: int) -> list[int]:
    """Narrow the widest columns to fit, but none below its longest word, so that no word breaks."""
    columns = [[printable(cell) for cell in cells] for cells in zip_longest(*rows, fillvalue="")]
    widths = [max(map(cell_len, cells)) or 1 for cells in columns]
    least = [max(map(cell_len, _words(" ".join(cells))), default=1) for cells in columns]
    while sum(widths) > room and (loose := [n for n, w in enumerate(widths) if w > least[n]]):
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def print_note(text: str) -> None:
    if text:
        results().print(plain(text))


def finish(
    found: Document,
    show: Callable[[Document], None] | None,
    cautions: Iterable[str],
    folder: object,
) -> None:
    """End a command: its tables, or JSON if there is no `show`, then warnings and the folder."""
    if show:
        show(found)
    else:
        sys.stdout.write(to_json(found))
    sys.stdout.flush()
    for caution in cautions:
        warn(caution)
    tell(f"Results are in {folder}")


class Bars(options.Progress):
    """Progress bars on a terminal; elsewhere, a line as each stage begins."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def tell(self, message: str) -> None:
        tell(message)

    def stage(self, title: str) -> Callable[[float], None]:
        if self._progress.disable:
            tell(f"{title}...")
        task, began = self._progress.add_task(printable(title), total=1), monotonic()
        told = began

        def update(done: float) -> None:
            nonlocal told
            self._progress.update(task, completed=done)
            if 0 < done < 1 and (now := monotonic()) - told >= _ESTIMATE_EVERY_S:
                told, left_min = now, (now - began) * (1 - done) / done / 60
                tell(f"{title}: {done:.0%} done, about {max(1, left_min):.0f} min to go.")

        return update


@contextmanager
def progress_bars() -> Iterator[Bars]:
    console = Console(file=sys.stderr)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as progress:
        compiling.listeners[:] = [tell]
        try:
            yield Bars(progress)
        finally:
            compiling.listeners.clear()
