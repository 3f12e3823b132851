"""Carries a topic of one log into the log being written, in step with the clock."""

import numpy as np
from numpy.typing import NDArray

from telemetry.open_topic import OpenTopic
from telemetry.reader import Log, contents_of
from telemetry.schedule import Clock


class CopiedTopic(OpenTopic):
    """The old log's time zero is at `offset_s` in the new one."""

    def __init__(self, log: Log, name: str, clock: Clock, offset_s: float) -> None:
        super().__init__(name)
        self.columns = contents_of(log).columns[name]
        self._log, self._clock, self._offset_s = log, clock, offset_s
        self._from_s = -offset_s

    def take_rows(self) -> NDArray[np.void]:
        until_s = self._clock.time_s - self._offset_s
        rows = self._log.read(self.name, self._from_s, until_s)
        rows["time_s"] += self._offset_s
        self._from_s = float(np.nextafter(until_s, np.inf))
        return rows
