"""Read a text file in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from scenarios.checks import limits
from scenarios.checks.messages import show, warn
from scenarios.tables.code_pages import decodes, likeliest_code_page, named_encoding
from sim import InputError

OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
WORKBOOK_MARKS = (b"PK\x03\x04", OLD_OFFICE_MARK)

_BYTE_ORDER_MARKS = {  # UTF-32 first, because its little-endian mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_BLOCK = 1 << 20
_END_OF_FILE_MARK = "\x1a"
_LEAST_UTF16_NULS, _LEAST_ASCII_SHARE = 8, 0.05


def read_text(path: Path) -> str:
    """Read text with ``\\n`` for line ends, plain spaces and no byte-order mark."""
    return decode(path, read_bytes(path))


def decode(path: Path, data: bytes) -> str:
    """Do as `read_text` does, for bytes that were read already."""
    if data.startswith(WORKBOOK_MARKS):
        raise InputError(f"{path}: is a workbook or an archive, not text. Save it as UTF-8 text.")
    encoding = _marked_encoding(data) or named_encoding() or _guess_code_page(path, data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise _not_text(path, encoding) from None
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n").replace("\u00a0", " ").rstrip(_END_OF_FILE_MARK)
    if control := _CONTROL_CHARACTER.search(text):
        raise InputError(
            f"{path}, line {_line_at(text, control.start())}: is not text: it has the control "
            f"character {show(control[0])}. Remove that, or save the file as plain UTF-8."
        )
    return unicodedata.normalize("NFC", text)


def is_plain_utf8(open_file: Callable[[], IO[bytes]]) -> bool:
    """Test for UTF-8 with no control characters, and with lines that fit in memory."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    controls = bytes([*range(0x09), *range(0x0E, 0x20), 0x7F])
    with open_file() as stream:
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


def has_code_page(path: Path) -> bool:
    """Test whether a file that has been read is text that is not Unicode."""
    if not path.is_file() or is_plain_utf8(lambda: path.open("rb")):
        return False
    data = read_bytes(path)
    return not data.startswith(WORKBOOK_MARKS) and _marked_encoding(data) is None


def tidy(text: str) -> str:
    """Put text on one line, with single spaces and none at the ends."""
    return " ".join(text.replace("\u200b", "").split())


def stream_lines(path: Path) -> Iterator[str] | None:
    """Read a long file of plain UTF-8 a line at a time. Return None for any other file."""

    def lines() -> Iterator[str]:
        with path.open(encoding="utf-8") as file:
            yield from (unicodedata.normalize("NFC", line.replace("\ufeff", "")) for line in file)

    with suppress(OSError, ValueError):  # `read_bytes` says what is wrong
        if path.stat().st_size > _BLOCK and is_plain_utf8(lambda: path.open("rb")):
            return lines()
    return None


def _line_at(text: str, index: int) -> int:
    return text.count("\n", 0, index) + 1


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            most = limits.FILE_MB.most * limits.MEGABYTE
            data = file.read(most + 1) if size <= most else b""  # A pipe has no size.
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Name a readable file.") from None
    limits.FILE_MB.check(limits.megabytes(max(size, len(data))), path)
    return data


def _not_text(path: Path, tried: str | None = None) -> InputError:
    which = f"the encoding {tried}" if tried and tried == named_encoding() else "a known encoding"
    return InputError(f"{path}: is not text in {which}. Save it as UTF-8.")


def _marked_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that the bytes themselves show, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data:
        return _unmarked_utf16(data) or "latin-1"  # any code page will do to refuse the NUL's line
    return "utf-8" if decodes(data, "utf-8") else None


def _unmarked_utf16(data: bytes) -> str | None:
    """UTF-16 has a NUL on the same side of every ASCII character. Damage has few, or runs."""
    surplus = data[1::2].count(0) - data[::2].count(0)
    if abs(surplus) < max(_LEAST_UTF16_NULS, len(data) / 2 * _LEAST_ASCII_SHARE):
        return None
    return "utf-16-le" if surplus > 0 else "utf-16-be"


def _guess_code_page(path: Path, data: bytes) -> str:
    """No file says which code page it is in, so the guess is shown to the user with a sample."""
    _refuse_damaged_utf8(path, data)
    encoding = likeliest_code_page(data)
    if encoding is None:
        raise _not_text(path)
    sample = re.search(r"[^\W\d]*[^\x00-\x7f]+[^\W\d]*", data.decode(encoding, errors="replace"))
    warn(
        f"{path}: is not UTF-8, so it was read as {encoding}, which gives "
        f"{show(sample[0] if sample else '')}. If that is wrong, save the file as UTF-8, or "
        "name its encoding with --encoding in an import, or with the scenario's key encoding."
    )
    return encoding


def _refuse_damaged_utf8(path: Path, data: bytes) -> None:
    """Reading UTF-8 with a stray byte as a code page would garble every sound character in it."""
    text = data.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= 2 * text.count("\ufffd"):
        line = _line_at(text, text.index("\ufffd"))
        raise InputError(
            f"{path}, line {line}: has a byte that is not UTF-8, unlike the rest of the file. "
            "Retype that line, and save the file as UTF-8."
        )
