"""Whether a vehicle can fly a mode at all, judged before the run."""

import numpy as np

from fsw.modes import Mode, ModeName, is_pointing, mode_named
from fsw.navigation.equipment import Need
from fsw.vehicle import Vehicle

_NEEDS: dict[ModeName, list[Need]] = {
    "manual": [],
    "detumble": ["field"],
    "magnetic-damping": ["field", "attitude", "orbit"],
    "inertial": ["attitude"],
    "nadir": ["attitude", "orbit"],
    "sun": ["rate", "sun"],
    "ground-target": ["attitude", "orbit"],
    "spin": ["attitude"],
}


def why_unable(vehicle: Vehicle, name: ModeName) -> str | None:
    """The cause, with its remedy; None if it can."""
    mode, axes = mode_named(name), rotor_axes(vehicle)
    if mode in (Mode.DETUMBLE, Mode.MAGNETIC_DAMPING) or (mode == Mode.SUN and axes < 2):
        if not vehicle.magnetorquers and mode == Mode.SUN:
            return "sun needs torque about two axes. Add [[wheels]] or [[magnetorquers]]."
        if not vehicle.magnetorquers:
            return f"{name} needs torquers. Add [[magnetorquers]]."
        if vehicle.environment.magnetic_field == "none":
            return f"{name} needs a field to push against. Set environment.magnetic_field."
    elif is_pointing(mode) and mode != Mode.SUN and axes < 3:
        kinds = "wheels and driven gyrodynes" if vehicle.gyrodynes else "wheels"
        return (
            f"{name} needs torque about three axes, but the {kinds} span {axes}. "
            "Add [[wheels]] or [[gyrodynes]] on other axes, or choose another mode."
        )
    return vehicle.why_blind(name, _NEEDS[name], vehicle.environment.magnetic_field != "none")


def rotor_axes(vehicle: Vehicle) -> int:
    driven = [each for each in vehicle.gyrodynes if not each.passive]
    directions = [wheel.axis for wheel in vehicle.wheels]
    for each in driven:
        directions += [each.spin_axis, tuple(np.cross(each.gimbal_axis, each.spin_axis))]
    rank = int(np.linalg.matrix_rank(np.array(directions), tol=1e-3)) if directions else 0
    return min(rank, len(vehicle.wheels) + len(driven))
