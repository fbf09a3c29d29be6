"""Find a feed's files in a zip or a folder, and open them as text."""

import codecs
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from scenarios.checks import limits
from scenarios.checks.messages import first_few
from scenarios.tables.text import decode
from sim.errors import InputError

_NEEDED = ("routes.txt", "trips.txt", "stops.txt", "stop_times.txt")
_BLOCK = 1 << 20
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class File(NamedTuple):
    place: str
    open: Callable[[], IO[bytes]]


def list_files(path: Path, stack: ExitStack) -> dict[str, File]:
    """The files by their names in the specification. A zip stays open as long as `stack`."""
    with reading(path):
        files = _list_folder(path) if path.is_dir() else _list_zip(path, stack)
    return _choose_folder(path, files)


def _list_folder(path: Path) -> dict[PurePosixPath, File]:
    return {
        PurePosixPath(file.relative_to(path).as_posix()): File(str(file), partial(_open, file))
        for file in [*path.glob("*.*"), *path.glob("*/*.*")]
    }


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _list_zip(path: Path, stack: ExitStack) -> dict[PurePosixPath, File]:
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
        PurePosixPath(name.replace("\\", "/")): File(f"{path}/{name}", partial(archive.open, name))
        for name in archive.namelist()
    }


def _choose_folder(path: Path, files: Mapping[PurePosixPath, File]) -> dict[str, File]:
    folders: dict[PurePosixPath, dict[str, File]] = {}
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
def reading(place: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_UNREADABLE, ValueError) as error:
        raise InputError(
            f"{place}: cannot be read ({getattr(error, 'strerror', None) or error}). Check its "
            "rights, or fetch the feed again."
        ) from None


def open_text(file: File) -> IO[str]:
    """UTF-8, which GTFS asks for, is streamed. Anything else is decoded as a table would be."""
    if _is_plain_utf8(file):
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


def _is_plain_utf8(file: File) -> bool:
    """Whether it is UTF-8 with no control characters, and with lines that fit in memory."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    controls = bytes([*range(0x09), *range(0x0E, 0x20), 0x7F])
    with file.open() as stream:
        try:
            while block := stream.read(_BLOCK):
                decoder.decode(block)
                endless = len(block) == _BLOCK and b"\n" not in block and b"\r" not in block
                if endless or len(block.translate(None, controls)) < len(block):
                    return False
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return False
    return True
