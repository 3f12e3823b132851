"""Skill and cost of the Earth-rotation models: python -m benchmarks.earth_rotation [LAST_YEAR]

Origins are the first of each month from 2005 to LAST_YEAR, by default 2024.
"""

import sys
import time
import timeit
from datetime import UTC, datetime
from functools import partial

import numpy as np

from astro.constants import EARTH_RADIUS_M
from astro.eop.readers import shipped_series
from astro.eop.upload import EarthRotationSettings
from astro.onboard_earth import OnboardEarth, believed_earth_to_inertial, set_up_onboard_earth
from astro.quaternions import turn_between
from gyrodyne import eop
from gyrodyne.eop.scoring import SCORE_HEADER
from gyrodyne.tables import print_table
from sim.ephemeris import Sky, earth_to_inertial, install_sky, use_earth_fixed_frame
from telemetry.schedule import Schedule

UPLOADS = [{"age_days": days} for days in (0, 10, 30, 90, 365, 730, 1095)] + [{"model": "none"}]


def score_models(last_year: int) -> None:
    for model in ("default", "harmonic", eop.Harmonic(integrate_ut1=True)):
        began = time.perf_counter()
        summary = eop.score(last=f"{last_year}-12-01", model=model).summary
        print(f"\n{model}: {summary['origins']} origins in {time.perf_counter() - began:.1f} s")
        header = [*SCORE_HEADER, "pole_within_2_sigma", "ut1_within_2_sigma"]
        print_table(header, [[row[key] for key in header] for row in summary["errors"]])


def frame_errors_rad(epoch: datetime) -> list[float]:
    schedule, sky, errors = Schedule(1.0, 1), Sky(), []
    install_sky(schedule, sky, epoch)
    use_earth_fixed_frame(schedule, sky, epoch)
    for table in UPLOADS:
        earth = OnboardEarth()
        set_up_onboard_earth(earth, EarthRotationSettings(**table).uploaded(epoch), epoch)
        turn = turn_between(earth_to_inertial(sky, 0.0), believed_earth_to_inertial(earth, 0.0))
        errors.append(float(np.linalg.norm(turn)))
    return errors


def score_uploads(last_year: int) -> None:
    months = [(year, month) for year in range(2005, last_year + 1) for month in range(1, 13)]
    errors = np.array([frame_errors_rad(datetime(*each, 1, 12, tzinfo=UTC)) for each in months])
    rms = np.sqrt((errors**2).mean(axis=0))
    print()
    print_table(
        ["Upload", "Frame error, arcsec", "At the surface, m"],
        zip(map(str, UPLOADS), 3600 * np.degrees(rms), EARTH_RADIUS_M * rms, strict=True),
    )


def time_set_up() -> None:
    epoch = datetime(2020, 1, 1, tzinfo=UTC)

    def set_up(measured: bool) -> None:
        schedule, sky = Schedule(1.0, 5800), Sky()
        install_sky(schedule, sky, epoch)
        if measured:
            use_earth_fixed_frame(schedule, sky, epoch)

    calls = partial(set_up, False), partial(set_up, True), shipped_series.__wrapped__
    times_ms = [1e3 * min(timeit.repeat(call, number=1, repeat=20)) for call in calls]
    print("\nAn orbit's sky: {:.2f} ms, or {:.2f} ms with IERS values".format(*times_ms[:2]))
    print(f"Reading the table, once a process: {times_ms[2]:.0f} ms")


if __name__ == "__main__":
    year = int(sys.argv[1]) if len(sys.argv) > 1 else 2024
    score_models(year)
    score_uploads(year)
    time_set_up()
