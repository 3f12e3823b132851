"""What a thruster burns."""

STANDARD_GRAVITY_M_S2 = 9.80665


def propellant_flow(thrust_n: float, specific_impulse_s: float) -> float:
    """In kg/s."""
    return thrust_n / (specific_impulse_s * STANDARD_GRAVITY_M_S2)
