"""Work that may block, such as writing and printing, done on a thread of its own."""

import errno
import threading
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from telemetry.columns import Column
from telemetry.events import Event
from telemetry.writer import LogWriter

MOST_UNWRITTEN_BYTES = 2**28


class Worker:
    """Does jobs in order. One that fails is its last, and its error is raised by the next call."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    @property
    def is_idle(self) -> bool:
        return self._jobs.empty()

    def submit(self, job: Callable[[], object]) -> None:
        self._check()
        self._jobs.put(job)

    def close(self) -> None:
        """Wait for the jobs that are left."""
        self._jobs.put(None)
        self._thread.join()
        self._check()

    def _check(self) -> None:
        if self._error is not None:
            raise self._error

    def _work(self) -> None:
        try:
            while (job := self._jobs.get()) is not None:
                job()
        except BaseException as error:
            self._error = error


class BackgroundWriter(LogWriter):
    """For a real-time loop, which then only copies its rows. `write_end` waits for the disk."""

    def __init__(
        self, file: IO[bytes], topics: dict[str, list[Column]], header: dict[str, Any]
    ) -> None:
        super().__init__(file, topics, header)
        self._worker, self._bytes_given, self._bytes_done = Worker("log writer"), 0, 0

    def declare(self, topic: str, columns: list[Column]) -> None:
        self._worker.submit(partial(super().declare, topic, list(columns)))

    def write_rows(self, topic: str, rows: NDArray[np.void]) -> None:
        if self._bytes_given - self._bytes_done > MOST_UNWRITTEN_BYTES:
            raise OSError(errno.ENOBUFS, "The disk does not keep up")
        if len(rows):
            self._bytes_given += rows.nbytes
            # As bytes: NumPy would copy a structured array field by field.
            self._worker.submit(partial(self._write_copy, topic, rows.tobytes(), rows.dtype))

    def write_events(self, events: list[Event]) -> None:
        if events:
            self._worker.submit(partial(super().write_events, events))

    def write_end(self, summary: dict[str, Any]) -> None:
        self._worker.close()
        super().write_end(summary)

    def _write_copy(self, topic: str, packed: bytes, dtype: np.dtype[Any]) -> None:
        super().write_rows(topic, np.frombuffer(packed, dtype))
        self._bytes_done += len(packed)
