import math
from datetime import date

import numpy as np
import pytest
from scipy.linalg import toeplitz

from astro.eop.kriging import Prediction, Process, System
from astro.eop.tides import tidal_ut1_and_lod_ms
from gyrodyne import InputError, eop
from tests.earth.eop_files import c04, c04_lines, finals_lines, rms, saved

HORIZONS = (10, 30, 90, 365)


def test_the_harmonic_model_fits_the_thesis_intervals_as_an_independent_fit_did():
    fit = eop.fit("2015-12-31", model="harmonic").summary["fit_rms"]
    assert fit == pytest.approx(
        {"x_mas": 12.9, "y_mas": 11.2, "lod_ms": 0.214, "ut1_ms": 15.6}, 0.01
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (11.1, 13.3, 103, 0.519)),
        ({"shared_amplitudes": True, "integrate_ut1": True}, (11.6, 9.8, 37, 0.519)),
    ],
)
def test_the_harmonic_model_forecasts_2016_as_an_independent_fit_did(options, expected):
    rows = eop.forecast("2015-12-31", 366, model=eop.Harmonic(**options))
    _, x, y, ut1_utc, lod = c04("2016-01-01", "2016-12-31")
    spring = slice(121)
    errors = (
        rms(rows["x_mas"] - x),
        rms(rows["y_mas"] - y),
        1e3 * rms((rows["ut1_utc_s"] - ut1_utc)[spring]),
        rms((rows["lod_ms"] - lod)[spring]),
    )
    assert errors == pytest.approx(expected, rel=0.02)


def column(score, period, name):
    return np.array([row[name] for row in score.summary["errors"] if row["period"] == period])


@pytest.mark.slow
def test_the_harmonic_model_scores_as_an_independent_one_did():
    score = eop.score(model="harmonic")
    assert column(score, "2005-2024", "pole_mas") == pytest.approx([30.8, 34.9, 43.5, 52], 0.01)
    assert column(score, "2005-2024", "ut1_ms") == pytest.approx([52.7, 60, 81, 172], 0.01)
    assert column(score, "2005-2024", "ut1_sigma_ms") == pytest.approx([52.7, 60, 81, 172], 0.1)


@pytest.fixture(scope="module")
def default_score():
    return eop.score()


@pytest.mark.parametrize("period", ["2005-2024", "2005-2014", "2015-2024"])
def test_the_default_model_beats_least_squares_with_autoregression(default_score, period):
    """At a year, UT1 is held against last year's drift, which does better than that."""
    assert (column(default_score, period, "pole_mas") < [4.3, 10.6, 25.3, 46.5]).all()
    assert (column(default_score, period, "ut1_ms") < [0.97, 4.6, 18.6, 81]).all()


@pytest.mark.parametrize("quantity", ["pole", "ut1", "lod"])
def test_most_errors_are_within_two_stated_sigmas_in_the_unseen_years(default_score, quantity):
    unit = "mas" if quantity == "pole" else "ms"
    ratio = column(default_score, "2015-2024", f"{quantity}_{unit}") / column(
        default_score, "2015-2024", f"{quantity}_sigma_{unit}"
    )
    assert ((ratio > 0.8) & (ratio < 1.5)).all()
    assert (column(default_score, "2015-2024", f"{quantity}_within_2_sigma") > 0.8).all()


def test_a_score_is_the_rms_of_its_forecasts_errors():
    score = eop.score("2016-10-15", "2016-12-01", horizons=[45])
    errors = []
    for origin, target in (("2016-11-01", "2016-12-16"), ("2016-12-01", "2017-01-15")):
        row, (_, x, y, ut1_utc, _) = eop.forecast(origin, 45)[-1], c04(target, target)
        errors.append((math.hypot(row["x_mas"] - x, row["y_mas"] - y), row["ut1_utc_s"] - ut1_utc))
    (row,) = score.summary["errors"]
    assert (row["pole_mas"], row["ut1_ms"] / 1e3) == pytest.approx(
        list(map(rms, np.transpose(errors)))
    )


def test_a_score_counts_only_the_origins_whose_truth_is_known(tmp_path):
    data = saved(tmp_path / "eop", c04_lines("2016-01-01", "2020-03-15"))
    rows = eop.score("2020-01-01", "2020-03-01", data=data).summary["errors"]
    assert [row["origins"] for row in rows] == [3, 2, 0, 0]
    assert rows[-1]["pole_mas"] is None


@pytest.mark.parametrize("model", ["default", "harmonic", eop.Harmonic(integrate_ut1=True)])
def test_a_forecast_is_the_same_without_the_data_after_its_origin(tmp_path, model):
    data = saved(tmp_path / "eop", c04_lines("1990-01-01", "2012-06-10"))
    whole, cut = (eop.forecast("2012-06-10", 400, model=model, data=each) for each in (None, data))
    assert whole.tolist() == cut.tolist()


@pytest.mark.parametrize("origin", ["2016-12-25", "2016-12-31", "2017-01-01", "2017-01-05"])
def test_a_forecast_follows_ut1_utc_through_a_leap_second(origin):
    rows = eop.forecast(origin, 10)
    mjd, _, _, ut1_utc, _ = c04(*map(str, rows["date"][[0, -1]]))
    assert rows["date"][0] - np.datetime64(origin) == np.timedelta64(1, "D")
    assert np.array_equal(rows["mjd"], mjd)
    assert rows["ut1_utc_s"] == pytest.approx(ut1_utc, abs=0.003)


@pytest.mark.parametrize("origin", ["1963-12-31", "1968-01-20", "1971-12-20", date(1983, 6, 20)])
def test_early_origins_work_through_the_drifting_utc_of_the_time(origin):
    rows = eop.forecast(origin, 30)
    _, x, _, ut1_utc, _ = c04(*map(str, rows["date"][[0, -1]]))
    assert rows["ut1_utc_s"] == pytest.approx(ut1_utc, abs=0.015)
    assert rows["x_mas"] == pytest.approx(x, abs=50)


def test_lod_is_the_rate_at_which_the_forecast_ut1_falls():
    rows = eop.forecast("2020-01-01", 200)
    falls_ms = -1e3 * np.diff(rows["ut1_tai_s"])
    assert falls_ms == pytest.approx((rows["lod_ms"][1:] + rows["lod_ms"][:-1]) / 2, abs=0.025)


@pytest.mark.parametrize("model", ["default", "harmonic"])
def test_finals_with_no_lod_gives_nearly_the_forecast_of_c04(tmp_path, model):
    lines = [line[:78] for line in finals_lines("1999-01-01", "2020-05-05")]
    rows = eop.forecast(None, 30, model=model, data=saved(tmp_path / "finals", lines))
    reference = eop.forecast("2020-05-05", 30, model=model)
    assert rows["x_mas"] == pytest.approx(reference["x_mas"], abs=1.5)
    assert rows["ut1_utc_s"] == pytest.approx(reference["ut1_utc_s"], abs=1.5e-3)
    assert rows["lod_ms"] == pytest.approx(reference["lod_ms"], abs=0.06)


def test_a_century_ahead_is_finite_and_ever_less_certain():
    rows = eop.forecast(None, 36525)
    assert np.hypot(rows["x_mas"], rows["y_mas"]).max() < 1000
    assert (np.diff(rows["ut1_sigma_s"]) > 0).all()


@pytest.mark.parametrize("real", [True, False])
def test_the_closed_forms_are_those_of_plain_gaussian_conditioning(real):
    processes = Process("fast", 2.0, 6.0, 1.5), Process("turning", 1.0, 40.0, 0.0, -20.0)
    own, gain = (0j, -1) if real else (complex(-0.01, 0.2), 0.3 - 0.1j)
    past, future = 20, 15
    rng = np.random.default_rng(1)
    values = rng.normal(size=past + 1) + (0 if real else 1j * rng.normal(size=past + 1))
    lag = np.arange(past + future)
    wave = np.exp(-lag / 40 - 2j * np.pi * 20 * lag / 365.25)
    lags = 4 * (6 * np.exp(-lag / 6) - 1.5 * np.exp(-lag / 1.5)) / 4.5 + (
        wave.real if real else wave
    )
    joint = toeplitz(lags)
    excitation = (values[1:] - np.exp(own) * values[:-1]) / gain
    weights = joint[past:, :past] @ np.linalg.inv(joint[:past, :past])
    mean = excitation.mean() + weights @ (excitation - excitation.mean())
    spread = joint[past:, past:] - weights @ joint[:past, past:]
    carry = gain * np.tril(toeplitz(np.exp(own * lag[:future])))
    ahead = np.arange(1.0, future + 1)

    prediction = Prediction(System(processes, own, gain, real), values)
    assert prediction.values(ahead) == pytest.approx(
        values[-1] * np.exp(own * ahead) + carry @ mean
    )
    variances = prediction.filter.response_variance, prediction.filter.excitation_variance
    assert variances[0](ahead) == pytest.approx(np.diag(carry @ spread @ carry.conj().T).real)
    assert variances[1](ahead) == pytest.approx(np.diag(spread).real)


def test_the_tides_match_the_test_case_of_the_iers_conventions():
    ut1_ms, lod_ms = tidal_ut1_and_lod_ms(54465, 1)
    assert ut1_ms[0] == pytest.approx(79.833, abs=0.05)
    assert lod_ms[0] == pytest.approx(0.05035, abs=0.01)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: eop.fit("1950-01-01"), "1950-01-01 is outside the data.*from 1962-01-01"),
        (lambda: eop.fit("2150-01-01"), "outside the data.*update astropy-iers-data"),
        (lambda: eop.fit("1963-01-01"), "too short to fit.*needs 730 days.*has 366"),
        (lambda: eop.fit("1965-01-01", model="harmonic"), "too short to fit.*needs 1461 days"),
        (lambda: eop.Harmonic(pole_years=0.5), "too short to fit"),
        (lambda: eop.Harmonic(lod_years=math.nan), "not possible"),
        (lambda: eop.fit("01/02/2020"), "is not a date"),
        (lambda: eop.fit(model="neural"), "default or harmonic"),
        (lambda: eop.fit(data="no-such-file"), "cannot be read"),
        (lambda: eop.forecast(None, 0), "1 to 36525"),
        (lambda: eop.forecast(None, 1.5), "whole days"),
        (lambda: eop.score("2020-01-01", "2019-01-01"), "no origin"),
        (lambda: eop.score("2020-01-01", "2150-01-01"), "last origin .* outside the data"),
        (lambda: eop.score(horizons=[]), "one or more"),
    ],
)
def test_an_impossible_request_says_why(call, words):
    with pytest.raises(InputError, match=words):
        call()
