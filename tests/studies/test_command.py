import json
import shutil

import pytest

from gyrodyne import studies
from tests.browser import opened
from tests.studies.variations import changed
from tests.support import ROOT, cli

CASES = ROOT / "tests/cases"


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_the_command_prints_what_the_function_returns():
    asked = ["--direction", "-1,2,2", "--momentum-nms", "[1, 0, 0.5]"]
    asked += ["--set", "gyrodynes.2.momentum_nms=3", "--json"]
    done = cli("study", "gyrodynes", CASES / "gyrodynes.toml", *asked)
    study = studies.study_gyrodynes(
        changed(CASES / "gyrodynes.toml", {"gyrodynes.2.momentum_nms": 3}),
        direction=[-1, 2, 2],
        momentum_nms=[1, 0, 0.5],
    )
    assert strict_json(done.stdout) == study.summary


def test_the_table_gives_each_figure_with_its_unit():
    lines = cli("study", "pitch-wheel", "pitch-wheel", "--angle-deg", 2).stdout.splitlines()
    rows = [" ".join(line.split()) for line in lines]
    assert {"Decay by Floquet 0.0210878 per rad", "Tilt to settle within 2 deg"} <= set(rows)
    assert max(map(len, lines)) <= 100


def test_an_infinite_gamma_is_null_in_json():
    done = cli("study", "tether", "tether-chaos", "--set", "tether.attachment_m=[0,0,0]", "--json")
    assert strict_json(done.stdout)["gamma"] is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gyrodynes", "tether-chaos"], "gyrodynes: the scenario has none to study"),
        (["tether", "pitch-wheel"], "tether: the scenario has none to study"),
        (["pitch-wheel", "tether-chaos"], "wheels: the scenario has no pitch wheel"),
        (["gyrodynes", CASES / "gyrodynes.toml", "--direction", "1,2"], "write three numbers"),
        (["pitch-wheel", "pitch-wheel", "--angle-deg", "nan"], "is no angle"),
        (["tether", "tether-chaos", "--html", "nowhere/page.html"], "does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(arguments, cause, tmp_path):
    done = cli("study", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "source", "plots"),
    [
        ("gyrodynes", "tests/cases/gyrodynes.toml", 3),
        ("tether", "configs/tether-chaos.toml", 5),
        ("pitch-wheel", "configs/pitch-wheel.toml", 2),
    ],
)
def test_each_page_draws_its_plots_offline(kind, source, plots, tmp_path, need_tools):
    need_tools("chromium")
    named = shutil.copy(ROOT / source, tmp_path / "R&D <b>.toml")
    done = cli("study", kind, named, "--json", "--html", tmp_path / "page.html")
    with opened(tmp_path / "page.html") as tab:
        assert (tab.errors, tab.requests) == ([], [])
        assert tab.texts("header p, .verdict") == ["R&D <b>", strict_json(done.stdout)["verdict"]]
        assert len(tab.texts(".js-plotly-plot .legend")) == plots
