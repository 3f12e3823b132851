import csv
import json
import math
from contextlib import nullcontext

import erfa
import numpy as np
import pytest

from astro.earth import MAS_RAD
from gyrodyne import InputError, eop
from gyrodyne.ranging import range_error, residuals
from gyrodyne.ranging.corrections import mapping_factor, relativity_m, tide_of, zenith_delay_m
from tests.browser import opened
from tests.earth.eop_files import c04, c04_lines, saved
from tests.earth.ranging_files import SITES, World, monument, sinex_eccentricities, sinex_positions
from tests.support import cli, reference_file

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WORLD = World()
SPAN_S = 43200, 129600  # Noon to noon, across the end of February.
TIMES_S = {code: WORLD.sightings(code, 64800, 104400) for code in ("7090", "7839")}
COUNT = sum(map(len, TIMES_S.values()))


def passes(**options):
    return [line for code in TIMES_S for line in WORLD.crd_pass(code, TIMES_S[code], **options)]


CLEAN = {
    "points": [*passes(), "H9"],
    "orbit": WORLD.cpf(*SPAN_S),
    "positions": sinex_positions(),
    "eccentricities": sinex_eccentricities(),
}


def files(folder, saving=(), **changed):
    paths = {name: saved(folder / name, rows, *saving) for name, rows in (CLEAN | changed).items()}
    stations = [paths.pop("positions"), paths.pop("eccentricities")]
    return paths | {"stations": stations}


def edited(name, old, new, count=-1):
    text = "\n".join(CLEAN[name])
    assert old in text
    return {name: text.replace(old, new, count).split("\n")}


def assert_exact(result, count=COUNT):
    assert result.summary["count"] == count
    assert np.abs(result.points["residual_m"]).max() < 0.002


@pytest.mark.parametrize(("version", "event"), [(1, 2), (2, 2), (1, 0), (2, 1)])
def test_ranges_solved_in_inertial_axes_leave_no_residual(tmp_path, version, event):
    points = [*passes(version=version, event=event), "h9"]
    orbit = WORLD.cpf(*SPAN_S, version=version)
    assert_exact(residuals(**files(tmp_path, points=points, orbit=orbit)))


@pytest.mark.parametrize(("scale", "ahead_s"), [("UTC", 0), ("GPS", 17), ("TAI", 36)])
def test_an_sp3_orbit_is_read_on_its_own_time_scale(tmp_path, scale, ahead_s):
    orbit = WORLD.sp3(*SPAN_S, scale=scale, ahead_s=ahead_s, names=("L51", "L52"))
    assert_exact(residuals(**files(tmp_path, orbit=orbit), satellite="l52"))


@pytest.mark.parametrize("tags", ["utc", "even"])
def test_ranges_and_orbit_agree_across_a_leap_second(tmp_path, tags):
    world = World("2016-12-31", leap_s=86401)
    seen = {code: world.sightings(code, 84000, 89000, 170) for code in SITES}
    times_s = np.concatenate(list(seen.values()))
    assert times_s.min() < 86400 < times_s.max()
    points = [line for code in seen if seen[code] for line in world.crd_pass(code, seen[code])]
    given = files(tmp_path, points=[*points, "H9"], orbit=world.cpf(*SPAN_S, tags=tags))
    assert_exact(residuals(**given), len(times_s))


def test_files_saved_on_windows_give_the_same_result(tmp_path):
    clean = residuals(**files(tmp_path)).summary
    assert residuals(**files(tmp_path, ("utf-16", "\r\n"))).summary == clean


def test_residuals_are_summed_up_by_station_and_month(tmp_path):
    points, expected = [], []
    for code, month, errors_m in (
        ("7090", "2016-02", (0.3, -0.4)),
        ("7090", "2016-03", (1.0,)),
        ("7839", "2016-03", (-0.2, -0.1, 0.2)),
    ):
        times_s = WORLD.sightings(
            code, *((46800, 86000) if month == "2016-02" else (87000, 126000))
        )
        for time_s, error_m in zip(times_s[: len(errors_m)], errors_m, strict=True):
            points += WORLD.crd_pass(code, [time_s], extra_m=error_m - 0.251)
        figures = min(errors_m), max(errors_m), math.hypot(*errors_m) / math.sqrt(len(errors_m))
        expected.append(
            (code, month, len(errors_m), *(pytest.approx(x, abs=2e-3) for x in figures))
        )
    rows = residuals(**files(tmp_path, points=[*points, "H9"])).summary["stations"]
    keys = "station", "month", "count", "least_m", "greatest_m", "rms_m"
    assert [tuple(row[key] for key in keys) for row in rows] == expected


def test_the_troposphere_is_applied_unless_the_station_has_done_so(tmp_path):
    rows = residuals(**files(tmp_path, points=[*passes(flags="0 0 0 1 0 2"), "H9"])).points
    flat_air_m = 2.42 / np.sin(np.radians(rows["elevation_deg"]))
    assert -rows["residual_m"] == pytest.approx(flat_air_m, rel=0.012)


def test_the_centre_of_mass_offset_comes_from_the_user_the_files_or_the_standard(tmp_path):
    def offset_m(chosen=None, **changed):
        rows = residuals(**files(tmp_path, **changed), mass_offset_m=chosen).points
        return rows["residual_m"].mean() + 0.251

    with_h5 = edited("orbit", "H9", "H5 0.2400\nH9")
    assert offset_m(**with_h5) == pytest.approx(0.24, abs=1e-3)
    assert offset_m(0.5, **with_h5) == pytest.approx(0.5, abs=1e-3)
    assert offset_m(**edited("orbit", " 1 1 0 0 0", " 1 1 0 0 1")) == pytest.approx(0, abs=1e-3)
    assert offset_m(**edited("points", " 1 0 0 1 0 2", " 1 1 0 1 0 2")) == pytest.approx(
        0, abs=1e-3
    )


def test_daily_orbits_join_and_the_gap_between_them_is_counted(tmp_path):
    times_s = np.concatenate(list(TIMES_S.values()))
    middle_s = int(np.median(times_s)) // 300 * 300
    ends = (SPAN_S[0], middle_s - 900), (middle_s + 900, SPAN_S[1])
    between = int((abs(times_s - middle_s) < 900).sum())
    pieces = [WORLD.cpf(*span) for span in ends]
    two_files = [saved(tmp_path / f"day{k}", piece) for k, piece in enumerate(pieces)]
    for orbit in (two_files[::-1], saved(tmp_path / "one", pieces[0][:-1] + pieces[1][3:])):
        summary = residuals(**files(tmp_path) | {"orbit": orbit}).summary
        assert summary["left_out"] == {"in a gap of the orbit": between}
        assert summary["rms_m"] < 0.01


FIRST = len(TIMES_S["7090"])


@pytest.mark.parametrize(
    ("changed", "reason", "count"),
    [
        (edited("points", " 7090 ", " 1234 "), "unknown station 1234", FIRST),
        (edited("points", " 7090 ", " 7105 "), "below the horizon", FIRST),
        (edited("points", "H4 1 2016", "H4 1 2012", 1), "outside the orbit's span", FIRST),
        (edited("points", "lageos2 9207002", "ajisai 8606101", 1), "ranges to ajisai", FIRST),
        (edited("points", " 1 0 2 0", " 1 0 1 0", 1), "not two-way", FIRST),
        (edited("points", " 1 0 2 0", " 0 0 2 0", 1), "system delay", FIRST),
        (edited("points", "\n11 ", "\n10 ", 2), "full-rate", 2),
        ({"points": CLEAN["points"][:7] + CLEAN["points"][6:]}, "given twice", 1),
    ],
)
def test_every_point_left_out_is_counted_with_its_reason(tmp_path, changed, reason, count):
    unknown = "unknown" in reason
    with pytest.warns(UserWarning, match="1234 is not in") if unknown else nullcontext():
        summary = residuals(**files(tmp_path, **changed)).summary
    ((text, number),) = summary["left_out"].items()
    assert (reason in text, number) == (True, count)
    assert summary["points_read"] == summary["count"] + count == COUNT + ("twice" in reason)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"eccentricities": ["%=SNX 2.02", "%ENDSNX"]}, "No eccentricity is given for 7090, 7839"),
        ({"points": CLEAN["points"][:-1]}, "no closing H9"),
        ({"orbit": World(radius_m=12.3e6).cpf(*SPAN_S)}, "residuals are kilometres"),
        (edited("points", "9207002", "1") | edited("orbit", "9207002", "1"), "--mass-offset-m"),
    ],
)
def test_what_may_spoil_the_residuals_is_warned_of(tmp_path, changed, words):
    with pytest.warns(UserWarning, match=words):
        residuals(**files(tmp_path, **changed))


def cut(name, lines=None):
    text = "\n".join(lines or CLEAN[name])
    return {name: text[: len(text) * 2 // 3].split("\n")}


SP3 = WORLD.sp3(SPAN_S[0], SPAN_S[0] + 6000)
NO_WEATHER = [line for line in passes(flags="0 0 0 1 0 2") if not line.startswith("20")]


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (cut("points"), "points: is cut short"),
        (cut("orbit"), "orbit: is cut short"),
        (cut("orbit", SP3), "closing EOF"),
        (cut("positions"), "positions: is cut short"),
        ({"points": []}, "is empty"),
        ({"points": CLEAN["orbit"]}, "line 1: is not the H1 record of a CRD file"),
        ({"points": [*CLEAN["points"][:5], "H8", "H9"]}, "has no normal points"),
        ({"points": [*NO_WEATHER, "H9"]}, rf"no weather record in the pass \({COUNT}\)"),
        (edited("points", "H8\n", "", 1), "has no H8 record"),
        (edited("points", "CRD 1", "CRD 3"), "1 and 2 are read"),
        (edited("points", " 0.0", " O.0", 1), "line 7: 'O.0.* time of flight"),
        (edited("points", " -1.0 9.0 0", "", 1), "line 7: ends before"),
        (edited("points", "2016 02 29", "2016 02 30"), "is not a date"),
        (edited("points", "288.15", "15.0"), "temperature in K"),
        (edited("points", "H4 1 2016", "H4 1 2012"), "outside the orbit's span.*2012-02.*2016-02"),
        (edited("points", " 7", " 6"), "unknown station 6090.*Add a SINEX file"),
        ({"orbit": CLEAN["points"]}, "is not an orbit"),
        ({"orbit": WORLD.cpf(0, 1500)}, "no 10 positions in a row"),
        ({"orbit": [*CLEAN["orbit"][:-1], CLEAN["orbit"][5], "99"]}, "no later than"),
        (edited("orbit", " 1 1 0 0 0", " 1 1 2 0 0"), "inertial axes"),
        ({"orbit": SP3[:4] + SP3[6:]}, "has 20 epochs of 21"),
        ({"orbit": [SP3[0].replace("ITR14", "J2000"), *SP3[1:]]}, "inertial axes"),
        ({"orbit": WORLD.sp3(0, 6000, names=("L51", "L52"))}, "holds L51, L52"),
        ({"orbit": WORLD.sp3(0, 6000, scale="GLO")}, "time system GLO"),
        ({"positions": CLEAN["eccentricities"]}, "no station positions"),
        ({"positions": CLEAN["orbit"]}, "is not a SINEX file"),
        (edited("positions", "STAZ", "STAQ", 1), "7090 has no STAZ"),
        (edited("positions", "m/y ", "mm/y"), "unit of VELX"),
        (edited("eccentricities", "12:001:00000", "12:1:0"), "is not an epoch"),
    ],
)
def test_bad_files_are_refused_with_place_and_cause(tmp_path, recwarn, changed, words):
    with pytest.raises(InputError, match=words):
        residuals(**files(tmp_path, **changed))


def test_the_troposphere_matches_the_test_cases_of_the_iers_conventions():
    latitude = np.radians([30.67166667])
    zenith = zenith_delay_m(latitude, 2010.344, 798.4188, 14.322, 532.0)
    assert zenith == pytest.approx(1.935225924846803, abs=1e-5)
    factor = mapping_factor(latitude, np.array([2075.0]), np.array([300.15]), np.radians(15))
    assert factor == pytest.approx(3.800243667312344, abs=1e-9)


def test_the_tide_is_loves_number_times_the_potential_over_gravity():
    ground, moon = np.array([[6378137.0, 0, 0], [0, 6378137.0, 0]]), np.array([[3.844e8, 0, 0]])
    height_m = 0.6078 * 0.0123 * 6378137.0**4 / 3.844e8**3
    assert tide_of(ground, moon, 0.0123) == pytest.approx(np.diag([1, -0.5, 0])[:2] * height_m)


def test_the_shapiro_delay_straight_up_is_the_schwarzschild_radius_times_a_logarithm():
    delay_m = relativity_m(np.array([0, 0, 6.4e6]), np.array([0, 0, 12.8e6]))
    assert delay_m == pytest.approx(8.870e-3 * math.log(2), rel=1e-3)


def budget_files(folder, **changed):
    given = files(folder, **changed)
    return {"orbit": given["orbit"], "stations": given["stations"]}


def test_linear_propagation_matches_turning_the_station_with_erfa(tmp_path):
    rows = range_error(**budget_files(tmp_path), origin="2015-06-01", sites=[7839]).points[::9]
    model, truth = eop.forecast("2015-06-01", 300), c04("2016-02-28", "2016-03-03")
    model = [model[name] for name in ("mjd", "x_mas", "y_mas", "ut1_utc_s")]
    for row in rows:
        time_s = (row["utc"] - np.datetime64(WORLD.start)) / np.timedelta64(1, "s")
        mjd = WORLD.mjd + time_s / 86400

        def to_earth(days, *columns, mjd=mjd):
            x, y, ut1_utc = (np.interp(mjd, days, column) for column in columns)
            ut1 = 2400000.5 + WORLD.mjd, mjd - WORLD.mjd + ut1_utc / 86400
            return erfa.c2t06a(2400000.5, mjd, *ut1, x * MAS_RAD, y * MAS_RAD)

        true, believed = to_earth(*truth[:4]), to_earth(*model)
        satellite, site = true.T @ WORLD.fixed(time_s), monument("7839")
        ranges = [np.linalg.norm(satellite - turn.T @ site) for turn in (believed, true)]
        assert row["error_m"] == pytest.approx(ranges[0] - ranges[1], abs=1e-3)
    assert np.abs(rows["error_m"]).max() > 1


@pytest.mark.slow
def test_an_etalon_orbit_costs_what_an_independent_propagation_found(tmp_path):
    orbit = World("2013-01-01", 25.5e6, 65).sp3(0, 243 * 86400, step_s=3600, names=("L54",))
    given = budget_files(tmp_path, orbit=orbit)
    inside, ahead = (
        range_error(**given, model="harmonic", origin=origin).summary
        for origin in ("2013-12-31", "2012-12-31")
    )
    x, _, ut1 = (part["range_m_per_unit"] for part in inside["parts"])
    assert (10 * x, ut1) == pytest.approx((0.134, 0.195), rel=0.1)
    assert (inside["rms_m"], ahead["rms_m"]) == pytest.approx((2.3, 14), rel=0.15)


def test_an_orbit_beyond_the_data_gets_the_stated_uncertainty_alone(tmp_path):
    data = saved(tmp_path / "eop", c04_lines("2010-01-01", "2016-01-31"))
    summary = range_error(**budget_files(tmp_path), data=data).summary
    assert (summary["origin"], summary["rms_m"]) == ("2016-01-31", None)
    assert summary["count_beyond_iers"] == summary["count"]
    assert summary["expected_rms_m"] == pytest.approx(0.2 * 3.9, rel=0.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"origin": "2016-03-05"}, "only forecasts"),
        ({"sites": ["1234"]}, "1234 is not in"),
        ({"min_elevation_deg": 89.99}, "No working station sees"),
        ({"min_elevation_deg": math.nan}, "not possible"),
    ],
)
def test_an_impossible_range_error_says_why(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        range_error(**budget_files(tmp_path), **options)


ARGUMENTS = "ranging points --orbit orbit --stations positions --stations eccentricities".split()


def test_the_command_prints_the_table_and_what_it_left_out(tmp_path):
    files(tmp_path, **edited("points", " 7090 ", " 1234 "))
    done = cli(*ARGUMENTS, cwd=tmp_path)
    assert done.returncode == 0
    assert f"{FIRST} left out: unknown station 1234." in done.stdout
    assert ["7839", "SITE9"] in [line.split()[:2] for line in done.stdout.splitlines()]
    assert "Warning: Station 1234" in done.stderr


@pytest.mark.slow
def test_a_stations_name_stays_text_in_the_table_and_the_page(tmp_path, need_tools):
    name = "=<b>x</b>"
    files(tmp_path, **edited("points", "SITE0", name))
    done = cli(*ARGUMENTS, "--json", "--out", "out.csv", "--model", "harmonic", cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert (summary["count"], summary["range_error"]["model"]) == (COUNT, "harmonic")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert {row["station_name"] for row in rows} == {f"'{name}", "SITE9"}
    need_tools("chromium")
    with opened(tmp_path / "ranging.html") as tab:
        assert tab.errors == []
        assert f"7090 {name}" in tab.texts(".legendtext")


@pytest.fixture
def ilrs():
    names = "SLRF2014_POS+VEL_2030.0_200428.snx", "ecc_une.snx"
    return {
        "orbit": reference_file("ranging/lageos2_cpf_160213_5441.sgf"),
        "stations": [reference_file(f"ranging/{name}") for name in names],
    }


def test_real_lageos_2_ranges_fit_the_predicted_orbit_as_another_analysis_found(ilrs):
    summary = residuals(reference_file("ranging/lageos2_20160214.npt"), **ilrs).summary
    assert (summary["count"], summary["left_out"]) == (53, {"outside the orbit's span": 42})
    assert summary["rms_m"] == pytest.approx(0.107, abs=0.003)


def test_a_real_version_2_file_is_read_to_its_last_point(ilrs):
    with pytest.raises(InputError, match=r"unknown station 9998 \(300\)"):
        residuals(reference_file("ranging/lageos2_201802.npt.v2C"), **ilrs)


def test_on_a_real_etalon_2_orbit_a_millisecond_of_ut1_is_a_fifth_of_a_metre(ilrs):
    orbit = reference_file("ranging/asi.orb.etalon2.171209.v70.sp3")
    x, _, ut1 = range_error(**ilrs | {"orbit": orbit}).summary["parts"]
    assert (10 * x["range_m_per_unit"], ut1["range_m_per_unit"]) == pytest.approx(
        (0.134, 0.195), 0.1
    )
