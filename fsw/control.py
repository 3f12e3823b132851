"""Runs the control law of the present mode."""

from astro.compiled import Record, stage
from astro.vectors import ZERO
from fsw.demand import Demand
from fsw.guidance import Guidance
from fsw.magnetic import MagneticLaws, damping_dipole, detumble_dipole
from fsw.modes import Mode, is_pointing
from fsw.navigation.estimate import Estimate
from fsw.pointing import PointingLaw, pointing_torque


class Controller(Record):
    pointing: PointingLaw
    magnetic: MagneticLaws


@stage
def control(controller: Controller, estimate: Estimate, guidance: Guidance, demand: Demand) -> None:
    demand.torque_nm = demand.dipole_a_m2 = ZERO
    if is_pointing(guidance.mode):
        demand.torque_nm = pointing_torque(controller.pointing, estimate, guidance, demand)
    else:
        controller.pointing.running = 0
    if guidance.mode == Mode.DETUMBLE:
        demand.dipole_a_m2 = detumble_dipole(controller.magnetic, estimate)
    else:
        controller.magnetic.has_previous = 0
    if guidance.mode == Mode.MAGNETIC_DAMPING:
        rate = guidance.target_rate_rad_s
        demand.dipole_a_m2 = damping_dipole(controller.magnetic, estimate, rate)
