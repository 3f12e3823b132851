import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrodyne
from gyrodyne import InputError, Log, logs
from gyrodyne.reporting import build_report
from gyrodyne.reporting.envelopes import MOST_POINTS_A_TRACE, Trace, trace_envelopes
from telemetry.events import Event
from tests.browser import opened
from tests.logs.making import blocks_of, flipped, made_log, saved, slew_bytes, slewing
from tests.support import ROOT, cli, scenario

pytestmark = pytest.mark.filterwarnings("ignore:.*(cut short|damaged|missing)")
PLOTS = "[...document.querySelectorAll('.js-plotly-plot')]"
PICTURE = "document.getElementById('scene').toDataURL()"
MOVE = "time.value = {}; time.dispatchEvent(new Event('input')); clock.textContent"


def text_of(log):
    """The page without its scripts."""
    return "".join(build_report(log)._parts)


def envelope(times, values, **header):
    log = Log(made_log({"t": {"time_s": times, "a": values}}, header=header))
    trace_envelopes(log, [trace := Trace("t", "a", lambda rows: rows["a"])])
    return trace


def test_spikes_of_one_sample_in_a_million_survive_at_their_own_times():
    values = np.random.default_rng(1).uniform(-1, 1, 1_200_000)
    spikes = {3: 9.0, 654_321: -7.5, 654_322: 8.0, 1_199_998: 4.0}
    values[list(spikes)] = list(spikes.values())
    trace = envelope(np.arange(len(values)), values)
    assert spikes.items() <= dict(zip(trace.times, trace.values, strict=True)).items()
    assert len(trace.times) < 1.01 * MOST_POINTS_A_TRACE


def test_a_line_breaks_at_a_gap_but_not_at_another_columns_sample():
    times = np.r_[0:10, 100:110]
    trace = envelope(times, np.where(times % 2, np.nan, 1), imported={})
    assert trace.times[np.isnan(trace.values)].tolist() == [54]


def test_a_report_shows_only_what_the_vehicle_has():
    bare, full = text_of(gyrodyne.run(scenario()).log), text_of(Log(slew_bytes()))
    for title in ("Wheel speed", "Dipole", "Pointing error"):
        assert (title in bare, title in full) == (False, True)
    assert not any(title in full for title in ("Tether", "Gimbal", "Loop", "Modal", "Other"))


def test_a_users_own_telemetry_is_plotted():
    def law(inputs):
        inputs.log(effort_nm=inputs.time_s)

    assert "controller: effort" in text_of(gyrodyne.run(slewing(), controller=law).log)


@pytest.mark.parametrize(
    ("limit", "words"), [(100, 'good">The run completed'), (0.1, 'bad">The run missed 1 of 1')]
)
def test_the_verdict_follows_the_requirements(limit, words):
    made = slewing(requirements=[{"max_rate_deg_s": limit}])
    assert words in text_of(gyrodyne.run(made).log)


def test_a_failed_run_leads_with_its_cause():
    event = Event(4.5, "plant", "diverged", "The state is not finite.", "error")
    text = text_of(Log(made_log({"truth": {"time_s": [0]}}, [event], summary={"status": "failed"})))
    assert 'bad">The run failed at 4.5 s: The state is not finite.' in text


def test_a_damaged_log_says_what_its_report_lacks():
    content = slew_bytes()
    text = text_of(Log(flipped(content, blocks_of(content, topic="sensors")[0].rows_at)[:-900]))
    assert all(part in text for part in ("does not tell how", "sensors is damaged", "Body rate"))


def test_a_log_with_only_a_header_has_a_report():
    assert "does not tell how" in text_of(Log(slew_bytes()[: blocks_of(slew_bytes())[0].rows_at]))


def test_a_what_ifs_report_says_that_it_is_open_loop():
    text = text_of(logs.replay(Log(slew_bytes()), {"fsw.control.damping_ratio": 0.5}).log)
    assert all(part in text for part in ("Open-loop", "damping_ratio = 0.5", "as estimated"))


def test_a_report_never_replaces_its_log(tmp_path):
    with pytest.raises(InputError, match="not a page"):
        logs.report(path := saved(tmp_path, slew_bytes()), path)


@pytest.mark.slow
def test_the_page_works_offline_with_a_slider_and_linked_plots(tmp_path, need_tools):
    need_tools("chromium")
    assert cli("report", saved(tmp_path, slew_bytes()), tmp_path / "r.html").returncode == 0
    with opened(tmp_path / "r.html") as tab:
        first = tab.evaluate(PICTURE)
        assert tab.evaluate(MOVE.format(250)) == "250 s"
        assert tab.evaluate(PICTURE) != first
        tab.evaluate(f"Plotly.relayout({PLOTS}[1], {{'xaxis.range': [20, 90]}}).then(() => 0)")
        ranges = tab.evaluate(f"{PLOTS}.map(plot => plot.layout.xaxis.range)")
        assert len(ranges) > 4
        assert all(each == [20, 90] for each in ranges)
        drawn = tab.evaluate(f"{PLOTS}[2]._fullData.map(trace => Math.max(...trace.y))")
        fastest = Log(slew_bytes())["truth"]["wheel_1_speed_rad_s"].max() * 30 / np.pi
        assert (drawn[0], drawn[-1]) == pytest.approx((fastest, 6000))
        assert (tab.errors, tab.requests) == ([], [])


@pytest.mark.slow
def test_users_text_stays_text_in_the_page(tmp_path, need_tools):
    need_tools("chromium")
    text = "</script><img src=x onerror=alert(1)><a href='x'>%{y}</a>"
    attitude = {"time_s": [0, 1], "q_w": [1, 1]} | {f"q_{axis}": [0, 0] for axis in "xyz"}
    topics = {"truth": attitude, text: {"time_s": [0, 1], text: [1, 2], "b": [2, 1]}}
    header = {"name": text, "imported": {"files": [text], "frames": {"truth": text}}}
    log = Log(made_log(topics, [Event(0, text, "mode", text)], header, {text: text}))
    logs.report(log, tmp_path / "r.html")
    with opened(tmp_path / "r.html") as tab:
        assert tab.texts("h1") == [text]
        assert text in tab.texts(".legendtext")
        assert tab.texts("main img, main a[href='x'], svg a") == []
        assert (tab.errors, tab.requests) == ([], [])


def test_the_view_hangs_a_tether_towards_the_earth_and_bends_a_boom_as_logged():
    cases = {
        name: gyrodyne.load(ROOT / f"tests/cases/{name}.toml") for name in ("tether", "flexible")
    }
    cases["tether"]["run.duration_s"] = 5
    hanging, bending = (gyrodyne.run(case).log for case in cases.values())
    view = build_report(hanging)._data["scene"]
    inertial = Rotation.from_quat(view["q"][0], scalar_first=True).apply(view["tether"]["ends"][0])
    np.testing.assert_allclose(view["orbit"][0] @ inertial, [60, -40, 3000.3], atol=1)
    view = build_report(bending)._data["scene"]
    tip_x = np.array(view["bends"])[:, 0, 0] / view["magnified"]
    np.testing.assert_allclose(tip_x, bending["truth"]["mode_1_m"], atol=1e-4 / view["magnified"])
