"""The vehicles that navigation is tried on, each already at work when the run begins."""

import gyrodyne
from tests.support import scenario, wheels

GYRO = {
    "angle_random_walk_deg_sqrt_h": 0.05,
    "rate_random_walk_deg_h_sqrt_h": 0.5,
    "bias_deg_h": 10,
}
TRACKER = {"sample_hz": 5, "latency_s": 0.1, "noise_arcsec": 5, "roll_noise_arcsec": 30}


def cubesat(duration_s=400, changes=None, ideal=False):
    """The shipped CubeSat, in sunlight at nadir with its wheels up to speed."""
    document = gyrodyne.load("cubesat").to_dict()
    del document["fsw"]["vehicle"], document["fsw"]["earth_rotation"]
    document["run"] |= {"duration_s": duration_s, "replayable": False}
    document["initial"], document["requirements"] = {"frame": "orbit"}, []
    document["fsw"] |= {"mode": "nadir", "sequence": []}
    speeds = document["fsw"]["balancing"]["preferred_speeds_rad_s"]
    for wheel, speed in zip(document["wheels"], speeds, strict=True):
        wheel["speed_rad_s"] = speed
    if ideal:
        del document["sensors"]
    return changed(gyrodyne.Scenario(document), changes)


def slewing(duration_s=400, changes=None, ideal=False):
    """It turns to a new target at 101 s, and every 150 s until near the end."""
    targets = [[1, 0.3, 0, 0.1], [0, 1, 1, 0], [1, 0, 0, 0], [1, 0, -0.8, 0.3], [1, 0, 0, 0]]
    commands = [
        {"at_s": at_s, "target_quaternion": targets[k % 5]}
        for k, at_s in enumerate(range(101, duration_s - 200, 150))
    ]
    return cubesat(duration_s, {"commands": commands} | (changes or {}), ideal)


def tumbling(duration_s=400, changes=None, ideal=False):
    start = {"initial.rate_deg_s": [5, -6, 4], "fsw.mode": "detumble"}
    return cubesat(duration_s, start | (changes or {}), ideal)


def _sensors(ideal, **more):
    return {} if ideal else {"sensors": {"gyros": [GYRO], "star_trackers": [TRACKER], **more}}


def on_gyrodynes(duration_s=400, changes=None, ideal=False):
    """A pyramid of four that turns to a new target every 50 s."""
    targets = [[1, 0.1, -0.05, 0.08], [1, -0.05, 0.1, 0.02], [1, 0, 0, 0]]
    encoders = {"noise_deg": 0.002, "resolution_deg": 0.003}
    return scenario(
        changes,
        run={"duration_s": duration_s, "replayable": False},
        gyrodynes={"preset": "pyramid", "momentum_nms": 1.0, "max_rate_deg_s": 30, "lag_s": 0.05},
        fsw={"mode": "inertial"},
        commands=[
            {"at_s": 50 * (k + 1), "target_quaternion": targets[k % 3]}
            for k in range(int(duration_s // 50) - 2)
        ],
        **_sensors(ideal, gimbal_encoders=encoders),
    )


def with_thrusters(duration_s=400, changes=None, ideal=False):
    """Two couples about x, in opposite senses. A full wheel keeps the first of them pulsing."""
    rotors = wheels()
    rotors[0]["speed_rpm"] = -5000
    unit = {"thrust_n": 0.1, "min_impulse_n_s": 0.002, "specific_impulse_s": 60}
    return scenario(
        changes,
        run={"duration_s": duration_s, "replayable": False},
        wheels=rotors,
        thrusters=[
            {"position_m": [0, 0.3 * side, 0], "direction": [0, 0, side * sense], **unit}
            for sense in (1, -1)
            for side in (1, -1)
        ],
        fsw={"mode": "inertial"},
        **_sensors(ideal),
    )


def changed(made, changes):
    for key, value in (changes or {}).items():
        made[key] = value
    return made


def alarms(log):
    return [e for e in log.events if e.source == "navigation" and e.severity != "info"]
