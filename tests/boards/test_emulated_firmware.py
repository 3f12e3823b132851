"""The images themselves, in QEMU and simavr, through pyserial. Nothing here is physical."""

import json
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest

import gyrodyne
from gyrodyne.bench import probe, step_test
from hil.boards.bench import Bench
from tests.boards.emulators import TOOLS, build, emulated
from tests.boards.rigs import GIMBAL, PATIENT_S, bench_scenario, board, drives_for, wait_until
from tests.support import cli, torquers, vectors

pytestmark = pytest.mark.slow

# Of emulation/motor_model.c.
MODEL = {"coulomb_friction_nm": 1e-4, "viscous_friction_nms": 2e-6}


@pytest.fixture(scope="module")
def images_of(need_tools, tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")

    def images(chip):
        need_tools(*TOOLS[chip])
        if chip == "uno":
            header = ["cc", "-E", "-isystem/usr/include/simavr", "-include", "sim_elf.h", "-"]
            if subprocess.run(header, input=b"", capture_output=True).returncode:
                need_tools("libsimavr-dev")
        return build(folder, chip, *["simavr"] * (chip == "uno"))

    return images


@pytest.fixture(params=list(TOOLS))
def motor_port(request, images_of):
    with emulated(images_of(request.param) / f"{request.param}-motor-emulated.elf") as port:
        yield port


def test_the_real_uno_image_leaves_room_for_its_stack_and_has_no_heap(images_of):
    image = images_of("uno") / "uno-motor.elf"
    sizes = subprocess.check_output(["avr-size", image], text=True).splitlines()[1].split()
    code, data, zeroed = map(int, sizes[:3])
    assert code + data < 32_256
    assert data + zeroed < 2048 - 512
    assert "malloc" not in subprocess.check_output(["avr-nm", image], text=True)


def test_the_real_uno_image_answers_and_says_that_it_has_no_model(images_of):
    with emulated(images_of("uno") / "uno-motor.elf") as port:
        assert probe(port, "gyrodyne", 115_200, None)["firmware"] == "gyrodyne firmware, uno"


def test_the_real_stm32_image_starts_with_its_stack_and_reset_vector(images_of):
    words = np.fromfile(images_of("stm32f405") / "stm32f405-motor.bin", "<u4")
    assert words[0] == 0x2002_0000
    assert words[1] % 2 == 1
    assert 0x0800_0000 < words[1] < 0x0800_0000 + words.nbytes


def test_a_pointing_loop_closes_through_the_firmware(motor_port):
    """It turns as it does with a simulated wheel of the same friction."""
    target = {
        "mode": "inertial",
        "target_quaternion": [1, 0, 0, 0.01],
        "control": {"bandwidth_rad_s": 2},
    }
    tables = {"duration_s": 3, "fsw": target, "commands": []}
    bound = bench_scenario(board(device="wheels.3", port=motor_port, timeout_s=PATIENT_S), **tables)
    simulated = bench_scenario(**tables)
    for key, value in MODEL.items():
        simulated[f"wheels.3.{key}"] = value
        simulated[f"fsw.vehicle.wheels.3.{key}"] = 0
    measured = gyrodyne.run(bound, arm=True).log["truth"]["q_z"]
    expected = gyrodyne.run(simulated).log["truth"]["q_z"]
    assert expected[-1] > 0.007
    assert np.abs(measured - expected).max() < 0.03 * expected[-1]


def test_the_firmwares_watchdog_stops_a_motor_whose_host_goes_silent(motor_port):
    drives = drives_for(board(port=motor_port, timeout_s=2))
    with closing(Bench(drives, 0.02, arm=True)) as bench:
        bench.start()
        bench.exchange([0.002])

        def has_stopped():
            time.sleep(3)  # An emulator's clock may run slow.
            return "watchdog expired" in bench.connections[0].adapter.read_only(0.1)[0].fault

        wait_until(has_stopped, 15)


def test_one_stm32_drives_a_wheel_a_gimbal_and_a_torquer(images_of):
    with emulated(images_of("stm32f405") / "stm32f405-motor-emulated.elf") as port:
        shared = {"port": port, "timeout_s": PATIENT_S}
        command = {
            "wheel_torques_nm": [0.002, 0, 0],
            "gyrodyne_rates_rad_s": [0.5],
            "dipoles_a_m2": [0, 4, 0],
        }
        scenario = bench_scenario(
            board(**shared),
            board(device="gyrodynes.1", channel=1, speed_scale=10, **shared),
            board(device="magnetorquers.2", channel=2, coil_area_m2=20, **shared),
            duration_s=1,
            gyrodynes=[GIMBAL],
            magnetorquers=torquers(),
            commands=[{"at_s": 0, **command}],
        )
        log = gyrodyne.run(scenario, arm=True).log
    truth = log["truth"][-1]
    assert truth["wheel_1_speed_rad_s"] == pytest.approx(
        0.0019 / 2e-6 * -np.expm1(-0.04 * 0.98), rel=0.02
    )
    assert truth["gyrodyne_1_angle_rad"] == pytest.approx(0.5 * 0.98, rel=0.03)
    assert log["board_3"]["measured_current_a"][-1] == pytest.approx(0.2, rel=1e-3)


def test_the_step_test_finds_the_friction_of_the_firmwares_model(images_of):
    with emulated(images_of("stm32f405") / "stm32f405-motor-emulated.elf") as port:
        scenario = bench_scenario(board(port=port, timeout_s=PATIENT_S))
        fit = step_test(scenario, 1, 2.0, True, lambda: False)
    assert fit.torque_scale == pytest.approx(1, rel=0.01)
    assert fit.coulomb_friction_nm == pytest.approx(MODEL["coulomb_friction_nm"], rel=0.05)
    assert fit.viscous_friction_nms == pytest.approx(MODEL["viscous_friction_nms"], rel=0.05)


@pytest.mark.parametrize(("chip", "image"), [("stm32f405", "bdot-emulated"), ("uno", "bdot")])
def test_b_dot_on_the_microcontroller_follows_the_law_and_slows_a_tumble(
    chip, image, images_of, tmp_path
):
    changes = ["run.duration_s=40", "run.control_hz=10"]
    with emulated(images_of(chip) / f"{chip}-{image}.elf") as port:
        ran = cli(
            *[
                "plant",
                "cubesat",
                "--port",
                port,
                "--log",
                tmp_path / "b.tlm",
                "--timeout",
                60,
                "--json",
            ],
            *[word for change in changes for word in ("--set", change)],
        )
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["cycles"] == 400
    log = gyrodyne.Log(tmp_path / "b.tlm")
    field = vectors(log["sensors"], "magnetometer_1_field", "t")[::5]
    law = -3e-4 * np.diff(field, axis=0) / 0.5 / (field[1:] ** 2).sum(axis=1, keepdims=True)
    law /= np.maximum(1, np.abs(law).max(axis=1, keepdims=True) / 0.8)
    sent = np.column_stack([log["commands"][f"magnetorquer_{n}_dipole_a_m2"] for n in (1, 2, 3)])
    # Four cycles on, and one off for the next sample.
    expected = law[:-1, None] * np.array([1, 1, 1, 1, 0])[:, None]
    np.testing.assert_allclose(sent[5:-1], expected.reshape(-1, 3), atol=1e-4)
    rates = vectors(log["truth"], "rate", "rad_s")
    energy = np.einsum("ni,ij,nj->n", rates, gyrodyne.load("cubesat")["body.inertia_kg_m2"], rates)
    assert energy[-1] < 0.95 * energy[0]
