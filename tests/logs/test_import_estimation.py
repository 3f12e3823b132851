"""Imported sensor columns, run through the filter."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrodyne
from gyrodyne import InputError, Log, logs
from gyrodyne.reporting import build_report
from tests.logs.making import saved
from tests.support import attitudes, cli, scenario, vectors

RATE_DEG_S, BIAS_DEG_S = np.array([0.3, -0.2, 0.5]), np.array([0.01, -0.02, 0.015])
GYRO = {"angle_random_walk_deg_sqrt_h": 0.1, "bias_deg_h": 100}
SENSORS = {"gyros": [GYRO], "star_trackers": [{"noise_arcsec": 100}], "gnss": [{}]}


def motion(times):
    return Rotation.from_rotvec([1, 2, -1]) * Rotation.from_rotvec(
        np.outer(times, RATE_DEG_S), degrees=True
    )


def write_csv(path, times, columns):
    dates = np.datetime64("2025-12-15T09:00:00") + (times * 1000).astype("timedelta64[ms]")
    rows = zip(dates, *columns.values(), strict=True)
    lines = [",".join(["Time", *columns]), *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def downlink(tmp_path):
    """A steady turn, seen every 2 s by a biased gyro, and by a tracker that is blind for 60 s."""
    random, times = np.random.default_rng(5), np.arange(0.0, 901, 2)
    rates = RATE_DEG_S + BIAS_DEG_S + random.normal(0, 0.1 / 60 / 2**0.5, (len(times), 3))
    noise = Rotation.from_rotvec(random.normal(0, 100 / 3600, (len(times), 3)), degrees=True)
    seen = (motion(times) * noise).as_quat()
    seen[200:230] = np.nan
    columns = {f"gyro_1_rate_{axis}_deg_s": rates[:, k] for k, axis in enumerate("xyz")}
    columns |= {f"star_tracker_1_q_{part}": seen[:, k] for k, part in enumerate("xyzw")}
    columns |= {f"q_{part}": motion(times).as_quat()[:, k] for k, part in enumerate("xyzw")}
    return logs.import_telemetry(write_csv(tmp_path / "a.csv", times, columns), tmp_path / "a.tlm")


@pytest.mark.slow
def test_the_filter_beats_the_imported_tracker_and_finds_the_gyros_bias(downlink):
    log = logs.replay(downlink, scenario=scenario(sensors=SENSORS)).log
    estimate = log.read("estimate", 200)
    errors = (motion(estimate["time_s"]).inv() * attitudes(estimate)).as_rotvec(degrees=True)
    assert log.epoch == downlink.epoch
    assert np.sqrt(np.mean(errors**2)) < 0.7 * 100 / 3600
    assert np.degrees(vectors(estimate, "bias", "rad_s")[-1]) == pytest.approx(BIAS_DEG_S, abs=3e-4)
    assert "Attitude estimation error about x" in "".join(build_report(log)._parts)


@pytest.mark.slow
def test_sun_and_field_give_the_attitude_from_the_scenarios_orbit(tmp_path):
    sensors = {"gyros": [GYRO], "magnetometers": [{"noise_nt": 100}]}
    made = scenario(
        {"run.epoch": "2025-12-15T08:59:00Z", "run.duration_s": 660, "orbit.raan_deg": 260},
        environment={"magnetic_field": "igrf"},
        initial={"rate_deg_s": RATE_DEG_S},
        sensors=sensors | {"sun_sensors": [{"noise_deg": 0.3}]},
    )
    run = gyrodyne.run(made).log
    rows = run.read("sensors", 60)[::10]
    names = [name for name in rows.dtype.names if name.split("_")[-1] in "xyzt" or "rad_s" in name]
    table = write_csv(tmp_path / "a.csv", rows["time_s"] - 60, {n: rows[n] for n in names})
    estimate = logs.replay(logs.import_telemetry(table), scenario=made).log.read("estimate", 200)
    errors = (attitudes(run.read("truth", 200)).inv() * attitudes(estimate)).magnitude()
    assert np.degrees(errors.max()) < 0.5


def test_what_the_estimator_lacks_is_named(downlink, tmp_path):
    with pytest.raises(InputError, match="Pass --scenario"):
        logs.replay(downlink)
    with pytest.raises(InputError, match=r"has no \[sensors\]"):
        logs.replay(downlink, scenario=scenario())
    with pytest.raises(InputError, match="has star_tracker_1, but"):
        logs.replay(downlink, scenario=scenario(sensors={"gyros": [GYRO]}))
    with pytest.raises(InputError, match=r"run\.epoch: the data begins"):
        logs.replay(downlink, scenario=scenario({"run.epoch": "2020-01-01"}, sensors=SENSORS))
    with pytest.raises(InputError, match="without sensor columns"):
        logs.replay(logs.import_telemetry(saved(tmp_path, "time_s,rate_x_rad_s\n0,1", "b.csv")))


@pytest.mark.slow
def test_the_command_line_runs_the_estimator_into_a_new_log(downlink, tmp_path):
    keys = ("--set", 'run.epoch="2025-12-15T09:00:00Z"', "--scenario", "cubesat")
    done = cli("replay", "a.tlm", *keys, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert Log(tmp_path / "a-replay.tlm")["estimate"]["attitude_valid"][-1]
