"""The terminal: results on standard output, and everything else on standard error."""

import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from simrun.running import options
from simrun.writing import Document, printable, to_json

WIDTH = 80

_ESTIMATE_EVERY_S = 60


def plain(text: object, style: str = "") -> Text:
    """Users' text as it is: no markup is read, and control characters are spelled out."""
    return Text(printable(text), style)


def results() -> Console:
    """Standard output at a fixed width, so that equal runs print equal bytes."""
    return Console(width=WIDTH, markup=False, emoji=False, highlight=False)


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
    for column, name in enumerate(rows[0]):
        table.add_column(
            plain(name), justify="left" if column in left else "right", overflow="fold"
        )
    for row in rows[1:]:
        if row:
            table.add_row(*map(plain, row), style=(styles or {}).get(row[0]))
        else:
            table.add_section()
    results().print(table, "")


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
        yield Bars(progress)
