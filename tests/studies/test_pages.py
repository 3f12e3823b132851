import numpy as np
import plotly.graph_objects as go
import pytest

from gyrodyne import InputError
from gyrodyne.pages import Page, json_ready, plot_text
from tests.browser import opened

AWKWARD = '</script><b>R&D</b> <a href="x">50%{y}</a> &lt; é'


@pytest.mark.slow
def test_users_text_stays_text_everywhere_on_a_page_that_needs_no_network(tmp_path, need_tools):
    need_tools("chromium")
    page = Page(AWKWARD, AWKWARD)
    page.verdict(AWKWARD, "good")
    page.key_figures({AWKWARD: AWKWARD})
    page.heading(AWKWARD)
    page.listing(AWKWARD, AWKWARD)
    page.table([AWKWARD], [[AWKWARD]], ["bad"])
    hover = f"{plot_text(AWKWARD)}<extra></extra>"
    bars = go.Bar(x=[AWKWARD], y=np.ones(1), name=AWKWARD, showlegend=True, hovertemplate=hover)
    name = page.plot(go.Figure(bars, {"yaxis": {"title": {"text": AWKWARD}}}), AWKWARD)
    page.markup('<output id="echo"></output>')
    page.data("words", [AWKWARD, np.nan])
    page.script('document.getElementById("echo").textContent = pageData.words.join("");')
    page.write(tmp_path / "page.html")
    with opened(tmp_path / "page.html") as tab:
        tab.evaluate(f"Plotly.Fx.hover('{name}', [{{curveNumber: 0, pointNumber: 0}}])")
        places = "title, h1, header p, .verdict, dt, dd, h2, summary, pre, th, td, figcaption"
        assert tab.texts(f"{places}, output") == [AWKWARD] * 13
        assert tab.texts(".legendtext, .ytitle, .xtick text, .hovertext .nums") == [AWKWARD] * 4
        assert (tab.errors, tab.requests) == ([], [])


@pytest.mark.slow
def test_the_browser_reports_a_script_that_fails(tmp_path, need_tools):
    need_tools("chromium")
    page = Page("Broken")
    page.markup("<script>noSuchFunction()</script>")
    page.write(tmp_path / "page.html")
    with opened(tmp_path / "page.html") as tab:
        assert "noSuchFunction" in tab.errors[0]


def test_the_plotting_library_is_inlined_once_and_only_when_there_is_a_plot():
    page = Page("Plots")
    assert "* plotly.js v" not in page.html()
    for _ in range(2):
        page.plot({"data": [{"y": np.array([1.0, np.nan])}]})
    assert page.html().count("* plotly.js v") == 1


def test_a_page_replaces_an_older_page_but_no_other_file(tmp_path):
    for title in ("First", "Second"):
        Page(title).write(tmp_path / "page.html")
    assert "<h1>Second" in (tmp_path / "page.html").read_text()
    (tmp_path / "mine.toml").write_text("kept")
    for name, cause in [
        ("mine.toml", "not a page"),
        ("", "is a folder"),
        ("a/b.html", "not exist"),
    ]:
        with pytest.raises(InputError, match=cause):
            Page("Third").write(tmp_path / name)
    assert (tmp_path / "mine.toml").read_text() == "kept"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.toml", "page.html"]


def test_numbers_that_json_lacks_become_null():
    assert json_ready({"a": (np.array([1.0, np.inf]), np.nan)}) == {"a": [[1.0, None], None]}
