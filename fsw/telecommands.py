"""Orders from the ground, and whether a vehicle can take them."""

from pydantic import Field

from astro.settings import NonNegative, SettingError
from fsw.feasibility import why_unable
from fsw.goals import GoalChange
from fsw.modes import ModeName
from fsw.vehicle import Vehicle

NO_SITE = "ground-target needs a site. Give ground_target its latitude_deg and longitude_deg."


class Telecommand(GoalChange):
    """Each key stays in force until another telecommand replaces it."""

    mode: ModeName | None = Field(None, description="The mode to enter. It ends any sequence.")
    wheel_torques_nm: list[float] | None = Field(None, description="One a wheel, for `manual`.")
    wheel_speeds_rad_s: list[float] | None = Field(None, description="In place of the torques.")
    dipoles_a_m2: list[float] | None = Field(None, description="One a torquer, for `manual`.")
    gyrodyne_rates_rad_s: list[float] | None = Field(
        None, description="One a gyrodyne, for `manual`. A passive gimbal ignores its own."
    )
    tether_reel_m_s: float | None = Field(None, description="Positive pays out, in any mode.")
    tether_cut: bool | None = Field(None, description="True cuts the tether, in any mode.")

    def check(self, vehicle: Vehicle) -> None:
        if self.mode is not None and (reason := why_unable(vehicle, self.mode)):
            raise SettingError("mode", reason)
        if self.wheel_torques_nm is not None and self.wheel_speeds_rad_s is not None:
            raise SettingError("wheel_speeds_rad_s", "wheel torques are given too. Keep one.")
        for key in ("tether_reel_m_s", "tether_cut"):
            if getattr(self, key) is not None and vehicle.tether is None:
                raise SettingError(key, "the vehicle has no tether. Add [tether].")
        for key, devices in (
            ("wheel_torques_nm", "wheels"),
            ("wheel_speeds_rad_s", "wheels"),
            ("dipoles_a_m2", "magnetorquers"),
            ("gyrodyne_rates_rad_s", "gyrodynes"),
        ):
            values, count = getattr(self, key), len(getattr(vehicle, devices))
            if values is not None and len(values) != count:
                raise SettingError(
                    key, f"has {len(values)} values for {count} {devices}. Give one for each."
                )


class TimedCommand(Telecommand):
    at_s: NonNegative = Field(description="It takes effect in the first cycle at or after this.")
