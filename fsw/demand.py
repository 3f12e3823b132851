"""What the control laws ask of the drivers, and what the drivers could give."""

from astro.compiled import Record, Vector


class Demand(Record):
    """All in body axes."""

    torque_nm: Vector
    dipole_a_m2: Vector
    given_torque_nm: Vector
    """What the commands sent should put on the body, after limits."""
    stored_momentum_nms: Vector
    """Of all rotors, relative to the body."""
