"""What many tests need: a small scenario to vary, column access, and the command line."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrodyne

ROOT = Path(__file__).resolve().parents[1]
AXES = ([1, 0, 0], [0, 1, 0], [0, 0, 1])


def scenario(changes=None, **tables):
    """A free rigid body on which nothing acts, with `tables` merged in and dotted `changes` set."""
    document = {
        "run": {"duration_s": 100, "control_hz": 10, "log_hz": 1},
        "orbit": {"altitude_km": 600, "inclination_deg": 51.6},
        "environment": {"gravity": "point", "gravity_gradient": False, "magnetic_field": "none"},
        "body": {"mass_kg": 100, "inertia_kg_m2": [12, 10, 7]},
    }
    for name, table in tables.items():
        merges = name in document and name != "orbit"
        document[name] = document[name] | table if merges else table
    made = gyrodyne.Scenario(document)
    for key, value in (changes or {}).items():
        made[key] = value
    return made


def simulate(changes=None, **tables):
    return gyrodyne.run(scenario(changes, **tables))


def wheels(axes=AXES, **keys):
    unit = {"inertia_kg_m2": 0.01, "max_torque_nm": 0.1, "max_speed_rpm": 6000}
    return [{"axis": list(axis), **unit, **keys} for axis in axes]


def torquers(axes=AXES, **keys):
    return [{"axis": list(axis), "max_dipole_a_m2": 10, **keys} for axis in axes]


def vectors(rows, stem, unit=""):
    """The columns `stem_x_unit` and so on, side by side."""
    return np.column_stack([rows[f"{stem}_{axis}_{unit}".rstrip("_")] for axis in "xyz"])


def attitudes(rows, stem="q"):
    return Rotation.from_quat(np.column_stack([rows[f"{stem}_{part}"] for part in "xyzw"]))


def command_line(*arguments):
    return [sys.executable, "-m", "gyrodyne", *map(str, arguments)]


def cli(*arguments, cwd=None, timeout=300):
    return subprocess.run(
        command_line(*arguments), cwd=cwd, capture_output=True, text=True, timeout=timeout
    )


def reference_file(name):
    """Other people's data, kept outside the repository. The test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the reference file {name} is not beside the checkout")
    return path
