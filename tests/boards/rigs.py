"""Small scenarios with a board, and virtual boards on pseudo-terminals."""

import threading
import time
from contextlib import contextmanager

from gyrodyne.scenario import settings_of
from hil.boards.drives import drive_of
from hil.boards.virtual import virtual_device
from hil.boards.virtual.server import Server
from tests.support import AXES, scenario, wheels

PROTOCOLS = {
    "gyrodyne": {},
    "odrive": {},
    "simplefoc": {"torque_constant_nm_a": 0.002},
    "vesc": {"torque_constant_nm_a": 0.002, "pole_pairs": 7},
}
WHEEL = {"inertia_kg_m2": 5e-5, "max_torque_nm": 0.004, "max_speed_rpm": 6000}
GIMBAL = {
    "gimbal_axis": [0, 0, 1],
    "spin_axis": [1, 0, 0],
    "momentum_nms": 0.01,
    "max_rate_rad_s": 1,
}
PATIENT_S = 20
"""A timeout that a loaded machine will not reach."""


def board(protocol="gyrodyne", **keys):
    table = {"device": "wheels.1", "port": "virtual", "protocol": protocol}
    return table | PROTOCOLS[protocol] | keys


def bench_scenario(*boards, duration_s=2, control_hz=50, wheel=None, **tables):
    run = {"duration_s": duration_s, "control_hz": control_hz, "log_hz": control_hz}
    tables = {
        "body": {"mass_kg": 12, "inertia_kg_m2": [0.17, 0.13, 0.065]},
        "wheels": wheels(AXES, **WHEEL | (wheel or {})),
        "commands": [{"at_s": 0, "wheel_torques_nm": [0.002, 0, 0]}],
    } | tables
    return scenario(run=run, boards=list(boards), **tables)


def drives_for(*boards, **tables):
    settings = settings_of(bench_scenario(*boards, **tables))
    return [drive_of(each, settings) for each in settings.boards]


def device_for(*boards, **tables):
    return virtual_device(drives_for(*boards, **tables))


def first_motor(device):
    return next(iter(device.motors.values()))


@contextmanager
def served(device, over_tcp=False):
    server = Server(device, over_tcp)
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server
    finally:
        server.stopping.set()
        thread.join()


def wait_until(condition, patience_s=120):
    give_up = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.01)
