"""Every fault, flown. `python -m tests.navigation.fault_table` prints the table in the docs."""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np

import gyrodyne
from tests.navigation.vehicles import (
    alarms,
    cubesat,
    on_gyrodynes,
    slewing,
    tumbling,
    with_thrusters,
)


@dataclass(frozen=True, eq=False)
class Case:
    device: str
    kind: str
    found_as: str
    outcome: str
    keys: dict = field(default_factory=dict)
    vehicle: object = cubesat
    at_s: float = 100

    @property
    def name(self):
        details = (f" `{key} = {value}`" for key, value in self.keys.items())
        return f"{self.device}, {self.kind}{''.join(details)}"

    def fault(self, ideal):
        # Of the CubeSat's Sun sensors the sixth has the Sun in view. The ideal set has one.
        number = 6 if self.device == "sun-sensor" and not ideal else 1
        return {
            "device": self.device,
            "number": number,
            "kind": self.kind,
            "at_s": self.at_s,
        } | self.keys


def _sensor(device, jump, outcome, jump_found_as="jumped", jump_outcome=None, **rest):
    return [
        Case(device, "stick", "stuck", outcome, **rest),
        Case(device, "jump", jump_found_as, jump_outcome or outcome, jump, **rest),
        Case(device, "drop-out", "silent", outcome, **rest),
        Case(device, "nan", "garbled", outcome, **rest),
    ]


def _actuator(device, outcome, seizure_found_as="unresponsive", **rest):
    return [
        Case(device, "die", "unresponsive", outcome, **rest),
        Case(device, "seize", seizure_found_as, outcome, **rest),
        Case(device, "run-away", "ran-away", outcome, **rest),
    ]


CASES = [
    *_sensor(
        "gyro", {"jump_deg_s": 0.5}, "Rate from the dynamics", "bias-jumped", "Bias relearned"
    ),
    *_sensor("star-tracker", {"jump_deg": 5}, "Sun and field"),
    *_sensor("magnetometer", {"jump_nt": 5000}, "Field from the model"),
    *_sensor("sun-sensor", {"jump_deg": 10}, "Sun from the attitude"),
    *_sensor("gnss", {"jump_km": 20}, "Orbit propagated"),
    *_sensor("tachometer", {"jump_rpm": 1000}, "Three wheels", vehicle=slewing),
    *_sensor("gimbal-encoder", {"jump_deg": 20}, "Three gyrodynes", vehicle=on_gyrodynes, at_s=103),
    *_actuator("wheel", "Three wheels", "seized"),
    *_actuator("gyrodyne", "Three gyrodynes", vehicle=on_gyrodynes),
    *_actuator("magnetorquer", "Two torquers", "ran-away", vehicle=tumbling),
    *_actuator("thruster", "Other thrusters", "ran-away", vehicle=with_thrusters, at_s=20),
    Case("frames", "drop-out", "frames-missing", "Rides through", {"probability": 0.3}),
    Case("frames", "drop-out", "frames-missing", "Safe mode, then resumes", {"duration_s": 60}),
]


@cache
def fly(case, ideal):
    return gyrodyne.run(case.vehicle(changes={"faults": [case.fault(ideal)]}, ideal=ideal))


def delay_s(case, ideal):
    return alarms(fly(case, ideal).log)[0].time_s - case.at_s


def _rounded_up(value, steps):
    return next(step for step in steps if value <= step)


def _row(case):
    delays = (f"{math.ceil(delay_s(case, ideal) - 1e-6)} s" for ideal in (False, True))
    result = fly(case, False)
    ending = f"`{result.summary['final_mode']}`"
    errors = result.log["pointing"]["error_deg"][-30:]
    if np.isfinite(errors).all():
        ending += f" within {_rounded_up(errors.max(), (0.1, 0.5, 2, 180))} deg"
    cells = [case.name, f"`{case.found_as}`", *delays, case.outcome, ending]
    return f"| {' | '.join(cells)} |"


def table():
    head = "| Fault | Event | Found within | With ideal sensors | Flies on | Ends in |"
    return "\n".join([head, "|---|---|---|---|---|---|", *map(_row, CASES)])


if __name__ == "__main__":
    print(table())
