import math
import re
from datetime import UTC, datetime

import numpy as np
import pytest

from gyrodyne import InputError, Log, logs
from tests.logs.making import saved, slew_bytes
from tests.support import cli

CLEAN = """\
Time,q1,q2,q3,q4,Rate,Wheel
2025-12-15T09:31:02,0.5,-0.5,0.5,0.5,3.1,-250
2025-12-15T09:31:04,0,0.6,0,0.8,-0.25,1200
"""
COLUMNS = {"q_x": "q1", "q_y": "q2", "q_z": "q3", "q_w": "q4"}
COLUMNS |= {"rate_x_deg_s": "Rate", "wheel_1_speed_rpm": "Wheel"}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "quoted headers": '"Time","q1","q2","q3","q4","Rate","Wheel"\r\n' + FIRST + SECOND,
    "units in cells": CLEAN.replace("3.1,-250", "3.1 °/s,-250 rpm").replace(
        "-0.25,1200", "-250 m°/s,1.2 Krpm"
    ),
    "Windows code page": CLEAN.replace("3.1", "3.1°/s").encode("cp1252"),
    "row of units": HEADER + "UTC,,,,,deg/s,rpm\n" + FIRST + SECOND,
    "space in the date": CLEAN.replace("5T0", "5 0"),
    "date and time apart": "Date," + CLEAN.replace("5T0", "5,0"),
    "zone": CLEAN.replace("T09", "T10").replace(":02,", ":02+01:00,").replace(":04,", ":04+0100,"),
    "title rows": 'Pass 7, "ADCS\nExported; by hand,,\n\n' + CLEAN,
    "semicolons and decimal commas": "sep=;\n" + GERMAN.replace("2025-12-15T", "15.12.2025 "),
    "thousands": GERMAN.replace("1200", "1.200,0"),
    "quoted decimal commas": re.sub(r"(-?\d)\.(\d+)", r'"\1,\2"', CLEAN),
    "American dates": CLEAN.replace("2025-12-15T09:31:02", "12/15/2025 9:31:02 AM"),
    "newest first, with a row twice": HEADER + SECOND + FIRST + FIRST,
    "blank rows and a second header": HEADER + FIRST + ",,,,,,\n\n" + HEADER + SECOND,
    "spaces": CLEAN.replace(",", "   "),
}


def imported(folder, text, **keys):
    return logs.import_telemetry(
        saved(folder, text, "a.csv"), column_map={"columns": COLUMNS} | keys
    )


@pytest.mark.parametrize("form", SAVED_AS)
def test_each_form_of_export_reads_the_same(tmp_path, form):
    log = imported(tmp_path, SAVED_AS[form])
    assert log.epoch == datetime(2025, 12, 15, 9, 31, 2, tzinfo=UTC)
    truth = log["truth"][["time_s", "q_w", "q_y", "rate_x_rad_s", "wheel_1_speed_rad_s"]]
    expected = [
        [0, 0.5, -0.5, math.radians(3.1), -250 * math.pi / 30],
        [2, 0.8, 0.6, math.radians(-0.25), 40 * math.pi],
    ]
    np.testing.assert_allclose(truth.tolist(), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("3.1", "3.1.4"), "line 2: '3.1.4' under 'Rate' is not a number"),
        (CLEAN.replace("3.1", "inf"), "line 2: 'inf' under 'Rate' is not a number"),
        (CLEAN.replace("1200", "12 mA"), "line 3: .* not a unit of wheel_1_speed"),
        (CLEAN.replace("1200", "12 rad/s"), "line 2: '-250' .* has no unit, though"),
        (CLEAN.replace("3.1", "3,1"), "line 2: has 8 cells"),
        (CLEAN[:-12], "line 3: has 5 cells"),
        (GERMAN.replace("-0,25", "-0.25"), "line 3: .* another decimal mark"),
        ("Time;q1;q2;q3;q4;Rate;Wheel\n0;0;0;0;1;0;1,200\n", "line 2: .* decimals or thousands"),
        (CLEAN.replace("2025-12-15", "03/04/2025"), "line 2: .* day or the month first"),
        (CLEAN.replace("2025-12-15T09:31:04", "soon"), "line 3: 'soon' is not a date"),
        (CLEAN.replace("2025-12-15T09:31:04", ""), "line 3: .* is no time"),
        (CLEAN.replace("2025-12-15T09:31:0", "176579106"), "line 2: .* time_format"),
        (CLEAN.replace("2025-12-15T09:31:0", "46006.3965"), "line 2: .* could be a date"),
        (CLEAN.replace("Wheel", "Wheels"), "line 1: no column is headed 'Wheel'. Did you mean"),
        (CLEAN.replace("Wheel", "Rate"), "line 1: 2 columns are headed 'Rate'"),
        (HEADER + "UTC,,,,,rad/s,rpm\n" + FIRST, "another unit than the map"),
        (CLEAN.replace("0.8", "8"), "line 3: the quaternion's length is 8.022"),
        (HEADER, "has no rows"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_line_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        imported(tmp_path, text)


def test_a_quaternions_order_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match="never guessed"):
        logs.import_telemetry(
            saved(tmp_path, "time_s,q0,q1,q2,q3,rate_x_rad_s\n0,1,0,0,0,0", "a.csv")
        )
    with pytest.raises(InputError, match="never guessed"):
        imported(tmp_path, CLEAN, columns={"q0": "q1"})
    with pytest.raises(InputError, match="lacks q_w"):
        imported(tmp_path, CLEAN, columns={"q_x": "q1", "q_y": "q2", "q_z": "q3"})


def test_a_unit_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r"has no unit.*rate_x_rad_s or rate_x_deg_s"):
        imported(tmp_path, CLEAN, columns={"rate_x": "Rate"})
    log = imported(tmp_path, CLEAN.replace("Rate", "Rate [°/s]"), columns={"rate_x": "Rate [°/s]"})
    assert log["truth"]["rate_x_rad_s"][0] == pytest.approx(math.radians(3.1))


def test_the_map_settles_what_the_cells_leave_open(tmp_path):
    def epoch(dates, **keys):
        return imported(tmp_path, CLEAN.replace("2025-12-15T09:31:0", dates), **keys).epoch

    assert epoch("03/04/2025 09:31:0", time_format="dmy").month == 4
    assert epoch("2025-12-15 11:31:0", utc_offset_h=2) == epoch("176579106", time_format="unix")
    assert epoch("46006.500", time_format="excel") == datetime(2025, 12, 15, 12, 0, 17, 280000, UTC)
    assert epoch("") is None
    turned = imported(tmp_path, CLEAN, quaternion_turns="frame-to-body")["truth"]
    assert (turned["q_w"][1], turned["q_y"][1]) == (0.8, -0.6)


def test_gaps_stay_gaps_and_three_digit_quaternions_are_normalised(tmp_path):
    rows = "0,0.183,0.365,0.548,0.730,,1\n1,,,,,N/A,2\n9,0,0,0,0,4,-\n"
    truth = imported(tmp_path, HEADER + rows)["truth"]
    assert np.linalg.norm([truth[f"q_{part}"][0] for part in "wxyz"]) == pytest.approx(1, abs=1e-15)
    assert np.isnan(truth["q_w"]).tolist() == [False, True, True]
    assert np.isnan(truth["rate_x_rad_s"]).tolist() == [True, True, False]


def test_a_time_given_twice_with_other_values_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="line 3: repeats an earlier time"):
        truth = imported(tmp_path, CLEAN.replace(":04", ":02"))["truth"]
    assert truth["q_w"].tolist() == [0.5]


def test_one_file_a_quantity_merges_on_time_through_the_command_line(tmp_path):
    saved(
        tmp_path,
        '\ufeff"Time","X"\n2025-12-15 09:31:04,3.1 °/s\n2025-12-15 09:31:06,0 °/s',
        "r.csv",
    )
    saved(
        tmp_path, "Time;X;T\n2025-12-15 09:31:03;30;21,5 °C\n2025-12-15 09:31:04;60;22 °C", "w.csv"
    )
    tables = '[[files]]\npath = "r.csv"\ncolumns = {rate_x = "X"}\n'
    tables += (
        '[[files]]\npath = "w.csv"\ncolumns = {wheel_1_speed_rpm = "X"}\nextra = {warmth = "T"}'
    )
    arguments = ("import", saved(tmp_path, tables, "pass.toml"), tmp_path / "pass.tlm")
    assert cli(*arguments).returncode == 0
    log, nan = Log(tmp_path / "pass.tlm"), math.nan
    expected = [[0, nan, math.pi, 21.5], [1, math.radians(3.1), math.tau, 22], [3, 0, nan, nan]]
    np.testing.assert_allclose(log["truth"].tolist(), expected)
    assert log.units("truth")["warmth"] == "°C"
    with pytest.raises(InputError, match="already exists"):
        logs.import_telemetry(*arguments[1:])
    with pytest.raises(InputError, match="one of the files to import"):
        logs.import_telemetry(arguments[1], tmp_path / "r.csv", overwrite=True)


def test_an_exported_table_imports_with_no_map_to_the_same_bits(tmp_path):
    logs.export(run := Log(slew_bytes()), tmp_path / "a.csv")
    assert logs.import_telemetry(tmp_path / "a.csv")["truth"].tobytes() == run["truth"].tobytes()
