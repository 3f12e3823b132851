"""The plant's Earth-fixed frame, and the upload against it."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrodyne
from astro.earth import MAS_RAD
from astro.eop.readers import shipped_series
from astro.eop.series import date_of
from astro.eop.upload import EarthRotationSettings
from astro.epochs import parse_utc
from astro.onboard_earth import OnboardEarth, believed_earth_to_inertial, set_up_onboard_earth
from gyrodyne import InputError, eop
from sim.ephemeris import Sky, earth_to_inertial, install_sky, use_earth_fixed_frame
from telemetry.schedule import Schedule
from tests.earth.eop_files import c04, rms
from tests.support import ROOT, scenario, simulate, vectors

pytestmark = pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
IGRF = {"environment.magnetic_field": "igrf"}


def plant_turns(epoch, times_s):
    schedule, sky = Schedule(1.0, int(max(times_s)) + 1), Sky()
    install_sky(schedule, sky, parse_utc(epoch))
    use_earth_fixed_frame(schedule, sky, parse_utc(epoch))
    turns, due = [], 0
    for time_s in times_s:
        if time_s >= due:
            due = schedule.chores[0](int(time_s))
        turns.append(earth_to_inertial(sky, time_s))
    return Rotation.from_quat(turns, scalar_first=True), schedule


def erfa_turns(epoch, times_s, mjd, x_mas, y_mas, ut1_utc_s):
    tai = erfa.utctai(*erfa.dtf2d("UTC", *parse_utc(epoch).timetuple()[:6]))
    tai = tai[0], tai[1] + times_s / 86400
    now = np.add(*erfa.taiutc(*tai)) - 2400000.5
    ut1_tai_s = ut1_utc_s - erfa.dat(*erfa.jd2cal(2400000.5, mjd))
    x, y, ut1_tai_s = (np.interp(now, mjd, column) for column in (x_mas, y_mas, ut1_tai_s))
    matrices = erfa.c2t06a(
        *erfa.taitt(*tai), *erfa.taiut1(*tai, ut1_tai_s), x * MAS_RAD, y * MAS_RAD
    )
    return Rotation.from_matrix(matrices).inv()


def apart_mas(one, other):
    return (one.inv() * other).magnitude() / MAS_RAD


TIMES_S = np.sort(np.random.default_rng(0).uniform(0, 7 * 86400, 200))


@pytest.mark.parametrize(
    "epoch", ["1967-05-05T01:02:03", "2000-01-01T12:00", "2016-12-28T23:31:00", "2024-08-09T05:45"]
)
def test_the_plant_turns_the_earth_as_erfa_does_with_iers_values(epoch):
    start = parse_utc(epoch)
    values = c04(start, start + timedelta(days=9))[:4]
    turns, schedule = plant_turns(epoch, TIMES_S)
    assert apart_mas(turns, erfa_turns(epoch, TIMES_S, *values)).max() < 0.1
    assert schedule.figures[0]() == {"earth_rotation": "iers"}
    assert schedule.take_events() == []


@pytest.mark.parametrize("days_on", [2, 3000])
def test_beyond_the_table_the_plant_follows_the_forecast_and_says_so(days_on):
    epoch = date_of(shipped_series().last_mjd + days_on)
    rows = eop.forecast(None, days_on + 9)
    values = (rows[name] for name in ("mjd", "x_mas", "y_mas", "ut1_utc_s"))
    turns, schedule = plant_turns(epoch, TIMES_S)
    assert apart_mas(turns, erfa_turns(epoch, TIMES_S, *values)).max() < 0.1
    assert schedule.figures[0]() == {"earth_rotation": "forecast"}
    assert [event.kind for event in schedule.take_events()] == ["earth-rotation-forecast"]


def test_the_earth_turns_evenly_from_the_table_into_the_forecast():
    epoch = date_of(shipped_series().last_mjd - 1)
    turns, schedule = plant_turns(epoch, 3600.0 * np.arange(48))
    assert np.abs(np.diff(apart_mas(turns[1:], turns[:-1]))).max() < 0.3
    assert schedule.figures[0]() == {"earth_rotation": "iers, forecast"}


def test_before_the_table_ut1_is_utc_and_the_log_says_so():
    mjd, zeros = 36204 + np.arange(10.0), np.zeros(10)
    turns, schedule = plant_turns("1958-01-01", TIMES_S)
    assert apart_mas(turns, erfa_turns("1958-01-01", TIMES_S, mjd, zeros, zeros, zeros)).max() < 0.1
    assert "begin on 1962-01-01" in schedule.take_events()[0].text


def onboard_error_mas(epoch, **table):
    earth, times_s = OnboardEarth(), np.array([0.0, 5000.0])
    set_up_onboard_earth(earth, EarthRotationSettings(**table).uploaded(epoch), epoch)
    turns = [believed_earth_to_inertial(earth, time_s) for time_s in times_s]
    return apart_mas(Rotation.from_quat(turns, scalar_first=True), plant_turns(epoch, times_s)[0])


def test_an_upload_errs_by_little_more_than_the_forecast_that_it_carries():
    epochs = [datetime(year, 1 + year % 12, 9, 15, tzinfo=UTC) for year in range(2006, 2025, 2)]
    assert rms([onboard_error_mas(epoch) for epoch in epochs]) < 6
    for days in (30, 365):
        forecast_errors = []
        for epoch in epochs:
            row, truth = eop.forecast(epoch - timedelta(days), days)[-1], c04(epoch, epoch)
            misses = row["x_mas"] - truth[1], row["y_mas"] - truth[2]
            forecast_errors.append(
                np.hypot(np.hypot(*misses), 15041 * (row["ut1_utc_s"] - truth[3]))
            )
        carried = rms([onboard_error_mas(epoch, age_days=days) for epoch in epochs])
        assert carried == pytest.approx(rms(forecast_errors), rel=0.25)


def test_a_fresh_upload_follows_the_plant_beyond_the_table_too():
    assert onboard_error_mas(datetime(2045, 6, 1, tzinfo=UTC)).max() < 15


def test_the_resolved_scenario_holds_the_upload_and_needs_no_table_to_load(monkeypatch):
    resolved = scenario(IGRF | {"fsw.earth_rotation.age_days": 100}).to_dict()
    coefficients = resolved["fsw"]["earth_rotation"]["coefficients"]
    assert coefficients["origin"].startswith("1999-09-23")
    assert coefficients["lod_ms"] == eop.fit("1999-09-23").upload()["lod_ms"]
    monkeypatch.setattr("astro.eop.ground.upload_on", None)
    assert gyrodyne.Scenario(resolved).to_dict() == resolved


def test_a_new_age_replaces_the_upload_of_a_resolved_scenario():
    again = gyrodyne.Scenario(scenario(IGRF).to_dict())
    again["fsw.earth_rotation.age_days"] = 31
    assert again["fsw.earth_rotation.coefficients.origin"].startswith("1999-12-01")


def test_an_upload_older_than_the_data_is_refused():
    early = scenario(IGRF | {"run.epoch": "1963-01-01"})
    assert early["fsw.earth_rotation.model"] == "none"
    early["fsw.earth_rotation.age_days"] = 10
    with pytest.raises(InputError, match=r"fsw.earth_rotation.age_days: .*before 1963-12-31"):
        early.to_dict()


def test_a_run_says_which_rotation_it_used_only_if_it_used_one():
    assert simulate(IGRF).summary["earth_rotation"] == "iers"
    assert "earth_rotation" not in simulate().summary


def test_a_run_that_has_no_use_for_the_earth_fixed_frame_reads_no_table():
    code = "from tests.support import *; simulate(); sys.exit('astropy_iers_data' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.slow
def test_with_no_upload_the_shipped_scenario_errs_by_the_earths_unmodelled_turn():
    shipped = gyrodyne.load("old-upload")
    _, x, y, ut1_utc, _ = c04("2019-03-20", "2019-03-21").mean(axis=1)
    turn_rad = MAS_RAD * np.array([y, x, -15041.07 * ut1_utc])
    errors = {}
    for key, value in (("age_days", 0), ("age_days", 365), ("model", "none")):
        shipped[f"fsw.earth_rotation.{key}"] = value
        log = gyrodyne.run(shipped).log
        errors[value] = log["estimation"]["position_error_m"][-1], log["pointing"]["error_deg"][-1]
    to_earth = plant_turns("2019-03-20T12:00:00", [600.0])[0].inv()
    position = to_earth.apply(vectors(log["truth"], "position", "m")[-1])
    expected = np.linalg.norm(np.cross(turn_rad, position)), np.degrees(np.linalg.norm(turn_rad))
    assert errors["none"] == pytest.approx(expected, rel=0.06)
    assert errors[0][0] < 0.3
    assert (np.diff([errors[0], errors[365], errors["none"]], axis=0) > 0).all()
