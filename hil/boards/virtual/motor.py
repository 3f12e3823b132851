"""A bench motor or coil."""

import math
from dataclasses import dataclass
from typing import Self

from hil.boards.drives import Drive, Mode

LONGEST_STEP_S = 0.005
USUAL_INERTIA_KG_M2 = 1e-4


@dataclass
class Motor:
    """The torque, speed or current follows `demand` with a lag. Only a torque meets friction."""

    inertia_kg_m2: float
    coulomb_friction_nm: float = 0.0
    viscous_friction_nms: float = 0.0
    lag_s: float = 0.0
    mode: Mode = Mode.TORQUE
    demand: float = 0.0
    effort: float = 0.0
    speed_rad_s: float = 0.0
    angle_rad: float = 0.0

    @classmethod
    def of(cls, drive: Drive) -> Self:
        model = drive.board.virtual
        suited = drive.inertia_kg_m2 if drive.mode == Mode.TORQUE else USUAL_INERTIA_KG_M2
        friction = model.coulomb_friction_nm, model.viscous_friction_nms
        return cls(model.inertia_kg_m2 or suited, *friction, model.lag_s, drive.mode)

    @property
    def torque_nm(self) -> float:
        return self.effort if self.mode == Mode.TORQUE else 0.0

    def advance(self, duration_s: float) -> None:
        steps = math.ceil(duration_s / LONGEST_STEP_S - 1e-9)
        for _ in range(steps):
            self._step(duration_s / steps)

    def _step(self, step_s: float) -> None:
        gap = self.effort - self.demand
        settled = -math.expm1(-step_s / self.lag_s) if self.lag_s else 1.0
        mean = self.demand + gap * settled * self.lag_s / step_s
        self.effort -= gap * settled
        if self.mode == Mode.SPEED:
            self.speed_rad_s = self.effort
            self.angle_rad += mean * step_s
        elif self.mode == Mode.TORQUE:
            before = self.speed_rad_s
            self.speed_rad_s = self._spun(before, mean, step_s)
            self.angle_rad += 0.5 * (before + self.speed_rad_s) * step_s

    def _spun(self, speed: float, torque: float, step_s: float) -> float:
        dry, inertia = self.coulomb_friction_nm, self.inertia_kg_m2
        decay = self.viscous_friction_nms * step_s / inertia
        net = torque - math.copysign(dry, speed or torque) - self.viscous_friction_nms * speed
        if speed == 0.0 and abs(torque) <= dry:
            return 0.0
        after = speed + net * step_s / inertia * (-math.expm1(-decay) / decay if decay else 1.0)
        if speed * after >= 0.0:
            return after
        return self._spun(0.0, torque, step_s * after / (after - speed))
