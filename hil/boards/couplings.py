"""Translates between one flight actuator and its drive on the bench, and logs both."""

from abc import ABC, abstractmethod

from astro.compiled import Record
from hil.boards.drives import Reading
from hil.boards.guard import Guard
from hil.boards.settings import BenchSettings
from sim.plant import Plant
from telemetry.messages import ActuatorCommand

_STOP_TAPER_S = 0.2


class Exchange(Record):
    """In the bench's units. A row holds the exchange of the cycle before its own."""

    round_trip_s: float
    missed_replies: int
    measured_current_a: float


class CoilExchange(Exchange):
    sent_current_a: float


class ShaftExchange(Exchange):
    measured_speed_rad_s: float
    measured_angle_rad: float


class WheelExchange(ShaftExchange):
    sent_torque_nm: float


class GimbalExchange(ShaftExchange):
    sent_rate_rad_s: float


class Coupling(ABC):
    row: Exchange

    def __init__(self, guard: Guard, settings: BenchSettings, period_s: float) -> None:
        self.guard, self._settings, self._period_s = guard, settings, period_s
        self._index, self._scale = guard.drive.board.index, guard.drive.response_scale
        self.origin = Reading(0.0, 0.0, 0.0)
        """The reading that stands for the scenario's starting state."""

    @abstractmethod
    def flight_demand(self, command: ActuatorCommand) -> float: ...

    @abstractmethod
    def force(self, plant: Plant) -> None: ...

    @abstractmethod
    def record(self) -> None: ...

    def _unless_off(self, demand: float, mask: int) -> float:
        return 0.0 if mask >> self._index & 1 else demand

    def _record_shaft(self, row: ShaftExchange) -> None:
        row.measured_speed_rad_s, row.measured_angle_rad, row.measured_current_a, _ = (
            self.guard.reading
        )


class WheelCoupling(Coupling):
    row: WheelExchange

    def flight_demand(self, command: ActuatorCommand) -> float:
        return self._unless_off(command.wheel_torque_nm[self._index], command.wheel_off)

    def force(self, plant: Plant) -> None:
        gained = (self.guard.reading.speed_rad_s - self.origin.speed_rad_s) / self._scale
        wheel = plant.wheels.units[self._index]
        wheel.forced = 1
        wheel.forced_speed_rad_s = self._settings.wheels[self._index].speed_rad_s + gained

    def record(self) -> None:
        self._record_shaft(self.row)
        self.row.sent_torque_nm = self.guard.demand


class GimbalCoupling(Coupling):
    row: GimbalExchange

    @property
    def _angle_rad(self) -> float:
        turned = (self.guard.reading.angle_rad - self.origin.angle_rad) / self._scale
        return self._settings.gyrodynes[self._index].angle_rad + turned

    def flight_demand(self, command: ActuatorCommand) -> float:
        """It fades out towards the gimbal's stops."""
        rate = self._unless_off(command.gyrodyne_rate_rad_s[self._index], command.gyrodyne_off)
        least, greatest = self._settings.gyrodynes[self._index].stops_rad
        room = max(0.0, greatest - self._angle_rad if rate > 0 else self._angle_rad - least)
        most = room / max(_STOP_TAPER_S, 4 * self._period_s)
        return most if rate > most else -most if rate < -most else rate

    def force(self, plant: Plant) -> None:
        gimbal = plant.gyrodynes.units[self._index]
        gimbal.forced, gimbal.forced_angle_rad = 1, self._angle_rad

    def record(self) -> None:
        self._record_shaft(self.row)
        self.row.sent_rate_rad_s = self.guard.demand


class CoilCoupling(Coupling):
    row: CoilExchange

    def flight_demand(self, command: ActuatorCommand) -> float:
        dipole = command.magnetorquer_dipole_a_m2[self._index]
        return self._unless_off(dipole, command.magnetorquer_off)

    def force(self, plant: Plant) -> None:
        torquer = plant.magnetorquers.units[self._index]
        torquer.forced, torquer.forced_dipole_a_m2 = 1, self.guard.reading.current_a / self._scale

    def record(self) -> None:
        self.row.measured_current_a = self.guard.reading.current_a
        self.row.sent_current_a = self.guard.demand


_KINDS: dict[str, tuple[type[Coupling], type[Exchange]]] = {
    "wheels": (WheelCoupling, WheelExchange),
    "gyrodynes": (GimbalCoupling, GimbalExchange),
    "magnetorquers": (CoilCoupling, CoilExchange),
}


def couple(guard: Guard, settings: BenchSettings, period_s: float) -> Coupling:
    kind, row = _KINDS[guard.drive.board.kind]
    coupling = kind(guard, settings, period_s)
    coupling.row = row()
    return coupling
