"""The records and facts that the parts of the flight software share."""

from dataclasses import dataclass, field
from datetime import datetime

from fsw.navigation.estimate import Estimate, Health
from telemetry.messages import ActuatorCommand, SensorFrame


@dataclass(frozen=True)
class Bus:
    frame: SensorFrame
    command: ActuatorCommand
    """Until the drivers run, it is still the last cycle's."""
    epoch: datetime
    period_s: float
    latency_s: float
    estimate: Estimate = field(default_factory=Estimate)
    health: Health = field(default_factory=Health)
