"""One HTML file that needs no network: a lead, key figures, and sections of charts and tables."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jinja2 import Environment, StrictUndefined, Template

from simrun.report.style import BASE_LAYOUT, Chart

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

CHART_HEIGHT_PX = 360

_SCRIPT_MARK = "<plotly.js>"  # escaped text never holds it


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


class Table(NamedTuple):
    """The first column names the rows. A row of one cell is a heading for the rows below it."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Section(NamedTuple):
    """Two `half` sections in a row stand side by side on a wide screen."""

    title: str
    text: str = ""
    figure: "Chart | Figure | None" = None
    table: Table | None = None
    half: bool = False
    playback: Sequence[Any] = ()


def write_page(
    path: Path,
    *,
    title: str,
    lead: str,
    notes: Sequence[str] = (),
    tiles: Sequence[Tile] = (),
    sections: Sequence[Section],
) -> None:
    """All text is escaped here, except inside figures: pass users' text there through `label`."""
    page = _template().render(
        title=title,
        lead=lead,
        notes=[note for note in notes if note],
        tiles=tiles,
        playback_script=_own_file("playback.js"),
        sections=[section._replace(figure=_styled(section.figure)) for section in sections],
    )
    head, _, body = page.encode("utf-8", "replace").partition(_SCRIPT_MARK.encode())
    with path.open("wb") as file:
        file.writelines([head, _plotly_script(), body])


def _styled(figure: "Chart | Figure | None") -> Chart | None:
    if figure is None:
        return None
    chart = figure if isinstance(figure, dict) else figure.to_dict()
    layout = {"height": CHART_HEIGHT_PX, **chart.get("layout", {})}
    return {"data": chart["data"], "layout": layout | {"template": {"layout": BASE_LAYOUT}}}


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": _as_list}
    return environment.from_string(_own_file("page.html"))


def _own_file(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _as_list(array: Any) -> Any:
    return array.tolist()


def _plotly_script() -> bytes:
    return files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
