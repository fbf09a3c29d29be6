"""Figures for papers, drawn by matplotlib with no screen and no browser."""

import io
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from sim import InputError, InputWarning
from sim.model.route import Stop

DOTS_PER_INCH = 200

_UNDATED: dict[str, dict[str, Any]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
# The same ids each time, fonts that journals accept, and room for very long lines.
_SETTINGS: Any = {"svg.hashsalt": "simrun", "pdf.fonttype": 42, "agg.path.chunksize": 20_000}
_MAIN_FONT = "DejaVu Sans"  # it comes with matplotlib
_CJK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Noto Sans SC", "Source Han Sans SC"),
    *("WenQuanYi Micro Hei", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("PingFang SC", "Hiragino Sans GB", "Arial Unicode MS", "Microsoft YaHei", "SimHei"),
)
_FONT_ADVICE = "Install a font that has them, such as Noto Sans CJK."


def new_figure(width_in: float = 9.0, height_in: float = 5.0) -> Figure:
    """An empty figure that lays itself out. Add axes with its ``subplots``."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def check_target(path: Path, force: bool) -> None:
    """Refuse a path that `save_figure` would refuse, before the work of drawing."""
    if path.suffix.lower() not in _UNDATED:
        raise InputError(f"{path}: unknown kind of picture. End the name with .png, .svg or .pdf.")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give --out the name of a file.")
    if path.exists() and not force:
        raise InputError(f"{path}: exists. Give --out another name, or add --force to replace it.")


def save_figure(figure: Figure, path: Path, force: bool = False) -> None:
    """Write PNG, SVG or PDF, by the suffix. All text is drawn as it is, never as mathematics."""
    suffix, picture = path.suffix.lower(), io.BytesIO()
    try:
        check_target(path, force)
        _make_text_plain(figure)
        with (
            matplotlib.rc_context(_SETTINGS),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("ignore", "Glyph .* missing")  # said once already
            figure.savefig(picture, format=suffix[1:], dpi=DOTS_PER_INCH, metadata=_UNDATED[suffix])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(picture.getvalue())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Give --out another place."
        ) from None


def stop_labels(stops: Sequence[Stop]) -> list[str]:
    """The stops' names; or their ids, with a warning, if no installed font can draw the names."""
    for stop in stops:
        if not _can_draw(stop.name):
            message = f"no font has the letters of {stop.name!r}, so stops are shown by their ids."
            warnings.warn(f"{message} {_FONT_ADVICE}", InputWarning, stacklevel=2)
            return [stop.id for stop in stops]
    return [stop.name for stop in stops]


def _make_text_plain(figure: Figure) -> None:
    for axes in figure.axes:  # ticks are made on demand, so ask for them
        axes.get_xticklabels()
        axes.get_yticklabels()
    for text in figure.findobj(Text):
        words = text.get_text()
        if not words.startswith(r"$\mathdefault"):  # matplotlib's own powers of ten
            text.set_parse_math(False)
        if not _letters(_MAIN_FONT).issuperset(words):
            text.set_fontfamily(_fonts())
            if not _can_draw(words):
                message = f"no font has the letters of {words!r}, so they are drawn as boxes."
                warnings.warn(f"{message} {_FONT_ADVICE}", InputWarning, stacklevel=3)


def _can_draw(text: str) -> bool:
    missing = set(text) - _letters(_MAIN_FONT)
    return not missing or not missing.difference(*map(_letters, _fonts()))


@cache
def _fonts() -> list[str]:
    """The main font, and then those to fall back on."""
    manager = font_manager.fontManager
    # matplotlib lists the fonts once and for ever, and so misses any installed since.
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    installed = set(manager.get_font_names())
    return [_MAIN_FONT, *(name for name in _CJK_FONTS if name in installed)]


@cache
def _letters(family: str) -> frozenset[str]:
    font = font_manager.get_font(font_manager.findfont(family))
    return frozenset(map(chr, font.get_charmap())) | {"\n"}
