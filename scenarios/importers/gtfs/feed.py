"""Stream the tables of a feed from its zip or folder, keeping only the wanted rows."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from scenarios.checks import limits
from scenarios.checks.messages import counted, first_few, show, warn
from scenarios.importers.gtfs.records import split_rows
from scenarios.tables.rows import Columns, Row, check_header, too_many_cells
from scenarios.tables.text import decode, is_plain_utf8, tidy
from sim import InputError

_cell = lru_cache(maxsize=1 << 16)(tidy)  # ids and times recur, and so share their memory
_NEEDED = ("routes.txt", "trips.txt", "stops.txt", "stop_times.txt")
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class _File(NamedTuple):
    place: str
    open: Callable[[], IO[Any]]


class Feed:
    """A feed holds its files under their names in the specification."""

    def __init__(self, path: Path, files: Mapping[str, _File]) -> None:
        self.path = path
        self._files = files

    def __contains__(self, name: str) -> bool:
        return name in self._files

    def rows(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Container[str] | None = None,
    ) -> Iterator[Row]:
        """Yield the rows whose first required column is in `only`. An absent file has none."""
        if (file := self._files.get(name)) is None:
            return
        with _reading(file.place), _open_text(file) as text:
            records = split_rows(text)
            if (header := next(records, None)) is None:
                return
            names = [tidy(cell).casefold().replace(" ", "_") for cell in header[1]]
            place, columns = f"{file.place}, row {header[0]}", Columns(required, optional)
            check_header(place, header[1], names, columns, "GTFS wants the header first,")
            indices = {n: names.index(n) for n in (*required, *optional) if n in names}
            key, width, kept = indices[required[0]], len(names), 0
            broken: list[int] = []
            for line, cells, is_broken in records:
                cells += [""] * (width - len(cells))
                if is_broken:
                    broken.append(line)
                if (only is not None and _cell(cells[key]) not in only) or cells == header[1]:
                    continue
                row = Row(file.place, line, {n: _cell(cells[i]) for n, i in indices.items()})
                if any(map(str.strip, cells[width:])):
                    if only is not None:
                        raise too_many_cells(row, width)
                    warn(f"left out {too_many_cells(row, width)}")
                    continue
                limits.TABLE_ROWS.check(kept := kept + 1, file.place)
                yield row
        if broken:
            warn(
                f"{file.place}: has {counted(broken, 'row', 'with a stray quotation mark')}, which "
                "was taken for text. Correct it if the row belongs to this route."
            )


@contextmanager
def open_feed(path: Path) -> Iterator[Feed]:
    """Open a zip or a folder. The feed may lie in a folder within it."""
    with ExitStack() as stack:
        with _reading(path):
            files = _list_folder(path) if path.is_dir() else _list_zip(path, stack)
        yield Feed(path, _choose_folder(path, files))


def distinct(rows: Iterator[Row]) -> list[Row]:
    """Leave out rows that repeat an earlier one, and say so."""
    first: dict[tuple[str, ...], Row] = {}
    repeats = [row for row in rows if first.setdefault(tuple(row.cells.values()), row) is not row]
    if repeats:
        lines = [row.line for row in repeats]
        warn(f"{repeats[0].source}: left out {counted(lines, 'duplicate row')}.")
    return list(first.values())


def by_id(rows: Iterator[Row], column: str) -> dict[str, Row]:
    """Index rows by an id, which two different rows may not share."""
    found: dict[str, Row] = {}
    for row in distinct(rows):
        if (first := found.setdefault(row.read(column, str), row)) is not row:
            raise row.error(
                f"{column} {show(row.text(column))} is on row {first.line} too, with other "
                "values. Keep one."
            )
    return found


def _list_folder(path: Path) -> dict[PurePosixPath, _File]:
    return {
        PurePosixPath(*file.relative_to(path).parts): _File(str(file), partial(file.open, "rb"))
        for file in [*path.glob("*.*"), *path.glob("*/*.*")]
    }


def _list_zip(path: Path, stack: ExitStack) -> dict[PurePosixPath, _File]:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if not zipfile.is_zipfile(path):
        raise InputError(
            f"{path}: is not a zip file, or is cut off. Give the feed's whole zip, or the "
            "folder that holds its files."
        )
    archive = stack.enter_context(zipfile.ZipFile(path))
    limits.ZIP_MB.check(limits.unpacked_megabytes(archive), path)
    return {
        PurePosixPath(name.replace("\\", "/")): _File(f"{path}/{name}", partial(archive.open, name))
        for name in archive.namelist()
    }


def _choose_folder(path: Path, files: Mapping[PurePosixPath, _File]) -> dict[str, _File]:
    folders: dict[PurePosixPath, dict[str, _File]] = {}
    for name, file in files.items():
        if "__MACOSX" not in name.parts:
            folders.setdefault(name.parent, {})[name.name.lower()] = file
    whole = sorted(folder for folder, names in folders.items() if set(_NEEDED) <= set(names))
    if not whole:
        nearest = max(folders.values(), key=lambda names: len(names.keys() & _NEEDED), default={})
        missing = ", ".join(name for name in _NEEDED if name not in nearest)
        raise InputError(f"{path}: has no {missing}. Give a whole GTFS feed, as a zip or a folder.")
    if len(whole) > 1 and whole[0].parts:
        raise InputError(f"{path}: holds several feeds ({first_few(whole)}). Give one, unpacked.")
    return folders[whole[0]]


@contextmanager
def _reading(place: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_UNREADABLE, ValueError) as error:
        raise InputError(
            f"{place}: cannot be read ({getattr(error, 'strerror', None) or error}). Check its "
            "rights, or fetch the feed again."
        ) from None


def _open_text(file: _File) -> IO[str]:
    """Stream UTF-8, which GTFS asks for. Decode anything else as a table would be."""
    if is_plain_utf8(file.open):
        return io.TextIOWrapper(file.open(), "utf-8-sig")
    with file.open() as stream:
        data = stream.read(limits.FILE_MB.most * limits.MEGABYTE + 1)
    if limits.megabytes(len(data)) > limits.FILE_MB.most:
        raise InputError(
            f"{file.place}: is not plain UTF-8, and at over {limits.FILE_MB.most} MB is too large "
            "to convert. Save it as UTF-8."
        )
    text = decode(Path(file.place), data)
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
