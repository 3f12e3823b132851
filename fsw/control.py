"""Runs the control law of the present mode."""

from astro.compiled import Record, stage
from astro.vectors import ZERO, scale
from fsw.authority import Authority
from fsw.demand import Demand
from fsw.guidance import Guidance, Targeting
from fsw.magnetic import MagneticLaws, damping_dipole, detumble_dipole, orbit_rate, sun_spin_dipole
from fsw.modes import Mode, Regime
from fsw.navigation.estimate import Estimate
from fsw.pointing import PointingLaw, pointing_torque


class Controller(Record):
    pointing: PointingLaw
    magnetic: MagneticLaws


@stage
def control(
    controller: Controller,
    estimate: Estimate,
    targeting: Targeting,
    guidance: Guidance,
    authority: Authority,
    demand: Demand,
) -> None:
    demand.torque_nm = demand.dipole_a_m2 = ZERO
    axis, magnetic = targeting.goal.sun_axis, controller.magnetic
    if guidance.regime == Regime.ROTORS:
        law = controller.pointing
        demand.torque_nm = pointing_torque(law, estimate, guidance, authority, demand, axis)
    else:
        controller.pointing.running = 0
    if guidance.regime != Regime.TORQUERS:
        magnetic.has_previous = 0
    elif guidance.mode == Mode.MAGNETIC_DAMPING:
        magnetic.has_previous = 0
        if guidance.has_target:
            demand.dipole_a_m2 = damping_dipole(magnetic, estimate, guidance.target_rate_rad_s)
    elif guidance.mode == Mode.SUN and estimate.rate_valid:
        magnetic.has_previous = 0
        sun = targeting.sun.direction if guidance.has_target else axis
        demand.dipole_a_m2 = sun_spin_dipole(estimate, authority.inertia_kg_m2, axis, sun)
        # A last wheel is run down, for its momentum would tilt the spin.
        demand.torque_nm = scale(orbit_rate(estimate), authority.wheels.momentum_nms)
    else:
        demand.dipole_a_m2 = detumble_dipole(magnetic, estimate)
