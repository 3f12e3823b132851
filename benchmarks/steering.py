"""The steering law beside a plain pseudo-inverse: python -m benchmarks.steering [SLEWS]

Both fly the same seeded slews, planned at a rate that takes some two rotors' momentum. That is
inside either cluster's envelope in most directions, and beyond its inner singularities in some.
"""

import sys
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import gyrodyne

INERTIA_KG_M2, MOMENTUM_NMS, GIMBAL_RATE_RAD_S = 100.0, 2.0, 0.5
ROTORS_WORTH = {"pyramid": 2.2, "two-pair": 1.9}


class Outcome(NamedTuple):
    settled_s: float
    astray_deg: float
    torque_error_nm: float
    singular_s: float


def fly(preset: str, law: str, seed: int) -> Outcome:
    """Every other slew is about a body axis, as operators' slews tend to be."""
    random = np.random.default_rng(seed)
    axis = random.normal(size=3) if seed % 2 else np.eye(3)[random.integers(3)]
    angle = random.choice([-1, 1]) * np.radians(random.uniform(45, 170))
    start = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis))
    rate = ROTORS_WORTH[preset] * MOMENTUM_NMS / INERTIA_KG_M2
    tables = {
        "run": {"duration_s": 300, "control_hz": 20, "log_hz": 5, "replayable": False},
        "orbit": {"altitude_km": 600},
        "environment": {"magnetic_field": "none"},
        "body": {"mass_kg": 250, "inertia_kg_m2": [INERTIA_KG_M2] * 3},
        "initial": {"quaternion": start.as_quat(scalar_first=True)},
        "gyrodynes": {
            "preset": preset,
            "momentum_nms": MOMENTUM_NMS,
            "max_rate_rad_s": GIMBAL_RATE_RAD_S,
        },
        "fsw": {
            "mode": "inertial",
            "steering": {"law": law},
            "slew": {"profile": "time-optimal"},
            "control": {"max_rate_rad_s": rate, "max_acceleration_rad_s2": rate / 20},
        },
    }
    log = gyrodyne.run(gyrodyne.Scenario(tables)).log
    pointing, steering = log["pointing"], log["steering"]
    astray = np.sqrt(sum(log["guidance"][f"error_{axis}_rad"] ** 2 for axis in "xyz"))
    missing = sum(steering[f"torque_error_{axis}_nm"] ** 2 for axis in "xyz")
    singular = steering["torque_volume_nm3"] < (MOMENTUM_NMS * GIMBAL_RATE_RAD_S) ** 3
    return Outcome(
        settled_s=pointing["time_s"][pointing["error_deg"] > 0.01][-1],
        astray_deg=np.degrees(astray.max()),
        torque_error_nm=np.sqrt(missing.mean()),
        singular_s=singular.sum() / 5,
    )


def main(slews: int = 60) -> None:
    print(
        "| Cluster | Law | Over 1 deg off the plan | Furthest off, deg | Mean settling, s "
        "| RMS torque error, N m | Mean time near singular, s |"
    )
    print("|---" * 7 + "|")
    for preset in ROTORS_WORTH:
        for law in ("robust", "pseudo-inverse"):
            runs = np.array([fly(preset, law, seed) for seed in range(slews)])
            settled, astray, error, singular = runs.T
            rms = np.sqrt((error**2).mean())
            print(
                f"| {preset} | {law} | {(astray > 1).sum()} of {slews} | {astray.max():.1f} "
                f"| {settled.mean():.0f} | {rms:.3f} | {singular.mean():.1f} |"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
