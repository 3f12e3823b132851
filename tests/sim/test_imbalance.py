import numpy as np
import pytest

from tests.sim.rig import amplitude, bare_plant, commanded, craft_x
from tests.support import attitudes, scenario, vectors, wheels

SPEED = 437.0


def spinning(control_hz=100, **keys):
    run = {"duration_s": 5, "control_hz": control_hz, "log_hz": control_hz}
    unit = wheels([[0, 0, 1]], speed_rad_s=SPEED, inertia_kg_m2=1e-6, **keys)
    return scenario(run=run, wheels=unit)


@pytest.mark.parametrize("control_hz", [10, 1000])
@pytest.mark.parametrize(
    ("keys", "product_kg_m2"),
    [
        ({"dynamic_imbalance_g_cm2": 20}, 2e-6),
        ({"static_imbalance_g_cm": 3, "position_m": [0, 0, 0.4]}, 1.2e-5),
    ],
)
def test_the_jitter_torque_is_the_imbalance_times_the_speed_squared(
    keys, product_kg_m2, control_hz
):
    truth = commanded(spinning(control_hz, **keys))
    time, angles = truth["time_s"], attitudes(truth).as_rotvec()
    for index, inertia in enumerate([12, 10]):
        acceleration = product_kg_m2 * SPEED**2 / inertia
        rate = amplitude(time, truth[f"rate_{'xy'[index]}_rad_s"], SPEED)
        assert rate == pytest.approx(acceleration / SPEED, rel=1e-4)
        assert amplitude(time, angles[:, index], SPEED) == pytest.approx(
            acceleration / SPEED**2, rel=1e-4
        )


def test_static_imbalance_at_the_centre_of_mass_does_not_turn_a_rigid_body():
    assert not vectors(commanded(spinning(static_imbalance_g_cm=3)), "rate", "rad_s").any()


def test_jitter_leaves_no_momentum_behind_as_the_wheel_speeds_up():
    made = spinning(10, dynamic_imbalance_g_cm2=20, static_imbalance_g_cm=3, position_m=[1, 0, 1])
    truth = commanded(made, wheel_torque_nm=[2e-5])
    assert truth["wheel_1_speed_rad_s"][-1] == pytest.approx(SPEED + 100, rel=1e-4)
    assert np.ptp(vectors(truth, "momentum", "nms"), axis=0).max() < 1e-10


@pytest.mark.parametrize("speed", [3, 10, 300])
def test_static_imbalance_shakes_a_mode_through_the_hub(speed):
    unit = wheels([[1, 0, 0]], speed_rad_s=speed, static_imbalance_g_cm=50)
    made = craft_x(kept=[2], wheels=unit, run={"duration_s": 30, "log_hz": 10})
    made["structure.modes.1.shape"] = [[0, 0, 1], [0, 0, 1]]
    truth = commanded(made)[150:]
    impedance = 1000 + 20j * speed - (10 - 10**2 / 110) * speed**2
    expected = 10 / 110 * 5e-4 * speed**2 / abs(impedance)
    assert amplitude(truth["time_s"], truth["mode_1_m"], speed) == pytest.approx(expected, rel=1e-3)


def test_a_balanced_rigid_vehicle_runs_none_of_the_coupled_code():
    schedule, _, _ = bare_plant(spinning())
    modules = {step.action.stage.function.__module__ for step in schedule.steps}
    assert "sim.integration" in modules
    assert not any(name.startswith("sim.coupled") for name in modules)
