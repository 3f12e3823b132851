"""The keys of `[fsw.vehicle]` that belong to navigation."""

from astro.settings import Settings


class SensingEquipment(Settings):
    @property
    def magnetometer_quiet_s(self) -> float:
        """How long the coils must be commanded off for one clean sample of the field."""
        return 0.0
