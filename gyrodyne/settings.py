"""A whole scenario: the run's own table, with each layer's tables around it."""

from datetime import datetime
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from astro.epochs import J2000, Epoch
from astro.settings import NonNegative, Positive, SettingError, Settings
from fsw.navigation.settings import with_fault_detection
from fsw.settings import FlightSettings
from fsw.telecommands import TimedCommand
from gyrodyne.algorithms.settings import AlgorithmSettings
from gyrodyne.beliefs import believed_vehicle
from gyrodyne.earth_frame import with_upload
from gyrodyne.requirements import Requirement
from hil.boards.settings import BenchSettings
from sim.install import plant_counts
from sim.settings.faults import MAX_FAULTS, FaultSettings, check_faults
from sim.settings.sensors import SensorSettings, check_nodes, sensor_counts
from sim.settings.thrusters import PropellantSettings, ThrusterSettings
from telemetry.devices import THRUSTERS
from telemetry.schedule import first_cycle_at

MAX_DURATION_S = 100 * 365.25 * 86400
MAX_LATENCY_CYCLES = 10_000


class RunSettings(Settings):
    duration_s: Positive = Field(le=MAX_DURATION_S, description="Rounded up to whole cycles.")
    control_hz: float = Field(10.0, ge=0.01, le=1e6, description="Control cycles a second.")
    log_hz: float = Field(
        1.0, ge=1e-9, description="Samples a second, rounded to a whole number of cycles apart."
    )
    epoch: Epoch | None = Field(
        None, description="UTC at the start; by default a TLE's or OMM's own, or else J2000."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="The source of all randomness.")
    replayable: bool = Field(True, description="Log every sensor frame and actuator command.")
    command_latency_s: NonNegative = Field(
        0.0, description="Delay of each actuator command: a whole number of cycles."
    )
    max_step_s: float | None = Field(
        None, ge=1e-9, le=1, description="Shortens the sub-steps that the plant chooses for itself."
    )

    @property
    def cycles(self) -> int:
        return first_cycle_at(self.duration_s, self.control_hz)

    @property
    def log_every(self) -> int:
        return max(1, round(self.control_hz / self.log_hz))

    @property
    def latency_cycles(self) -> int:
        return round(self.command_latency_s * self.control_hz)

    @model_validator(mode="after")
    def _check_latency(self) -> Self:
        cycles = self.command_latency_s * self.control_hz
        if cycles > MAX_LATENCY_CYCLES or abs(cycles - round(cycles)) > 1e-6:
            raise SettingError(
                "command_latency_s",
                f"must be a multiple of the cycle, {1 / self.control_hz:g} s, "
                f"and at most {MAX_LATENCY_CYCLES} cycles.",
            )
        return self


class ScenarioSettings(BenchSettings):
    run: RunSettings = Field(description="Length, rates and date of the run.")
    thrusters: list[ThrusterSettings] = Field(
        [], max_length=THRUSTERS.limit, description="On-off thrusters, which unload the rotors."
    )
    propellant: PropellantSettings | None = Field(None, description="Without it, no limit.")
    sensors: SensorSettings | None = Field(
        None, description="Without it, one ideal sensor of each kind."
    )
    faults: list[FaultSettings] = Field([], max_length=MAX_FAULTS, description="Devices that fail.")
    fsw: FlightSettings = Field(
        default_factory=dict,
        validate_default=True,
        description="The flight software.",
    )
    commands: list[TimedCommand] = Field([], description="Telecommands at set times.")
    algorithms: AlgorithmSettings = Field(
        default_factory=AlgorithmSettings, description="Your own Python; see --allow-code."
    )
    requirements: list[Requirement] = Field([], description="What the run must meet to pass.")

    @property
    def epoch(self) -> datetime:
        elements = self.orbit.element_set
        return self.run.epoch or (J2000 if elements is None else elements.epoch)

    @property
    def devices(self) -> dict[str, int]:
        counts = plant_counts(self) | sensor_counts(self.sensors)
        return counts | {THRUSTERS.name: len(self.thrusters)}

    @field_validator("fsw", mode="before")
    @classmethod
    def _believe_the_plant(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict):
            return table
        if info.data.get("faults"):
            table = with_fault_detection(table)
        return {**table, "vehicle": believed_vehicle(info.data, table.get("vehicle", {}))}

    @model_validator(mode="after")
    def _check_against_run(self) -> Self:
        self.orbit.check_start(self.epoch, self.environment.gravity != "none")
        self.environment.check_dates(self.epoch, self.run.duration_s)
        check_faults(self.faults, self.devices)
        check_nodes(self.sensors, self.structure.node_count if self.structure else 0)
        self.fsw.check_rate(self.run.control_hz)
        self.fsw.check_commands(self.commands)
        return with_upload(self)

    def resolved(self) -> dict[str, Any]:
        """Every key, in SI units. It loads again to the same settings, with no other file."""
        document = self.model_dump(mode="json", exclude_none=True)
        document["run"]["epoch"] = self.epoch.isoformat()
        return document
