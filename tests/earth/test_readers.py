from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest

from astro.eop.readers import read_series, shipped_series
from astro.eop.series import mjd_of, tai_utc_s
from gyrodyne import InputError, eop
from tests.earth.eop_files import c04, c04_lines, finals_lines, saved


def test_the_quick_reader_agrees_with_the_careful_one_on_the_whole_of_c04():
    careful, quick = read_series(Path(astropy_iers_data.IERS_B_FILE)), shipped_series()
    days = np.arange(careful.first_mjd, careful.last_mjd + 1.0)
    assert np.array_equal(careful.at(days).columns(), quick.at(days).columns())
    assert not quick.unlisted_leaps_s.any()


def test_the_shipped_series_goes_on_to_the_last_measurement_in_finals():
    measured = [line for line in finals_lines("2020-01-01") if line[57:58] == "I"]
    series = shipped_series()
    assert series.last_mjd == float(measured[-1][7:15])
    assert series.x_mas[-1] == 1e3 * float(measured[-1][18:27])
    assert read_series(Path(astropy_iers_data.IERS_A_FILE)).last_mjd == series.last_mjd


def older_layout(line):
    words = line.split()
    return " ".join([*words[:3], words[4][:5], *words[5:8], words[12], *["0.000000"] * 8])


@pytest.mark.parametrize(
    ("lines", "tolerance"),
    [
        (lambda *span: c04_lines(*span), 1e-9),
        (lambda *span: ["EOP (IERS) 14 C04", *map(older_layout, c04_lines(*span)[6:])], 1e-9),
        (finals_lines, 0.3),
    ],
    ids=["20 C04", "14 C04", "finals"],
)
@pytest.mark.parametrize("saving", [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_each_layout_gives_the_iers_values(tmp_path, lines, tolerance, saving):
    span = "2016-12-01", "2017-01-31"
    mjd, x, y, ut1_utc, lod = c04(*span)
    series = read_series(saved(tmp_path / "eop", lines(*span), *saving))
    ut1_tai = ut1_utc - np.where(mjd < mjd_of("2017-01-01"), 36, 37)
    read = series.x_mas, series.y_mas, 1e3 * series.ut1_tai_s, series.lod_ms
    assert np.allclose(read, [x, y, 1e3 * ut1_tai, lod], rtol=0, atol=tolerance)


def with_ut1_added(lines, seconds):
    return [f"{line[:50]}{float(line[50:62]) + seconds:12.7f}{line[62:]}" for line in lines]


def test_a_leap_second_that_erfa_does_not_know_is_found_in_the_data(tmp_path):
    before, after = c04_lines("2018-01-01", "2021-12-31"), c04_lines("2022-01-01", "2022-02-01")[6:]
    assert tai_utc_s(mjd_of("2021-12-31")) == tai_utc_s(mjd_of("2022-01-01"))
    plain, leapt = (
        eop.forecast(None, 30, data=saved(tmp_path / "eop", before + with_ut1_added(after, leap)))
        for leap in (0, -1)
    )
    assert leapt["ut1_utc_s"] == pytest.approx(plain["ut1_utc_s"] - 1, abs=1e-9)


SPAN = "2020-01-01", "2020-01-20"


@pytest.mark.parametrize(
    ("source", "damage", "words"),
    [
        (c04_lines, lambda rows: [*rows[:-1], rows[-1][:55]], "line 26: has 8 columns.*cut"),
        (c04_lines, lambda rows: rows[:10] + rows[11:], "line 11: 2020-01-06 follows 2020-01-04"),
        (c04_lines, lambda rows: [*rows, rows[-1]], "one row for every day"),
        (c04_lines, lambda rows: [*rows[:-1], rows[-1].replace("0.", "x.", 2)], "not a possible"),
        (c04_lines, lambda rows: [*rows[:-1], "2021" + rows[-1][4:]], "not that of its MJD"),
        (c04_lines, lambda rows: rows[:15] + with_ut1_added(rows[15:], 0.3), "line 16: UT1 jumps"),
        (c04_lines, lambda rows: rows[:15] + with_ut1_added(rows[15:], 1), "no leap second"),
        (c04_lines, lambda rows: rows[:6], "has no rows of Earth orientation"),
        (c04_lines, lambda rows: rows[:7], "fewer than two days"),
        (finals_lines, lambda rows: [*rows[:-1], rows[-1][:64]], "line 20: is not a whole row"),
        (finals_lines, lambda rows: [*rows[:-1], rows[-1][:83]], "ends inside its LOD"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, source, damage, words):
    with pytest.raises(InputError, match=words):
        read_series(saved(tmp_path / "eop", damage(source(*SPAN))))
