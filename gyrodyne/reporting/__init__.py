"""A log's report: the verdict, a view of the vehicle, and plots of whatever it has."""

from importlib.resources import files

from gyrodyne.logs.overview import scenario_text
from gyrodyne.pages import Page
from gyrodyne.reporting.envelopes import trace_envelopes
from gyrodyne.reporting.panels import choose_panels
from gyrodyne.reporting.plots import add_plots
from gyrodyne.reporting.scene import add_scene
from gyrodyne.reporting.verdict import add_summary, add_verdict, subtitle
from telemetry.reader import Log, contents_of


def build_report(log: Log) -> Page:
    panels = choose_panels(log)
    traces = [trace for panel in panels for trace in panel.traces]
    trace_envelopes(log, traces)
    for topic in set(log) - {trace.topic for trace in traces}:
        for _ in log.chunks(topic):  # So that the verdict knows of all damage.
            pass
    page = Page(str(contents_of(log).header.get("name", "Log")), subtitle(log))
    page.markup(f"<style>{_resource('report.css')}</style>")
    add_verdict(page, log)
    if add_scene(page, log):
        page.script(_resource("scene.js"))
    add_plots(page, log, panels)
    page.script(_resource("linking.js"))
    add_summary(page, log)
    if log.scenario:
        page.listing("Scenario, with every default", scenario_text(log.scenario))
    return page


def _resource(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
