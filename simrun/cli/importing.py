"""What the importing commands share: what they print, and how they ask for more flags."""

import io
import shlex
import tempfile
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from scenarios.checks.messages import FlagsNeeded
from scenarios.tables.columns import RowFilter
from sim import InputError
from simrun.cli.terminal import plain, print_rows, results, tell

_MOST_TRIALS = 6


def print_reading(rows: RowFilter, figures: Iterable[tuple[str, str]], *remarks: str) -> None:
    """Print the columns that were used, the rows left out for each reason, and the `figures`."""
    columns = ", ".join(f"{role}={name}" for role, name in rows.table.roles.items())
    results().print(plain(f"Columns: {columns}"), *remarks, "", sep="\n")
    left_out = (
        (f"  {why}", f"{len(lines):,}") for why, lines in rows.left_out.items() if len(lines)
    )
    print_rows([("Rows read", f"{len(rows.kept):,}"), *left_out, *figures])


def tell_where(out: Path, flags: str = "") -> None:
    path = shlex.quote(str(out / "scenario.toml"))
    tell(f"The scenario is in {out}. Run it with: simrun --scenario {path} {flags}".rstrip())


def tell_all_needs(
    first: FlagsNeeded, arguments: Sequence[str], invoke: Callable[[list[str]], object]
) -> None:
    """Try the likeliest flags in a temporary folder, to report every problem at once."""
    problems: list[InputError] = [first]
    flags: list[str] = []
    while isinstance(last := problems[-1], FlagsNeeded) and last.flags:
        flags += last.flags
        if not last.is_whole or len(problems) > _MOST_TRIALS:
            break
        following = _trial([*arguments, *flags], invoke)
        if following is None:
            break
        if str(following) == str(last) or getattr(following, "flags", ())[:1] == last.flags[:1] == (
            "--stop-numbers",
        ):
            del flags[-len(last.flags) :]
            break
        problems.append(following)
    for problem in problems:
        tell(problem, "error", "bold red")
    if flags:
        tell(shlex.join(["simrun", *arguments, *flags]), "Check these guesses, and try", "bold")


def _trial(arguments: list[str], invoke: Callable[[list[str]], object]) -> InputError | None:
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        try:
            invoke([*arguments, "--out", folder])
        except InputError as error:
            return error
        except SystemExit:
            pass
    return None
