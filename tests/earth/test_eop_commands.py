import csv
import json
import tomllib

import pytest

from astro.eop.upload import EarthRotationSettings
from gyrodyne import eop
from tests.browser import opened
from tests.earth.eop_files import c04_lines, saved
from tests.support import cli


def test_forecast_writes_a_row_a_day_from_the_day_after_the_origin(tmp_path):
    arguments = "--origin", "2016-12-01", "--days", 40, "--model", "harmonic", "--integrate-ut1"
    assert cli("eop", "forecast", *arguments, tmp_path / "out.csv").returncode == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    expected = eop.forecast("2016-12-01", 40, model=eop.Harmonic(integrate_ut1=True))
    assert [int(row["mjd"]) for row in rows] == list(range(57724, 57764))
    assert rows[0]["date"] == "2016-12-02"
    for name in set(expected.dtype.names) - {"date"}:
        assert [float(row[name]) for row in rows] == pytest.approx(expected[name], rel=1e-11)


def test_fit_writes_an_upload_that_a_scenario_takes(tmp_path):
    done = cli("eop", "fit", "--origin", "2020-01-01", "--upload", "up.toml", cwd=tmp_path)
    assert "annual prograde" in done.stdout
    table = tomllib.loads((tmp_path / "up.toml").read_text())["fsw"]["earth_rotation"]
    assert table["coefficients"] == eop.fit("2020-01-01").upload()
    assert EarthRotationSettings.model_validate(table).coefficients.origin.year == 2020


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["forecast", "--origin", "1900-01-01", "out.csv"], "outside the data"),
        (["forecast", "--data", "eop.csv", "eop.csv"], "is also an input"),
        (["forecast", "mine.toml"], "already exists"),
        (["fit", "--upload", "mine.toml"], "not just an upload"),
        (["fit", "--shared-amplitudes"], "Add --model harmonic"),
    ],
)
def test_bad_input_exits_with_2_and_changes_no_file(tmp_path, arguments, words):
    saved(tmp_path / "eop.csv", c04_lines("2020-01-01", "2020-01-05"))
    saved(tmp_path / "mine.toml", ["[run]"])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = cli("eop", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
def test_score_reports_the_periods_apart_and_draws_its_plots(tmp_path, need_tools):
    span = "--first", "2014-11-01", "--last", "2015-01-01"
    done = cli("eop", "score", *span, "--horizon", 20, "--json", cwd=tmp_path)
    rows = json.loads(done.stdout)["errors"]
    assert [(row["period"], row["origins"]) for row in rows] == [
        ("2014-2015", 3),
        ("2014", 2),
        ("2015", 1),
    ]
    need_tools("chromium")
    with opened(tmp_path / "eop-score.html") as tab:
        assert tab.errors == []
        assert {"IERS", "Forecast", "Stated"} <= set(tab.texts(".legendtext"))
