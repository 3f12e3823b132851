import itertools

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import gyrodyne
from fsw.drivers.cluster import Cluster, torque_volume, turn_gimbal
from tests.fsw.vehicles import cluster, direction, errors, gyrodyne_vehicle, settling_s, turn
from tests.support import scenario, simulate, vectors, wheels

BODY = {"mass_kg": 250, "inertia_kg_m2": [[120, -4, 2.5], [-4, 95, 6], [2.5, 6, 70]]}


def slew(units, axis=(1, 2, -1), angle_deg=60, duration_s=300, fsw=None, **tables):
    return simulate(
        run={"duration_s": duration_s},
        body=BODY,
        gyrodynes=units,
        initial={"quaternion": turn(axis, angle_deg)},
        fsw={"mode": "inertial", **(fsw or {})},
        **tables,
    )


def per_unit(rows, quantity, count=4):
    return np.column_stack([rows[f"gyrodyne_{k + 1}_{quantity}"] for k in range(count)])


@pytest.mark.parametrize("count", [3, 4, 6])
def test_the_volume_is_that_of_the_convex_hull_and_its_slopes_are_its_derivatives(count):
    random, made = np.random.default_rng(count), Cluster(count=count)
    units = list(made.units)[:count]
    for unit in units:
        unit.spin_axis = direction(random)
        across = np.cross(unit.spin_axis, direction(random))
        unit.quarter_axis, unit.usable = across / np.linalg.norm(across), True
        unit.momentum_nms, unit.max_rate_rad_s = random.uniform(0.5, 2, 2)

    def hull_volume(angles):
        rates = [
            each.momentum_nms
            * each.max_rate_rad_s
            * (
                np.cos(angle) * np.array(each.quarter_axis)
                - np.sin(angle) * np.array(each.spin_axis)
            )
            for each, angle in zip(units, angles, strict=True)
        ]
        return ConvexHull(np.array(list(itertools.product([-1, 1], repeat=count))) @ rates).volume

    angles = random.uniform(-3, 3, count)
    for unit, angle in zip(units, angles, strict=True):
        turn_gimbal(unit, angle)
    assert torque_volume(made) == pytest.approx(hull_volume(angles))
    slopes = [
        hull_volume(angles + step) - hull_volume(angles - step) for step in 1e-5 * np.eye(count)
    ]
    assert [unit.volume_slope for unit in units] == pytest.approx(np.array(slopes) / 2e-5, rel=1e-4)


def test_null_motion_climbs_to_the_largest_volume_without_turning_the_body():
    result = slew(cluster("two-pair"), angle_deg=0, duration_s=100)
    volume = result.log["steering"]["torque_volume_nm3"] / (2 * np.pi / 6) ** 3
    assert volume[0] == pytest.approx(16 * np.sqrt(2))
    assert volume[-1] == pytest.approx(128 / np.sqrt(27))
    assert errors(result)[1].max() < 1e-3


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("working", [4, 3])
def test_any_cluster_settles_untuned(seed, working):
    tables, typical_s = gyrodyne_vehicle(seed)
    tables["run"] |= {"duration_s": 3 * typical_s, "log_hz": min(1, 200 / typical_s)}
    made = scenario(**tables, fsw={"mode": "inertial"})
    if working == 3:
        made["gyrodynes"] = [unit for k, unit in enumerate(made["gyrodynes"]) if k != seed % 4]
    assert settling_s(gyrodyne.run(made), 0.01) < (1.0 if working == 4 else 2.5) * typical_s


@pytest.mark.parametrize("mode", ["nadir", "sun", "spin"])
def test_every_pointing_mode_works_on_gyrodynes(mode):
    assert settling_s(slew(cluster(), fsw={"mode": mode}), 0.01) < 200


@pytest.mark.parametrize("axis", [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, -1]])
@pytest.mark.parametrize(
    ("preset", "angles"),
    [
        ("pyramid", [-90, 0, 90, 0]),
        ("pyramid", [90, -90, 90, -90]),
        ("two-pair", [90, -90, 40, -40]),
        ("two-pair", [90, -90, 90, -90]),
        ("two-pair", [0, 180, 0, 180]),
    ],
)
def test_a_start_on_a_singularity_ends_on_target_and_clear_of_it(preset, angles, axis):
    result = slew(cluster(preset, angles_deg=angles), axis)
    volume = result.log["steering"]["torque_volume_nm3"]
    assert volume[0] < 1e-9
    assert volume[-1] > 5
    assert settling_s(result, 0.001) < 220


def test_a_plain_pseudo_inverse_is_trapped_where_the_robust_law_passes():
    """A roll on a pyramid leads straight to the singularity at 2 G cos(skew)."""
    trap_rad_s, peaks = 2 * 2 / np.sqrt(3) / 120, {}
    for law in ("pseudo-inverse", "robust"):
        result = simulate(
            body={"mass_kg": 250, "inertia_kg_m2": [120, 95, 70]},
            run={"control_hz": 50},
            gyrodynes=cluster(),
            initial={"quaternion": turn([1, 0, 0], 120)},
            fsw={"mode": "inertial", "steering": {"law": law}, "control": {"max_rate_rad_s": 0.04}},
        )
        peaks[law] = np.median(np.abs(result.log["truth"]["rate_x_rad_s"][20:40]))
    assert peaks == pytest.approx({"pseudo-inverse": trap_rad_s, "robust": 0.04}, rel=0.01)


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_slew_is_finished_after_a_gyrodyne_dies(number):
    fault = {"device": "gyrodyne", "number": number, "kind": "die", "at_s": 1}
    result = slew(cluster(), faults=[fault])
    assert errors(result)[1][60] < 0.1
    assert result.summary["final_pointing_error_deg"] < 0.01
    assert result.summary["final_mode"] == "inertial"
    assert not result.log["commands"][f"gyrodyne_{number}_rate_rad_s"][-100:].any()


def test_rate_limiting_keeps_the_direction_of_the_torque():
    rows = slew(cluster(max_rate_deg_s=2), duration_s=3).log
    wanted = vectors(rows["control"], "torque", "nm")[1]
    change = np.diff(vectors(rows["truth"], "gyrodyne_momentum", "nms")[1:3], axis=0)[0]
    assert np.abs(per_unit(rows["commands"], "rate_rad_s")[0]).max() == pytest.approx(np.radians(2))
    assert np.linalg.norm(change) < 0.5 * np.linalg.norm(wanted)
    assert -change / np.linalg.norm(change) == pytest.approx(
        wanted / np.linalg.norm(wanted), abs=0.02
    )
    error = vectors(rows["steering"], "torque_error", "nm")[1]
    assert error == pytest.approx(wanted + change, abs=0.05 * np.linalg.norm(change))


def test_commands_respect_the_gimbals_acceleration_and_stops():
    units = cluster(min_angle_deg=-80, max_angle_deg=80, max_acceleration_deg_s2=20, lag_s=0.05)
    result = slew(units, axis=[1, 0, 0], angle_deg=150)
    rates = per_unit(result.log["commands"], "rate_rad_s")
    assert np.abs(np.diff(rates, axis=0)).max() <= np.radians(2) * (1 + 1e-9)
    assert 70 < np.degrees(np.abs(per_unit(result.log["truth"], "angle_rad")).max()) < 80
    assert settling_s(result, 0.01) < 280


@pytest.mark.parametrize(
    ("units", "fitted"),
    [
        (cluster(), wheels()),
        (cluster("parallel"), wheels([[0, 0, 1]])),
        (cluster("parallel", count=2), wheels()),
    ],
)
def test_wheels_and_gyrodynes_turn_a_vehicle_together(units, fitted):
    result = slew(units, wheels=fitted)
    assert settling_s(result, 0.01) < 150
    assert np.ptp(result.log["truth"]["gyrodyne_1_angle_rad"]) > 0.1
    assert result.summary["peak_wheel_speed_rpm"] > 100
