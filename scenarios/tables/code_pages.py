"""Guess the code page of text that is not Unicode, unless the user has named it.

A few stop names are too little for statistical detection, so the commonest cases are told by their
shape: accents stand alone among ASCII letters, Cyrillic words keep one case after their first
letter, Korean names use plain syllables, and Chinese comes in runs of common characters.
"""

import codecs
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import permutations, product

from scenarios.checks.messages import show
from sim import InputError

CHECK_ENCODING = "If the file was read in the wrong code page, name the right one with --encoding."

_OTHERS = ["gb18030", "big5", "cp932", "cp949", "cp1251", "cp1250", "cp1252"]
_USUAL = [*reversed(_OTHERS), "cp1254", "cp1257", "cp1253", "iso8859-2", "koi8-r", "cp866"]
_UNLIKE_ACCENTS = re.compile(rb"[\x80-\xff]{4}|(?<![a-z\x80-\xff])[\x80-\xff]{2}(?![a-z\x80-\xff])")
_CYRILLIC = "\u0410-\u044f\u0401\u0451\u0404\u0454\u0406\u0456\u0407\u0457\u040e\u045e\u0490\u0491"
_CYRILLIC_WORD = re.compile(f"[{_CYRILLIC}]+")
_CYRILLIC_VOWEL = re.compile("[\u0430\u0435\u0438\u043e\u0443\u044b\u044d\u044e\u044f\u0451\u0456]")
_NOT_IN_CYRILLIC_TEXT = re.compile(f"[^\x00-\x7f{_CYRILLIC}\xa0\xab\xbb\u2013-\u201e\u2116]")
# A consonant that is not tense, a vowel, and none or one of the six usual final consonants.
_PLAIN_SYLLABLE = re.compile(
    "[\u1100\u1102\u1103\u1105-\u1107\u1109\u110b\u110c\u110e-\u1112][\u1161-\u1163\u1165-\u116a"
    "\u116c-\u116f\u1171-\u1175][\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)
_LEAST_SYLLABLES = 4

_named: ContextVar[str | None] = ContextVar("encoding", default=None)


def encoding_name(value: object) -> str:
    with suppress(LookupError, ValueError, TypeError):
        if b"stop_id,1".decode(str(value)) == "stop_id,1":
            return codecs.lookup(str(value)).name
    raise InputError(
        f"{show(value)} is not a code page. Give one such as cp1251, cp949 or gbk. UTF-8, UTF-16 "
        "and UTF-32 are recognized without it."
    )


@contextmanager
def using_encoding(name: str | None) -> Iterator[None]:
    """Inside, files that are not Unicode are read in this code page. None changes nothing."""
    token = _named.set(name or _named.get())
    try:
        yield
    finally:
        _named.reset(token)


def named_encoding() -> str | None:
    return _named.get()


def likeliest_code_page(data: bytes) -> str | None:
    if not _UNLIKE_ACCENTS.search(data) and decodes(data, "cp1252"):
        return "cp1252"
    cyrillic = {page: _cyrillic_score(data, page) for page in ("cp1251", "koi8-r", "cp866")}
    if any(cyrillic.values()):
        return max(cyrillic, key=lambda page: cyrillic[page])
    if _is_korean(data):
        return "cp949"
    high_bytes = sum(map(len, re.findall(rb"[\x80-\xff]+", data)))
    common_characters = data.decode("gb2312", errors="ignore").encode("gb2312")
    if len(data) - len(common_characters) <= high_bytes / 8 and decodes(data, "gb18030"):
        return "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_OTHERS).best()
    return best.encoding if best else None


def mistaken_code_pages(
    texts: Iterable[str], is_known: Callable[[str], object]
) -> tuple[str, str] | None:
    """Find the code pages to write and to read in that turn most of the texts into known ones."""
    found = Counter[tuple[str, str]]()
    for (written, read), text in product(permutations(_USUAL, 2), texts):
        with suppress(UnicodeError):
            if is_known(text.encode(written).decode(read)):
                found[written, read] += 1
    return found.most_common(1)[0][0] if found else None


def decodes(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeDecodeError):
        data.decode(encoding)
        return True
    return False


def _cyrillic_score(data: bytes, encoding: str) -> int:
    """0 unless the text reads as Cyrillic words. Vowels and small letters make it likelier."""
    text = data.decode(encoding, errors="replace")
    words = {word for word in _CYRILLIC_WORD.findall(text) if len(word) > 2}
    sound = [
        word
        for word in words
        if (word[1:].islower() or word.isupper()) and _CYRILLIC_VOWEL.search(word.lower())
    ]
    if _NOT_IN_CYRILLIC_TEXT.search(text) or len(sound) < 0.75 * len(words):
        return 0
    letters = "".join(sound)
    is_enough = len(letters) > 6 or any(map(str.istitle, sound))
    return is_enough * (
        2 * len(_CYRILLIC_VOWEL.findall(letters.lower())) + sum(map(str.islower, letters))
    )


def _is_korean(data: bytes) -> bool:
    """Under a third of Chinese characters would be read as plain syllables."""
    letters = {each for each in set(data.decode("cp949", errors="replace")) if not each.isascii()}
    syllables = [each for each in letters if "\uac00" <= each <= "\ud7a3"]
    plain = sum(bool(_PLAIN_SYLLABLE.fullmatch(unicodedata.normalize("NFD", s))) for s in syllables)
    others = sum(each.isalpha() or each == "\ufffd" for each in letters) - len(syllables)
    is_plain = plain >= max(_LEAST_SYLLABLES, 0.75 * len(syllables))
    return is_plain and others <= len(syllables) / 20
