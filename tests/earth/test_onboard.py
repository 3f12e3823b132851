import math
from datetime import UTC, datetime

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from astro.compiled import Quaternion, Record, stage
from astro.earth import MAS_RAD
from astro.eop.upload import EarthRotationSettings
from astro.epochs import terrestrial_time
from astro.onboard_earth import (
    OnboardEarth,
    believed_earth_to_inertial,
    believed_inertial_state,
    set_up_onboard_earth,
)


class Probe(Record):
    time_s: float
    q: Quaternion


@stage
def probe_earth(earth: OnboardEarth, probe: Probe) -> None:
    probe.q = believed_earth_to_inertial(earth, probe.time_s)


def onboard(epoch, **settings):
    earth = OnboardEarth()
    set_up_onboard_earth(earth, EarthRotationSettings.model_validate(settings), epoch)
    return earth


def miss_mas(q, epoch, time_s, ut1_tai_s, x_mas=0.0, y_mas=0.0):
    tt = [part[0] for part in terrestrial_time(epoch, np.array([time_s]))]
    ut1 = erfa.taiut1(*erfa.tttai(*tt), ut1_tai_s)
    to_earth = Rotation.from_matrix(erfa.c2t06a(*tt, *ut1, x_mas * MAS_RAD, y_mas * MAS_RAD))
    return (to_earth * Rotation.from_quat(q, scalar_first=True)).magnitude() / MAS_RAD


@pytest.mark.parametrize(("year", "tai_utc_s"), [(1985, 22), (2000, 32), (2026, 37), (2070, 37)])
def test_with_no_upload_the_rotation_is_erfas_with_ut1_as_utc(year, tai_utc_s):
    epoch = datetime(year, 3, 5, 7, tzinfo=UTC)
    earth = onboard(epoch, model="none")
    for time_s in np.random.default_rng(year).uniform(-1e3, 3e7, 30):
        assert miss_mas(believed_earth_to_inertial(earth, time_s), epoch, time_s, -tai_utc_s) < 10


def test_uploaded_terms_mean_what_their_descriptions_say():
    epoch, time_s = datetime(2020, 4, 10, tzinfo=UTC), 5000.0
    coefficients = {
        "origin": "2020-01-01",
        "ut1_tai_s": -37.2,
        "pole_x_mas": [100, 200, 300, 0, 0, 400],
        "pole_y_mas": [350, 0, 0, -250, 150, 0],
        "lod_ms": [1, 0, 0, 2, 0, 0, 0, 0, 0],
    }
    years = (100 + time_s / 86400) / 365.25
    chandler, annual = math.tau * 0.843 * years, math.tau * years
    x = 100 + 200 * years + 300 * math.cos(chandler) + 400 * math.sin(annual)
    y = 350 - 250 * math.sin(chandler) + 150 * math.cos(annual)
    ut1_tai_s = -37.2 - 0.36525 * (years + math.sin(2 * annual) / math.tau)
    q = believed_earth_to_inertial(onboard(epoch, coefficients=coefficients), time_s)
    assert miss_mas(q, epoch, time_s, ut1_tai_s, x, y) < 10


def test_the_compiled_rotation_depends_on_the_time_and_not_on_earlier_calls():
    epoch = datetime(2024, 1, 1, tzinfo=UTC)
    used, first, second = onboard(epoch), Probe(), Probe(time_s=3599.9)
    for first.time_s in (9e5, -0.2, 3600.0, 3599.9):
        probe_earth(used, first)
    probe_earth(onboard(epoch), second)
    assert first.q == second.q
    assert first.q == pytest.approx(believed_earth_to_inertial(onboard(epoch), 3599.9), abs=1e-14)


def test_a_ground_sites_inertial_velocity_is_the_derivative_of_its_position():
    earth, site = onboard(datetime(2024, 1, 1, tzinfo=UTC)), (4e6, 3e6, 3.9e6)
    before, now, after = (believed_inertial_state(earth, t, site, (0, 0, 0)) for t in (9, 10, 11))
    assert now[1] == pytest.approx(np.subtract(after[0], before[0]) / 2, abs=1e-4)
