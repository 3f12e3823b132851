"""Thrusters and their propellant."""

from pydantic import Field

from astro.settings import Axis, NonNegative, Positive, Settings, Triple


class ThrusterSettings(Settings):
    position_m: Triple = Field(description="From the centre of mass, in body axes.")
    direction: Axis = Field(description="Of the force on the vehicle, against the exhaust.")
    thrust_n: Positive = Field(description="While the valve is open.")
    min_impulse_n_s: NonNegative = Field(0.0, description="A shorter pulse does not open it.")
    specific_impulse_s: Positive = Field(220.0, description="It sets the propellant's flow.")


class PropellantSettings(Settings):
    mass_kg: NonNegative = Field(description="At the start. The vehicle's mass stays as it is.")
