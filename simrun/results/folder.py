"""Where results go. Files are made aside and moved in at the end, so a failure loses nothing."""

import itertools
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from sim import InputError

RUNS = Path("runs")


@contextmanager
def result_folder(
    out: Path | None,
    label: str,
    names: Sequence[str],
    *,
    force: bool = False,
    inputs: Collection[Path] = (),
) -> Iterator[tuple[Path, Path]]:
    """Yield the folder, and a place in which to write its files.

    `names` are all that this kind of result can hold. The last is moved in last, and so marks
    a folder as complete. Other files in the folder are left alone.
    """
    try:
        existed = out is not None and out.exists()
        if out is not None:
            check_folder(out, names, force, inputs)
            out.mkdir(parents=True, exist_ok=True)
        folder = out or _new_folder(label)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    except OSError as error:
        raise cannot_write(out or RUNS, error) from None
    try:
        yield folder, staging
        if not force:
            _refuse_to_replace(folder, names)  # another run may have finished meanwhile
        _move_in(staging, folder, names)
    except OSError as error:
        raise cannot_write(folder, error) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if not existed:
            with suppress(OSError):
                folder.rmdir()  # only if it is empty


def _new_folder(label: str) -> Path:
    slug = re.sub(r"[^\w-]+", "-", label).strip("-")[:60]
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{slug}"
    RUNS.mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = RUNS / (stem if number == 1 else f"{stem}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def check_folder(out: Path, names: Sequence[str], force: bool, inputs: Collection[Path]) -> None:
    """Refuse a folder in which results would replace something that the user wants."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file. Give --out a folder.")
    sources = {path.resolve() for path in inputs}
    for name in names:
        target = (out / name).resolve()
        if any(source.is_relative_to(target) for source in sources):
            raise InputError(
                f"{out / name}: is an input of this run, and the results would replace it. "
                "Give --out another folder."
            )
    if not force:
        _refuse_to_replace(out, names)


def _refuse_to_replace(folder: Path, names: Sequence[str]) -> None:
    if present := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"{folder}: already holds results ({present[-1]}). "
            "Give --out another folder, or add --force to replace them."
        )


def _move_in(staging: Path, folder: Path, names: Sequence[str]) -> None:
    for name in reversed(names):
        (folder / name).unlink(missing_ok=True)
    for name in names:
        if (staging / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(folder / name)


def cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: results cannot be written here ({error.strerror or error}). "
        "Make room, or give --out another folder."
    )
