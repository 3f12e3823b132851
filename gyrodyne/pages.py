"""Writes a page: one HTML file that works offline.

Every string is shown as text, in plots too. Only `markup`, `script` and a plot's `hovertemplate`
or `texttemplate` are taken as code; give those users' text through `data` or `plot_text`.
"""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from astro.errors import InputError
from gyrodyne import __version__

Tone = Literal["good", "warning", "bad", "plain"]

COLOURS = ("#2563eb", "#ea580c", "#059669", "#9333ea", "#dc2626", "#0891b2", "#a16207", "#db2777")
INK, GREY, RULE = "#1e293b", "#94a3b8", "#e2e8f0"

_AXIS = {"gridcolor": RULE, "zerolinecolor": "#cbd5e1", "linecolor": "#cbd5e1"}
_FLAT_AXIS = _AXIS | {"automargin": True, "exponentformat": "power", "title": {"standoff": 8}}
_PLOT_STYLE = {
    "colorway": COLOURS,
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
    "margin": {"l": 56, "r": 20, "t": 36, "b": 44},
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _FLAT_AXIS,
    "yaxis": _FLAT_AXIS,
    "scene": {"xaxis": _AXIS, "yaxis": _AXIS, "zaxis": _AXIS},
}
# The browser itself then refuses any request that would leave the file.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:; worker-src blob:"
)
_DRAW = """
const pageData = JSON.parse(document.getElementById("page-data").textContent);
const pageReady = Promise.all([...document.querySelectorAll("script[data-plot]")].map(source =>
  Plotly.newPlot(source.dataset.plot, {
    ...JSON.parse(source.textContent),
    config: {responsive: true, displaylogo: false, showSendToCloud: false},
  })));
"""
_NUMBER = re.compile(r"[-+]?\.?\d[-+\d.,e ]*%?|-?")


class Page:
    """Parts appear in the order in which they are added."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._parts: list[str] = []
        self._scripts: list[str] = []
        self._data: dict[str, Any] = {}
        self._plots = 0

    def verdict(self, text: str, tone: Tone = "plain") -> None:
        self._parts.append(f'<p class="verdict {escape(tone)}">{escape(text)}</p>')

    def key_figures(self, figures: Mapping[str, Any]) -> None:
        """A row of cards, each a label over its value."""
        cards = "".join(
            f"<div><dt>{escape(label)}</dt><dd>{escape(shown(value))}</dd></div>"
            for label, value in figures.items()
        )
        self._parts.append(f'<dl class="figures">{cards}</dl>')

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def listing(self, summary: str, text: str) -> None:
        """Preformatted text, folded away under its summary."""
        self._parts.append(
            f"<details><summary>{escape(summary)}</summary><pre>{escape(text)}</pre></details>"
        )

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], tones: Sequence[Tone] = ()
    ) -> None:
        """Columns of numbers are set to the right. `tones`, if given, colours each row."""
        cells = [[shown(value) for value in row] for row in rows]
        numeric = numeric_columns(cells)

        def line(tag: str, row: Sequence[str], tone: str) -> str:
            kinds = [' class="number"' if index in numeric else "" for index in range(len(row))]
            inner = "".join(
                f"<{tag}{kind}>{escape(cell)}</{tag}>"
                for kind, cell in zip(kinds, row, strict=True)
            )
            return f'<tr class="{escape(tone)}">{inner}</tr>'

        head = f"<thead>{line('th', header, 'plain')}</thead>" if header else ""
        body = "\n".join(
            line("td", row, tones[index] if tones else "plain") for index, row in enumerate(cells)
        )
        self._parts.append(f'<div class="table"><table>{head}<tbody>{body}</tbody></table></div>')

    def plot(self, figure: Any, caption: str = "") -> str:
        """Add a plotly figure, or a dict of `data` and `layout`. Returns its element's id.

        It is 420 pixels high unless its layout says otherwise. A newline in a label breaks it.
        """
        from plotly.io.json import to_json_plotly

        plot = _as_text(json.loads(to_json_plotly(figure)))
        layout = plot.setdefault("layout", {})
        layout["template"] = {"layout": _PLOT_STYLE}
        self._plots += 1
        name, height = f"plot-{self._plots}", int(layout.pop("height", 420))
        below = f"<figcaption>{escape(caption)}</figcaption>" if caption else ""
        self._parts.append(
            f'<figure><div id="{name}" style="height:{height}px"></div>{below}</figure>\n'
            f'<script type="application/json" data-plot="{name}">{_embedded(plot)}</script>'
        )
        return name

    def markup(self, trusted_html: str) -> None:
        self._parts.append(trusted_html)

    def data(self, name: str, value: Any) -> None:
        """Give the page's scripts `pageData[name]`. Arrays become lists, and NaN null."""
        self._data[name] = json_ready(value)

    def script(self, trusted_code: str) -> None:
        """Run JavaScript, in a scope of its own, once the plots are drawn."""
        self._scripts.append(f"<script>pageReady.then(() => {{\n{trusted_code}\n}});</script>")

    def html(self) -> str:
        style = files("gyrodyne").joinpath("pages.css").read_text(encoding="utf-8")
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{escape(self._title)}</title>\n<link rel="icon" href="data:,">',
            f"<style>\n{style}</style>\n</head>\n<body>\n<main>",
            f"<header><h1>{escape(self._title)}</h1><p>{escape(self._subtitle)}</p></header>",
            *self._parts,
            f"<footer>gyrodyne {__version__}</footer>\n</main>",
            f'<script type="application/json" id="page-data">{_embedded(self._data)}</script>',
        ]
        if self._plots:
            from plotly.offline import get_plotlyjs

            lines.append(f"<script>{get_plotlyjs()}</script>")
        return "\n".join([*lines, f"<script>{_DRAW}</script>", *self._scripts, "</body></html>\n"])

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the whole page or nothing. An older page is replaced; no other file is."""
        target = check_page_path(path).resolve()
        draft = target.with_name(f".page-{os.getpid()}.part")
        try:
            draft.write_text(self.html(), encoding="utf-8", errors="replace")
            draft.replace(target)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        finally:
            if draft.exists():
                draft.unlink()


def check_page_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a bad place for a page. Call it before long work, too."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"{target}: is a folder. Name a file, such as {target / 'page.html'}.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{target}: the folder {target.parent} does not exist. Create it first.")
    if os.path.exists(target) and target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target}: exists and is not a page. Choose a name that ends in .html.")
    return target


def shown(value: Any, digits: int = 6) -> str:
    """A value as a table shows it."""
    value = json_ready(value)
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(shown(item, digits) for item in value) or "-"
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def numeric_columns(cells: Sequence[Sequence[str]]) -> set[int]:
    columns = enumerate(zip(*cells, strict=True))
    return {index for index, column in columns if all(map(_NUMBER.fullmatch, column))}


def json_ready(value: Any) -> Any:
    """A copy in JSON's own types. What is not finite becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plot_text(text: str) -> str:
    """Users' text for a `hovertemplate`, which is the one label that `Page.plot` leaves alone."""
    return _label(text).replace("%{", "&#37;{")


def _label(text: str) -> str:
    return escape(text, quote=False).replace("\n", "<br>")


def _as_text(node: Any) -> Any:
    """Plotly reads links and other tags in any label, so escape all but its own templates."""
    if isinstance(node, dict):
        return {
            key: item if key.endswith("template") else _as_text(item) for key, item in node.items()
        }
    if isinstance(node, list):
        return [_as_text(item) for item in node]
    return _label(node) if isinstance(node, str) else node


def _embedded(value: Any) -> str:
    """JSON that cannot close the script element around it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
