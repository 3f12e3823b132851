import math
import re

import numpy as np
import pytest

import gyrodyne
from tests.support import ROOT, scenario, torquers, wheels

REFUSALS = [
    ({"wheels.2.max_speed": 5}, "wheels.2.max_speed: unknown key. Did you mean .*max_speed_rpm"),
    ({"wheels.1.max_speed_rps": 5}, "wheels.1.max_speed_rps: unknown key. Did you mean .*_rpm"),
    ({"body.mas_kg": 5}, "body.mas_kg: unknown key. Did you mean mass_kg"),
    ({"enviroment.gravity": "j2"}, "enviroment: unknown key. Did you mean environment"),
    ({"body.mass_kg": None}, "body.mass_kg: missing"),
    ({"body.mass_kg": 0}, "body.mass_kg: must be greater than 0, not 0"),
    ({"body.mass_kg": "12 kg"}, "body.mass_kg: must be a number, not '12 kg'"),
    ({"body.mass_kg": True}, "body.mass_kg: must be a number"),
    ({"body.inertia_kg_m2": [1, 1, 3]}, "body.inertia_kg_m2: .*cannot exceed the sum"),
    ({"body.inertia_kg_m2": [1, 1, 0]}, "body.inertia_kg_m2: .*must be positive"),
    ({"body.inertia_kg_m2": [[9, 1, 0], [-1, 9, 0], [0, 0, 9]]}, "inertia_kg_m2: is not symmetric"),
    ({"body.inertia_kg_m2": [1, 1]}, "body.inertia_kg_m2: must be three principal values"),
    ({"wheels.3.axis": [0, 0, 0]}, "wheels.3.axis: is zero"),
    ({"wheels.1.inertia_kg_m2": 50}, "wheels.1.inertia_kg_m2: .*more inertia than the whole"),
    ({"wheels.1.speed_rpm": 7000}, "wheels.1.speed_rpm: is past the wheel's speed limit"),
    ({"wheels": wheels([[1, 0, 0]] * 33)}, "wheels: has more than the limit of 32"),
    ({"wheels": wheels()[0]}, r"wheels: must be a list.*\[\[wheels\]\]"),
    ({"initial.quaternion": [0, 0, 0, 0]}, "initial.quaternion: is zero"),
    ({"initial.rate_deg_s": [0, math.nan, 0]}, "initial.rate_deg_s.2: must be a finite number"),
    ({"run.duration_s": math.inf}, "run.duration_s: must be a finite number"),
    ({"run.epoch": "yesterday"}, "run.epoch: 'yesterday' is not a date"),
    ({"run.command_latency_s": 0.05}, "run.command_latency_s: must be a multiple of the cycle"),
    ({"orbit.eccentricity": 0.2}, r"orbit.altitude_km: puts the perigee 795\.6.* below the ground"),
    (
        {"orbit": {"position_km": [7e3, 0, 0], "velocity_km_s": [0, 5, 0]}},
        "velocity_km_s: .*perigee",
    ),
    (
        {"orbit.position_km": [7e3, 0, 0]},
        "orbit.position_km: the orbit is already given by elements",
    ),
    ({"orbit": {"tle": "absent.tle"}}, "orbit.tle: .*absent.tle: cannot be read"),
    ({"environment.gravity": "j3"}, "environment.gravity: must be 'none', 'point' or 'j2'"),
    ({"environment.drag": True}, r"environment.drag: needs a shape. Add \[surface\]"),
    ({"environment.magnetic_field": "igrf", "run.epoch": "2040-01-01"}, "magnetic_field: IGRF-14"),
    ({"fsw.mode": "detumble"}, "fsw.mode: detumble needs torquers"),
    ({"fsw.mode": "detumble", "magnetorquers": torquers()}, "fsw.mode: detumble needs a field"),
    ({"fsw.mode": "nadir", "wheels.3.axis": [1, 1, 0]}, "fsw.mode: nadir needs torque about three"),
    (
        {"commands": [{"at_s": 1, "wheel_torques_nm": [0]}]},
        "commands.1.wheel_torques_nm: has 1 val",
    ),
    ({"fsw.vehicle.wheels.2.max_torque_nm": -1}, "fsw.vehicle.wheels.2.max_torque_nm: must be"),
    ({"fsw.vehicle.wheels": [{}, {}, {}, *wheels()]}, "fsw.vehicle.wheels: .*the plant has 3"),
    ({"fsw.vehicle.sensors.gnss": [{}]}, "fsw.vehicle.sensors: the plant's are ideal"),
    ({"wheels.4.speed_rpm": 1}, "wheels.4.speed_rpm: 4 is not an item of a list of 3"),
    ({"wheels.0.speed_rpm": 1}, "counted from 1"),
]


@pytest.mark.parametrize(("changes", "message"), REFUSALS)
def test_bad_input_is_refused_once_by_key_and_cause(changes, message, tmp_path):
    with pytest.raises(gyrodyne.InputError, match=f"^scenario: .*{message}") as refusal:
        gyrodyne.run(scenario(changes, wheels=wheels()), log=tmp_path / "run.tlm")
    assert "\n" not in str(refusal.value)
    assert not list(tmp_path.iterdir())


def test_one_quantity_in_two_units_is_refused():
    with pytest.raises(gyrodyne.InputError, match="gives the same quantity as max_speed_rpm"):
        scenario(wheels=wheels(max_speed_rad_s=5)).to_dict()


def test_keys_are_read_and_set_in_any_unit():
    changed = scenario({"initial.rate_rad_s": np.array([0, 0, np.pi])}, wheels=wheels())
    changed["initial.rate_deg_s.1"] = 90
    changed["wheels.2.max_speed_rad_s"] = np.float64(np.pi)
    assert changed["initial.rate_rpm"] == pytest.approx([15, 0, 30])
    assert changed["wheels.2.max_speed_rpm"] == pytest.approx(30)
    assert changed["run.seed"] == 0


def test_a_copy_changes_alone():
    first = scenario()
    second = first.copy()
    second["body.mass_kg"] = 5
    assert (first["body.mass_kg"], second["body.mass_kg"]) == (100, 5)


def test_the_flight_software_believes_the_plant_except_where_told_otherwise():
    changed = scenario({"fsw.vehicle.wheels.2.max_speed_rpm": 30}, wheels=wheels())
    changed["wheels.1.max_speed_rpm"] = 60
    believed = [changed[f"fsw.vehicle.wheels.{k}.max_speed_rpm"] for k in (1, 2, 3)]
    assert believed == pytest.approx([60, 30, 6000])
    assert changed["wheels.2.max_speed_rpm"] == pytest.approx(6000)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda p: p.stem)
def test_a_resolved_scenario_resolves_to_itself(path):
    resolved = gyrodyne.load(path.stem).to_dict()
    assert gyrodyne.Scenario(resolved).to_dict() == resolved


CLEAN = """# Vorläufig: 5° Fehler
[run]
duration_s = 10.0
seed = 3
epoch = 2026-03-20T00:00:00Z
[orbit]
altitude_km = 500.0
[environment]
magnetic_field = "direct-dipole"
[body]
mass_kg = 4.0
inertia_kg_m2 = [1.0, 1.0, 1.0]
"""
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", " \r\n").encode(),
    "no-break spaces": CLEAN.replace(" = ", "\xa0= ").encode(),
    "letter case": CLEAN.replace("direct-dipole", "Direct_Dipole").encode(),
    "whole numbers": CLEAN.replace(".0", "").replace("= 3", "= 3.0").encode(),
    "no zone": CLEAN.replace("00Z", "00").encode(),
    "other zone": CLEAN.replace("T00:00:00Z", " 02:00:00+02:00").encode(),
    "date alone": CLEAN.replace("T00:00:00Z", "").encode(),
    "quoted date": re.sub("2026.*", '"2026-03-20 00:00 UTC"', CLEAN).encode(),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(form, tmp_path):
    (tmp_path / "clean.toml").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "saved.toml").write_bytes(AS_SAVED[form])
    clean, saved = (gyrodyne.load(tmp_path / name) for name in ("clean.toml", "saved.toml"))
    assert saved.to_dict() == clean.to_dict()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"[run\n", "not valid TOML.*line 1"),
        (b"PK\x03\x04\0\0\x08", "not a text file"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * (17 * 2**20), "larger than the limit of 16 MiB"),
    ],
    ids=["syntax", "binary", "deep", "huge"],
)
def test_a_file_that_is_no_scenario_is_named(content, cause, tmp_path):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(gyrodyne.InputError, match=f"bad.toml: .*{cause}"):
        gyrodyne.load(tmp_path / "bad.toml")
