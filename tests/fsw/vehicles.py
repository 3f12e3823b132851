"""Seeded random vehicles, and the measures that the control tests share."""

import numpy as np
from scipy.spatial.transform import Rotation

PYRAMID = [[1, 0, 1], [0, 1, 1], [-1, 0, 1], [0, -1, 1]]


def log_uniform(random, least, greatest):
    return float(np.exp(random.uniform(np.log(least), np.log(greatest))))


def quaternion(rotation):
    return rotation.as_quat(scalar_first=True).tolist()


def turn(axis, angle_deg):
    axis = np.array(axis, float)
    return quaternion(Rotation.from_rotvec(np.radians(angle_deg) * axis / np.linalg.norm(axis)))


def direction(random):
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


def random_inertia(random, greatest):
    """A tensor on random axes, from nearly a sphere to five times as long as it is wide."""
    least = random.uniform(0.2, 0.9)
    principal = greatest * np.array([1, random.uniform(max(least, 1.01 - least), 1), least])
    axes = Rotation.random(rng=random).as_matrix()
    return axes @ np.diag(principal) @ axes.T


def wheeled_vehicle(seed):
    """From 0.002 to 100,000 kg m^2. Returns its tables, and the least time for half a turn."""
    random = np.random.default_rng(seed)
    size = log_uniform(random, 2e-3, 1e5)
    # Larger vehicles are slower: a CubeSat's wheels give it deg/s^2, an observatory's 0.0005.
    acceleration = 3e-3 * size**-0.45 * log_uniform(random, 0.3, 3)
    rate = 0.1 * size**-0.3 * log_uniform(random, 0.5, 2)
    control_hz = float(random.choice([1, 2, 5, 10, 20] + ([100] if size < 10 else [])))
    axes = [
        np.eye(3),
        np.eye(3) + random.uniform(-0.3, 0.3, (3, 3)),
        PYRAMID,
        [*np.eye(3), [1, 1, 1]],
    ]
    axes = Rotation.random(rng=random).apply(axes[random.integers(4)])
    torque, momentum = size * acceleration, size * rate
    rough = random.random() < 0.6
    wheels = [
        {
            "axis": axis.tolist(),
            "inertia_kg_m2": momentum / 600,
            "max_torque_nm": torque,
            "max_speed_rad_s": 600,
            "speed_rad_s": random.uniform(-120, 120),
            "lag_s": rough * random.uniform(0, 0.3),
            "coulomb_friction_nm": rough * random.uniform(0, 0.05) * torque,
            "viscous_friction_nms": rough * random.uniform(0, 0.1) * torque / 600,
        }
        for axis in axes
    ]
    tables = {
        "run": {
            "control_hz": control_hz,
            "command_latency_s": rough * int(random.integers(3)) / control_hz,
            "replayable": False,
        },
        "orbit": {"altitude_km": 700 if size < 100 else 20000, "inclination_deg": 51.6},
        "environment": {"gravity_gradient": True},
        "body": {"mass_kg": 60 * size**0.6, "inertia_kg_m2": random_inertia(random, size).tolist()},
        "initial": {
            "quaternion": quaternion(Rotation.random(rng=random)),
            "rate_rad_s": (0.1 * min(rate, 0.3) * direction(random)).tolist(),
        },
        "wheels": wheels,
    }
    rate = min(rate, np.radians(5), np.sqrt(np.pi * acceleration))
    return tables, np.pi / rate + rate / acceleration


def cluster(preset="pyramid", **keys):
    return {"preset": preset, "momentum_nms": 2.0, "max_rate_deg_s": 30, **keys}


def errors(result):
    rows = result.log["pointing"]
    return rows["time_s"], rows["error_deg"]


def settling_s(result, within_deg):
    """When the error last came within the bound; infinite if it ends outside."""
    time_s, error = errors(result)
    outside = np.flatnonzero(~(error < within_deg))
    if len(outside) == 0:
        return 0.0
    return time_s[outside[-1] + 1] if outside[-1] + 1 < len(error) else np.inf


def events(result, kind):
    return [event for event in result.log.events if event.kind == kind]


def gyrodyne_vehicle(seed):
    """From a small satellite to a station. Returns its tables, and a typical time for a slew."""
    random = np.random.default_rng(seed)
    size = log_uniform(random, 1, 1e7)
    rate = 0.03 * size**-0.2 * log_uniform(random, 0.5, 2)
    gimbal_rate = np.radians(60 * size**-0.15 * log_uniform(random, 0.5, 2))
    units = {
        "preset": ["pyramid", "two-pair"][random.integers(2)],
        "momentum_nms": size * rate,
        "max_rate_rad_s": gimbal_rate,
    }
    if random.random() < 0.5:
        units["lag_s"] = random.uniform(0, 0.2)
        units["max_acceleration_rad_s2"] = gimbal_rate / random.uniform(0.2, 2)
    tables = {
        "run": {"control_hz": float(random.choice([2, 5, 10])), "replayable": False},
        "body": {"mass_kg": 60 * size**0.6, "inertia_kg_m2": random_inertia(random, size).tolist()},
        "initial": {
            "quaternion": quaternion(Rotation.random(rng=random)),
            "rate_rad_s": (random.choice([0, 0.2]) * rate * direction(random)).tolist(),
        },
        "gyrodynes": units,
    }
    return tables, np.pi / rate + 10 / gimbal_rate
